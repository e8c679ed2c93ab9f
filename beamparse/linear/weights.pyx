"""The hashed weight vector (the hash kernel of Bohnet 2010).

A feature's hash picks where its row starts, and the move or label picks the column, so one
contiguous read scores them all. A bit filter in front says which features have weights at
all: the others cost no cache miss and pick up no noise from the rows they would overlap.
"""

from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int8_t

import numpy as np

cdef int HIGHEST_CODE = 127
# Weights with a lower code are dropped. They are a thousandth of the largest or less.
cdef int LOWEST_CODE = 4


cdef class Weights:
    """`values` are floats, or one-byte codes that each stand for `code * abs(code) * unit`.

    Codes are spaced by squares, since most weights are small and a few are large.

    With a `treebank_key`, each feature has a second row, which only that treebank reads. The first
    then holds what treebanks share, and the second how this one differs (Daumé 2007).
    """

    def __init__(
        self, values, uint8_t[::1] known, int row_width, float unit=1, uint64_t treebank_key=0
    ):
        cdef uint64_t bits = 8 * known.shape[0]
        if not 0 < row_width < len(values) < 2 ** 32 or bits == 0 or bits & (bits - 1):
            raise ValueError("the weights have an impossible size")
        cdef const uint8_t[::1] memory = values.view(np.uint8)
        self.values, self.known, self.row_width, self.unit = values, known.base, row_width, unit
        self.treebank_key = treebank_key
        self.table = Table(
            <const char*> &memory[0], values.itemsize, len(values) - row_width, &known[0], bits - 1
        )

    def with_key(self, uint64_t treebank_key):
        """Return the same weights, as the treebank with this key reads them."""
        return Weights(self.values, self.known, self.row_width, self.unit, treebank_key)


def in_whole_lanes(int columns):
    """Round a number of columns up to a whole number of SIMD lanes."""
    return LANES * ((columns + LANES - 1) // LANES)


def to_codes(const float[::1] values):
    """Quantise float weights, and return their one-byte codes and the unit of those."""
    cdef float largest = max(np.max(values), -np.min(values)) or 1, root
    cdef float scale = HIGHEST_CODE ** 2 / largest
    cdef int8_t[::1] codes = np.empty(values.shape[0], np.int8)
    cdef Py_ssize_t place
    cdef int code
    with nogil:
        for place in range(values.shape[0]):
            root = sqrt(fabs(values[place]) * scale) + 0.5
            code = <int> copysign(root, values[place])
            codes[place] = code * (root >= LOWEST_CODE)
    return codes.base, 1 / scale


def scatter(const int8_t[::1] codes, const uint8_t[::1] marks, int8_t[::1] table):
    """Give each marked place of the table the next code; return how many were marked."""
    cdef size_t size = table.shape[0], last = codes.shape[0] - 1, used = 0, byte, bit, marked
    if <size_t> marks.shape[0] * 8 != size or not codes.shape[0]:
        raise ValueError("its weights do not fit their table")
    with nogil:
        # Half the places are marked, so a branch would be mispredicted all the time.
        for byte in range(size // 8):
            for bit in range(8):
                marked = marks[byte] >> (7 - bit) & 1
                table[8 * byte + bit] = marked * codes[min(used, last)]
                used += marked
    return used
