from libc.stdint cimport uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector


cdef struct Scores:
    double forward, best, entropy


cdef struct Edge:
    double score, emitted  # The second is the word's own part of the first.
    int source, target, closed, tree


cdef struct Cell:
    # The stack from an open node down. Its 64-bit hash stands for its contents.
    int node, below
    uint64_t hash
    double closing, entropy  # The score of closing all its nodes, and the entropy of filling them.


cdef struct Hypothesis:
    double forward, best
    int number  # In order of arrival.
    int visit  # Where the tree was attached, if the beam keeps track of that.
    int base, tree  # Its stack is this cell under this tree's open nodes.


cdef struct Option:
    int tree
    double score


cdef struct Tag:
    int anchor
    double score


cdef class Operations:
    cdef vector[double] closing, entropies
    cdef vector[vector[int]] open_nodes
    cdef vector[vector[Option]] options
    cdef size_t anchors


cdef class Beam:
    cdef Operations operations
    cdef size_t width, work
    cdef double margin, floor
    cdef vector[Cell] cells  # The first is the empty stack.
    cdef vector[int] stacks
    cdef vector[Scores] scores
    cdef vector[Tag] tags
    cdef vector[Hypothesis] successors
    cdef unordered_map[uint64_t, int] by_stack
    cdef vector[Edge] edges

    cdef step(self)
    cdef layer(self)
    cdef int expand(self, int source) except -1 nogil
    cdef int add(self, Edge edge, int base, uint64_t stack, int visit) except -1 nogil
    cdef int keep_best(self) except -1 nogil
    cdef int grow(self, Hypothesis hypothesis) except -1 nogil
    cdef int push(self, int below, int node) except -1 nogil
