"""Validity (Kato, Matsubara & Inagaki 2004, equation 5), for any beam.

A claim, such as a partial tree or an arc, is as valid as the share of the beam's weight that
holds it.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp] | NDArray[np.intc]

# Shares that should add up to exactly 1 fall short by rounding.
_TOLERANCE = 1e-9


def shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    normalised: Floats = weights / weights.sum()
    return normalised


def validities(
    weights: Floats, holders: Indices, claims: Indices, count: int, portions: Floats | float = 1.0
) -> Floats:
    """Return the validity of `count` claims, where hypothesis `holders[i]` holds `claims[i]`.

    A hypothesis that stands for several merged ones may hold a claim with a portion of its weight.
    """
    return np.bincount(claims, weights[holders] * portions, count).astype(float, copy=False)


def lowest_passing(threshold: float) -> float:
    return threshold - _TOLERANCE
