"""Weights as a model file stores them: a bit for each that is not zero, and its one-byte code."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Arrays, deflated
from beamparse.linear.weights import Weights, scatter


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
    codes = np.frombuffer(_inflate(arrays["codes"], len(table)), np.int8)
    marked = scatter(codes, marks, table) if len(codes) else marks.any()
    if marked != len(codes):
        raise ValueError("its weights do not fit their places")
    return Weights(table, _inflated(arrays["known"], (1 << bits) // 4).copy(), row_width, unit)


def _inflate(array: NDArray[np.uint8], limit: int) -> bytes:
    return zlib.decompressobj().decompress(array.tobytes(), limit)


def _inflated(array: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    data = _inflate(array, size + 1)
    if len(data) != size:
        raise ValueError("its weights do not fit their table")
    return np.frombuffer(data, np.uint8)
