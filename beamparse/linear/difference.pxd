from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector


cdef struct Count:
    uint64_t key
    uint32_t index
    int count
    bint is_own  # Whether only one treebank reads the feature.


cdef class Difference:
    cdef vector[Count] counts

    cdef int merge(self) except -1 nogil
