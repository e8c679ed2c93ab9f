from libc.stdint cimport uint64_t
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from beamparse.parsers.pitag.estimator cimport Choice, Estimator, Feature


cpdef enum:
    CLOSE = -1
    NOT_EMITTED = -1
    UNKNOWN_TREE = -1
    ROLES = 43


cdef struct Head:
    # A finished child of a phrase. All three are rows of the inputs, and row 0 is nothing.
    int word, tag, label


cdef struct Phrase:
    # What is known at an open node of the phrase that it lies in.
    int node, below
    bint is_site
    int label, first_word
    int child  # The label of the child that the open nodes above this one are building.
    Head head, sibling, earlier


cdef struct Opening:
    int node, label, child
    bint is_site


cdef struct Emission:
    # How a word comes from one tag: a choice of its class, and then one in that class.
    int anchor, word_class, member


cdef class Menus:
    cdef vector[vector[Choice]] actions, trees, classes, members
    cdef vector[vector[Opening]] openings
    cdef vector[int] anchors, tag_rows
    cdef unordered_set[uint64_t] takeovers
    cdef int first_node_row, words_start, words_end

    cdef Phrase completed(self, Phrase phrase, Head child) noexcept nogil
    cdef int open(
        self, vector[Phrase]& phrases, Phrase parent, int tree, int word
    ) except -1 nogil
    cdef int describe(
        self, const vector[Phrase]& phrases, Phrase phrase, const vector[int]& words,
        vector[Feature]& features,
    ) except -1 nogil
    cdef int for_word(self, int anchor, vector[Feature]& features) except -1 nogil
    cdef int for_tree(self, int anchor, int word, vector[Feature]& features) except -1 nogil
    cdef int check(self, int word, Emission emission) except -1 nogil


cdef Phrase root_phrase() noexcept nogil
cdef uint64_t hash_of(const Phrase& phrase) noexcept nogil
