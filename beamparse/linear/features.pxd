from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from beamparse.linear.difference cimport Difference
from beamparse.linear.hashing cimport Hasher
from beamparse.linear.weights cimport Weights
from beamparse.linear.words cimport Word


cdef enum:
    NO_COLUMN = -1


cdef struct Memo:
    # One group's summed rows, by the slots it read. A newer entry replaces an older one.
    vector[uint64_t] keys
    vector[float] rows
    int width
    float* current


cdef struct Pending:
    const float* weights
    float* total
    int width


cdef class Features:
    cdef Hasher hasher
    cdef Weights weights
    cdef vector[Memo] memos
    cdef vector[Pending] pending
    cdef vector[float*] totals
    cdef int plain_width, labelled_width, memo_shift
    cdef const Word* words
    cdef uint64_t sentence_number, dropout_salt, dropout_threshold
    cdef readonly uint64_t rows_read, floats_read

    cdef void start(self, const Word* words, uint64_t salt) noexcept nogil
    cdef bint is_dropped(self, uint64_t key) noexcept nogil
    cdef int refresh(self, const int* slots, uint64_t changed) except -1 nogil
    cdef int sum_pending(self) except -1 nogil
    cdef int score_row(self, const int* slots, float* row) except -1 nogil
    cdef double score_label(
        self, const int* slots, uint64_t changed, int label_column
    ) except? -1 nogil
    cdef int count(
        self, const int* slots, uint64_t changed, int plain_column, int label_column, int sign,
        Difference difference
    ) except -1 nogil


cdef inline uint64_t all_slots() noexcept nogil:
    return ~0ULL
