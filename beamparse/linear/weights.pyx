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

    def scatter(
        self, const uint8_t[::1] marks, const uint8_t[::1] codes, const float[::1] meanings
    ):
        """Give each marked place the meaning of the next code; return how many were marked."""
        cdef size_t size = self.table.rows + self.row_width, place, used = 0, marked
        if <size_t> marks.shape[0] * 8 < size or meanings.shape[0] < 256 or not codes.shape[0]:
            raise ValueError("its weights do not fit their table")
        cdef size_t last = codes.shape[0] - 1
        with nogil:
            # Half the places are marked, so a branch would be mispredicted all the time.
            for place in range(size):
                marked = marks[place >> 3] >> (7 - (place & 7)) & 1
                self.table.values[place] = marked * meanings[codes[min(used, last)]]
                used += marked
        return used
