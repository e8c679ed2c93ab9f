"""Weights as a model file stores them: a bit for each that is not zero, and a byte for its value.

The values of a byte are spaced by squares, since most weights are small and a few are large.
"""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from beamparse.errors import ModelError
from beamparse.linear.weights import HASH_VERSION, Weights
from beamparse.storage import Arrays

_LEVELS = 127
# Weights with a lower code are dropped. They are a thousandth of the largest or less.
_LOWEST_CODE = 4

Floats = NDArray[np.float32]


def table_bits(weights: int, most: int) -> int:
    return min(most, max(12, math.ceil(math.log2(max(weights, 1)))))


def zero_weights(bits: int, row_width: int) -> Weights:
    size = 1 << bits
    return Weights(np.zeros(size + row_width, np.float32), np.zeros(size // 4, np.uint8), row_width)


def rounded(values: Floats) -> Floats:
    """In place, to what packing and unpacking would give."""
    places = np.flatnonzero(values)
    codes, largest = _encode(values[places])
    values[places] = _decode(codes, largest)
    return values


def pack_weights(weights: Weights) -> Arrays:
    nonzero = weights.values != 0
    codes, largest = _encode(weights.values[nonzero])
    return {
        "nonzero": _deflated(np.packbits(nonzero)),
        "codes": _deflated(codes),
        "largest": np.array([largest], np.float32),
        "known": _deflated(weights.known),
    }


def unpack_weights(arrays: Arrays, bits: int, row_width: int) -> Weights:
    size, [largest] = 1 << bits, arrays["largest"]
    if not 0 <= largest < 1e6:
        raise ValueError("its weights are out of range")
    marks = _inflated(arrays["nonzero"], math.ceil((size + row_width) / 8))
    codes = np.frombuffer(_inflate(arrays["codes"], size + row_width), np.uint8)
    weights, meanings = (
        zero_weights(bits, row_width),
        _decode(np.arange(256, dtype=np.uint8), largest),
    )
    if len(codes) != (weights.scatter(marks, codes, meanings) if len(codes) else marks.any()):
        raise ValueError("its weights do not fit their places")
    weights.known[:] = _inflated(arrays["known"], size // 4)
    return weights


def check_hash_version(version: object) -> None:
    if version != HASH_VERSION:
        raise ModelError(f"the model has hash version {version}; upgrade beamparse")


def _encode(values: Floats) -> tuple[NDArray[np.uint8], np.float32]:
    sizes = np.abs(values)
    largest = np.float32(sizes.max(initial=0))
    levels = np.rint(np.sqrt(sizes / largest) * _LEVELS)
    levels[levels < _LOWEST_CODE] = 0
    return (np.copysign(levels, values) + _LEVELS).astype(np.uint8), largest


def _decode(codes: NDArray[np.uint8], largest: np.float32) -> Floats:
    levels = np.arange(-_LEVELS, 256 - _LEVELS, dtype=np.float32) / np.float32(_LEVELS)
    values: Floats = (levels * np.abs(levels) * largest)[codes]
    return values


def _deflated(array: NDArray[np.uint8]) -> NDArray[np.uint8]:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return np.frombuffer(packer.compress(array.tobytes()) + packer.flush(), np.uint8)


def _inflate(array: NDArray[np.uint8], limit: int) -> bytes:
    return zlib.decompressobj().decompress(array.tobytes(), limit)


def _inflated(array: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    data = _inflate(array, size + 1)
    if len(data) != size:
        raise ValueError("its weights do not fit their table")
    return np.frombuffer(data, np.uint8)
