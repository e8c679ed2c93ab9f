from libc.stdint cimport uint32_t
from libcpp.vector cimport vector


cpdef enum:
    REACH = 2  # How far a template may look to either side of a word.
    NO_WORD = -5  # Far enough before the sentence that its neighbours are no words either.


cdef struct Feature:
    uint32_t name
    uint32_t value


cdef struct Word:
    const uint32_t* attributes
    const Feature* morphology
    int morphology_size
    int tag


cdef class Words:
    cdef vector[uint32_t] attributes
    cdef vector[Feature] morphology
    cdef vector[Word] padded  # From position NO_WORD - REACH to `length` + REACH.
    cdef const Word* at  # at[0] is the root.
    cdef readonly int length
