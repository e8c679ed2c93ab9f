"""Averaged passive-aggressive learning (Crammer et al. 2006; Bohnet & Kuhn, section 4)."""

from typing import NamedTuple

import numpy as np

from beamparse.linear.difference import Difference
from beamparse.linear.weights import Weights, to_codes
from beamparse.storage import Arrays


class Update(NamedTuple):
    """Gold features less predicted ones, and the prediction's error."""

    difference: Difference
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
            self._correct(*update)
        self.examples += 1

    def _correct(self, difference: Difference, error: float) -> None:
        """The smallest step that puts gold ahead by the error, or none if it already is."""
        loss = error - difference.dot(self.weights.values)
        if loss > 0 and (norm := difference.squared_norm()):
            step = loss / norm
            difference.add_to(self.weights.values, step)
            difference.add_to(self._lateness, step * self.examples)
            difference.admit_to(self.weights)

    def averaged(self) -> Weights:
        """The mean of the weights after each example, in one byte each."""
        mean = self._lateness / np.float32(-max(self.examples, 1))
        mean += self.weights.values
        codes, unit = to_codes(mean)
        return Weights(codes, self.weights.known.copy(), self.weights.row_width, unit)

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
