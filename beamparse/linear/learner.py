"""Learning weights, and storing them.

Learning is averaged passive-aggressive (Crammer et al. 2006; Bohnet & Kuhn, section 4). A model
file has a bit for each weight that is not zero, and its one-byte code.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Arrays, deflated, inflated
from beamparse.linear.difference import Difference
from beamparse.linear.weights import Weights, scatter, to_codes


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


def table_bits(weights: int, most: int) -> int:
    return min(most, max(12, math.ceil(math.log2(max(weights, 1)))))


def zero_weights(bits: int, row_width: int) -> Weights:
    size = 1 << bits
    return Weights(np.zeros(size + row_width, np.float32), np.zeros(size // 4, np.uint8), row_width)


def coarsened(weights: Weights, bits: int) -> Weights:
    """Round one-byte codes to fewer bits, which makes a smaller file."""
    step = 1 << (8 - bits)
    codes = np.rint(weights.values / np.float32(step)).astype(np.int8)
    return Weights(codes, weights.known, weights.row_width, weights.unit * step * step)


def pack_weights(weights: Weights) -> Arrays:
    nonzero = weights.values != 0
    return {
        "nonzero": deflated(np.packbits(nonzero).tobytes()),
        "codes": deflated(weights.values[nonzero].tobytes()),
        "unit": np.array([weights.unit], np.float32),
        "known": deflated(weights.known.tobytes()),
    }


def unpack_weights(arrays: Arrays, bits: int, row_width: int) -> Weights:
    table, [unit] = np.zeros((1 << bits) + row_width, np.int8), arrays["unit"]
    if not 0 <= unit < 100:
        raise ValueError("its weights are out of range")
    marks = _inflated(arrays["nonzero"], math.ceil(len(table) / 8))
    codes = np.frombuffer(inflated(arrays["codes"], len(table)), np.int8)
    marked = scatter(codes, marks, table) if len(codes) else marks.any()
    if marked != len(codes):
        raise ValueError("its weights do not fit their places")
    return Weights(table, _inflated(arrays["known"], (1 << bits) // 4).copy(), row_width, unit)


def _inflated(array: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    data = inflated(array, size)
    if len(data) != size:
        raise ValueError("its weights do not fit their table")
    return np.frombuffer(data, np.uint8)
