from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from beamparse.linear.difference cimport Difference
from beamparse.linear.hashing cimport WIDTHS, Batch, Hasher
from beamparse.linear.weights cimport Row, Weights
from beamparse.linear.words cimport Word


cdef enum:
    NO_COLUMN = -1


cdef struct Memo:
    # One group's summed rows, by the slots it read. A newer entry replaces an older one.
    vector[uint64_t] keys
    vector[float] rows
    int width
    float* current


cdef class Features:
    cdef Hasher hasher
    cdef Weights weights
    cdef vector[Memo] memos
    cdef vector[int] chosen, missed  # Groups.
    cdef vector[Row] rows[<int> WIDTHS]
    cdef int widths[<int> WIDTHS]
    cdef int memo_shift
    cdef const Word* words
    cdef uint64_t sentence_key, dropout_seed, dropout_threshold
    cdef readonly uint64_t rows_read, weights_read

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil
    cdef int score_row(self, const int* slots, float* row) except -1 nogil
    cdef double score_label(
        self, const int* slots, uint64_t changed, int label_column
    ) except? -1 nogil
    cdef int count(
        self, const int* slots, uint64_t changed, int plain_column, int label_column, int sign,
        Difference difference
    ) except -1 nogil
    cdef int choose(self, uint64_t changed) noexcept nogil
    cdef int refresh(self, const int* slots, int chosen) except -1 nogil
    cdef int add_batches(self) except -1 nogil
    cdef int find_rows(self, const Batch* batch, vector[Row]& rows) except -1 nogil


cdef inline uint64_t all_slots() noexcept nogil:
    return ~0ULL
