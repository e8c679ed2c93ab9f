"""Averaged passive-aggressive learning (Crammer et al. 2006; Bohnet & Kuhn, section 4)."""

from typing import NamedTuple

import numpy as np

from beamparse.core.storage import Arrays
from beamparse.linear.difference import Difference
from beamparse.linear.weights import Weights, to_codes


class Correction(NamedTuple):
    """Gold features less predicted ones, and the prediction's error."""

    difference: Difference
    error: float


class Learner:
    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.examples = 0
        # The averaging accumulator sums each change times the number of examples before it.
        self._accumulator = np.zeros_like(weights.values)

    def learn(self, update: Correction | None) -> None:
        """Learn from one example. Its update is None if it was predicted rightly."""
        if update is not None:
            self._correct(*update)
        self.examples += 1

    def _correct(self, difference: Difference, error: float) -> None:
        """Take the smallest step that puts gold ahead by the error, unless it already is."""
        loss = error - difference.dot(self.weights.values)
        if loss > 0 and (norm := difference.squared_norm()):
            step = loss / norm
            difference.add_to(self.weights.values, step)
            difference.add_to(self._accumulator, step * self.examples)
            difference.admit_to(self.weights)

    def averaged(self) -> Weights:
        """Return the mean of the weights after each example, quantised to one byte each."""
        mean = self._accumulator / np.float32(-max(self.examples, 1))
        mean += self.weights.values
        codes, unit = to_codes(mean)
        return Weights(codes, self.weights.known.copy(), self.weights.row_width, unit)

    def state(self) -> Arrays:
        return {
            "values": self.weights.values,
            "admitted": self.weights.known,
            "lateness": self._accumulator,
            "examples": np.array([self.examples]),
        }

    def restore(self, state: Arrays) -> None:
        for name, array in self.state().items():
            array[:] = state[name]
        self.examples = int(state["examples"][0])
