"""Averaged passive-aggressive learning (Crammer et al. 2006; Bohnet & Kuhn, section 4)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.linear.packing import rounded
from beamparse.linear.weights import Weights
from beamparse.storage import Arrays


class Update(NamedTuple):
    """Gold features less predicted ones, with equal indices merged, and the prediction's error."""

    indices: NDArray[np.intp]
    counts: NDArray[np.float32]
    keys: NDArray[np.uint64]
    error: float


class Learner:
    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.examples = 0
        # Each change times the examples before it: all that the average needs besides the weights.
        self._lateness = np.zeros_like(weights.values)

    def learn(self, update: Update | None) -> None:
        """Take one example, which needs no update if it was parsed rightly."""
        if update is not None:
            self._correct(update)
        self.examples += 1

    def _correct(self, update: Update) -> None:
        """The smallest step that puts gold ahead by the error, or none if it already is."""
        current = self.weights.values[update.indices]
        # Sums rather than BLAS dot products, whose rounding depends on the processor.
        loss = update.error - (current * update.counts).sum(dtype=np.float64)
        if loss > 0 and len(current):
            step = update.counts * np.float32(loss / np.square(update.counts).sum())
            self.weights.values[update.indices] = current + step
            self._lateness[update.indices] += step * np.float32(self.examples)
            self.weights.admit(update.keys)

    def averaged(self) -> Weights:
        """The mean of the weights after each example, rounded as a model file stores them."""
        mean = self._lateness / np.float32(-max(self.examples, 1))
        mean += self.weights.values
        return Weights(rounded(mean), self.weights.known.copy(), self.weights.row_width)

    def state(self) -> Arrays:
        return {
            "values": self.weights.values,
            "admitted": self.weights.known,
            "lateness": self._lateness,
            "examples": np.array([self.examples]),
        }

    def restore(self, state: Arrays) -> None:
        for name, array in self.state().items():
            array[:] = state[name]
        self.examples = int(state["examples"][0])
