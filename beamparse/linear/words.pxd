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
    int position


cdef struct Alternative:
    # Another reading of a word, with other tags.
    int slot  # Its index in `at`, where it stands between the usual readings of its neighbours.
    float score


cdef class Words:
    cdef vector[uint32_t] attributes
    cdef vector[Feature] morphology
    cdef vector[Word] padded  # From position NO_WORD - REACH to `length` + REACH.
    cdef const Word* at  # at[0] is the root.
    cdef readonly int length
    cdef vector[Alternative] alternatives
    cdef vector[int] ends  # Those of the word at position p end at ends[p]. Empty if none has any.
