"""Learning weights, and storing them.

Learning is averaged passive-aggressive (Crammer et al. 2006; Bohnet & Kuhn, section 4). A model
file has a bit for each weight that is not zero, and its one-byte code.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Arrays, deflated, inflated, once_for
from beamparse.linear.difference import Difference
from beamparse.linear.weights import Weights, scatter, to_codes

# These are for going on from trained weights, and were chosen on genres of GUM and on 50 sentences
# of other languages.
_USUAL_STEP, _USUAL_ERROR_RATE, _WORDS_FOR_WHOLE_STEPS = 0.001, 0.2, 1000
_WRONG_SHARES, _WEAKEST = (0.3, 0.6), 0.4


class Correction(NamedTuple):
    """Gold features less predicted ones, and the prediction's error."""

    difference: Difference
    error: float
    own_rate: float = 1
    """How fast the features of the example's own treebank learn, beside the shared ones."""
    is_novel: bool = False
    """Whether its label or treebank is one that initial weights lack. Its step has no limit."""


class Learner:
    def __init__(
        self, weights: Weights, largest_step: float = math.inf, *, admits: bool = True
    ) -> None:
        """`largest_step` is the C of PA-I. Unless it `admits` them, new features do not count."""
        self.weights, self._largest_step, self._admits = weights, largest_step, admits
        self.examples = 0
        # The averaging accumulator sums each change times the number of examples before it.
        self._accumulator = np.zeros_like(weights.values)

    def learn(self, update: Correction | None) -> None:
        """Learn from one example. Its update is None if it was predicted rightly."""
        if update is not None:
            self._correct(*update)
        self.examples += 1

    def _correct(
        self, difference: Difference, error: float, own_rate: float, is_novel: bool
    ) -> None:
        """Take the smallest step that puts gold ahead by the error, unless it already is."""
        loss = error - difference.dot(self.weights.values)
        if loss > 0 and (norm := difference.squared_norm(own_rate)):
            step = min(loss / norm, math.inf if is_novel else self._largest_step)
            difference.add_to(self.weights.values, step, own_rate)
            difference.add_to(self._accumulator, step * self.examples, own_rate)
            if self._admits or is_novel:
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


def going_on(weights: Weights, row_width: int, error_rate: float, words: int) -> Learner:
    """Return a learner that starts from trained weights, with room for rows of another width.

    `error_rate` is how often they are wrong on the new words. The fewer those are, and the better
    the weights do already, the smaller the steps. Weights that are mostly wrong, as for another
    language, are also made weaker, so that they are no more than a first guess.
    """
    strength = float(np.interp(error_rate, _WRONG_SHARES, (1, _WEAKEST)))
    step = _USUAL_STEP * max(1, error_rate / _USUAL_ERROR_RATE) ** 3
    share = min(1, words / _WORDS_FOR_WHOLE_STEPS) if error_rate < _WRONG_SHARES[0] else 1
    # A new feature's row overlaps trained ones, and tiny steps could not make up for that noise.
    return Learner(widened(weights, row_width, strength), step * share, admits=share == 1)


def widened(weights: Weights, row_width: int, strength: float = 1) -> Weights:
    """Turn one-byte codes into floats, with room for rows of another width."""
    size, codes = len(weights.values) - weights.row_width, weights.values
    values = np.zeros(size + row_width, np.float32)
    values[: len(codes)] = codes[: len(values)]
    values *= np.abs(values) * np.float32(weights.unit * strength)
    return Weights(values, weights.known.copy(), row_width)


def coarsened(weights: Weights, bits: int) -> Weights:
    """Round one-byte codes to fewer bits, which makes a smaller file."""
    step = 1 << (8 - bits)
    codes = np.rint(weights.values / np.float32(step)).astype(np.int8)
    return Weights(codes, weights.known, weights.row_width, weights.unit * step * step)


def pack_weights(weights: Weights) -> Arrays:
    return once_for(weights.values, "packed", partial(_packed, weights))


def _packed(weights: Weights) -> Arrays:
    nonzero = weights.values != 0
    return {
        "nonzero": deflated(np.packbits(nonzero).tobytes()),
        "codes": deflated(weights.values[nonzero].tobytes()),
        "unit": np.array([weights.unit], np.float32),
        "known": deflated(weights.known.tobytes()),
    }


def unpack_weights(arrays: Arrays, bits: int, row_width: int) -> Weights:
    purpose = f"unpacked to {bits} bits and {row_width} columns"
    return once_for(arrays["codes"], purpose, partial(_unpacked, arrays, bits, row_width))


def _unpacked(arrays: Arrays, bits: int, row_width: int) -> Weights:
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
