"""The hashed weight vector (the hash kernel of Bohnet 2010).

A feature's hash picks where its row starts, and the move or label picks the column, so one
contiguous read scores them all. A bit filter in front says which features have weights at
all: the others cost no cache miss and pick up no noise from the rows they would overlap.
"""

HASH_VERSION = 1


cdef class Weights:
    def __init__(self, float[::1] values, uint8_t[::1] known, int row_width):
        cdef uint64_t bits = 8 * known.shape[0]
        if not 0 < row_width < values.shape[0] < 2 ** 32 or bits == 0 or bits & (bits - 1):
            raise ValueError("the weights have an impossible size")
        self.values, self.known, self.row_width = values.base, known.base, row_width
        self.table = Table(&values[0], values.shape[0] - row_width, &known[0], bits - 1)

    def admit(self, const uint64_t[::1] keys):
        """Let these features' weights count from now on."""
        cdef Py_ssize_t each
        for each in range(keys.shape[0]):
            known_byte(&self.table, keys[each])[0] |= 1 << (keys[each] & 7)
