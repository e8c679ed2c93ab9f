"""Splitting the nodes of a forest by their head words, so that each edge can score its arc."""

cimport cython
from libc.math cimport INFINITY
from libcpp.map cimport map as ordered_map
from libcpp.pair cimport pair
from libcpp.vector cimport vector

import numpy as np

from beamparse.core.interrupts cimport note_work
from beamparse.parsers.plcfrs.items cimport NONE

cdef int ROOT_WORD = -1
cdef size_t WORK_PER_EDGE = 20


cdef struct Edge:
    int left, right, rule
    double score


def headed_forest(forest, rule_scores, head_sides, columns, heads, arcs, double margin):
    """Return the symbols, edges, positions and edge scores of the new forest.

    `head_sides` says which child of each rule is its head. `arcs` scores the `heads` of each word,
    and `columns` says which of those scores a dependent of each symbol takes. A head word is
    dropped if the node does better than it by `margin` with another.
    """
    cdef Splitter splitter = Splitter(forest, rule_scores, head_sides, columns, heads, arcs)
    with nogil:
        splitter.split_all(margin)
    return (
        np.array(splitter.symbols, np.intc),
        np.array(<int[:splitter.edges.size()]> splitter.edges.data()).reshape(-1, 4),
        forest.positions,
        np.array(<double[:splitter.scores.size()]> splitter.scores.data()),
    )


@cython.final
cdef class Splitter:
    cdef const int[::1] old_symbols, head_sides, columns
    cdef const int[:, ::1] old_edges, heads
    cdef const double[::1] old_scores, rule_scores
    cdef const float[:, :, ::1] arcs
    cdef vector[pair[int, int]] copies  # The range of new nodes for each old one.
    cdef vector[int] symbols, words, edges
    cdef vector[double] insides, scores
    cdef ordered_map[int, vector[Edge]] by_word  # The edges of the node at hand.
    cdef size_t work

    def __init__(self, forest, rule_scores, head_sides, columns, heads, arcs):
        self.old_symbols, self.old_edges, positions, self.old_scores = forest
        self.rule_scores, self.head_sides, self.columns = rule_scores, head_sides, columns
        self.heads, self.arcs = heads, arcs
        cdef int leaf
        for leaf, word in enumerate(positions.tolist()):
            self.copies.push_back(pair[int, int](leaf, leaf + 1))
            self.add_node(self.old_symbols[leaf], word, 0)

    cdef int split_all(self, double margin) except -1 nogil:
        cdef Py_ssize_t each, count = self.old_edges.shape[0]
        for each in range(count):
            self.split_edge(each)
            if each + 1 == count or self.old_edges[each + 1, 0] != self.old_edges[each, 0]:
                self.finish_node(self.old_edges[each, 0], margin)
        return 0

    cdef int split_edge(self, Py_ssize_t old) except -1 nogil:
        cdef int right = self.old_edges[old, 2], rule = self.old_edges[old, 3]
        cdef bint is_root = self.old_edges[old, 0] == self.old_symbols.shape[0] - 1
        cdef int left, head
        cdef double score
        cdef pair[int, int] lefts = self.copies[self.old_edges[old, 1]]
        cdef pair[int, int] rights = pair[int, int](NONE, NONE + 1)
        if right != NONE:
            rights = self.copies[right]
        for left in range(lefts.first, lefts.second):
            note_work(&self.work, WORK_PER_EDGE * (rights.second - rights.first))
            for right in range(rights.first, rights.second):
                head, score = left, self.old_scores[old]
                if right != NONE:
                    head = right if self.head_sides[rule] else left
                    score += self.arc(left + right - head, self.words[head])
                score += self.arc(head, ROOT_WORD) if is_root else 0
                self.by_word[ROOT_WORD if is_root else self.words[head]].push_back(
                    Edge(left, right, rule, score)
                )
        return 0

    cdef int finish_node(self, int old, double margin) except -1 nogil:
        cdef int first = self.symbols.size()
        cdef double best = -INFINITY, inside
        cdef Edge edge
        cdef pair[int, vector[Edge]] own
        for own in self.by_word:
            best = max(best, self.inside(own.second))
        for own in self.by_word:
            inside = self.inside(own.second)
            if inside >= best - margin:
                for edge in own.second:
                    self.edges.push_back(self.symbols.size())
                    self.edges.push_back(edge.left)
                    self.edges.push_back(edge.right)
                    self.edges.push_back(edge.rule)
                    self.scores.push_back(edge.score)
                self.add_node(self.old_symbols[old], own.first, inside)
        self.copies.push_back(pair[int, int](first, self.symbols.size()))
        self.by_word.clear()
        return 0

    cdef double inside(self, vector[Edge]& edges) noexcept nogil:
        cdef double best = -INFINITY, below
        cdef Edge edge
        for edge in edges:
            below = self.insides[edge.left]
            below += 0 if edge.right == NONE else self.insides[edge.right]
            best = max(best, below + edge.score + self.rule_scores[edge.rule])
        return best

    cdef int add_node(self, int symbol, int word, double inside) except -1 nogil:
        self.symbols.push_back(symbol)
        self.words.push_back(word)
        self.insides.push_back(inside)
        return 0

    cdef double arc(self, int dependent, int head_word) noexcept nogil:
        """Score the arc to a node's head word. The candidates count words from 1."""
        cdef int word = self.words[dependent], rank
        for rank in range(self.heads.shape[1]):
            if self.heads[word, rank] == head_word + 1:
                return self.arcs[word, rank, self.columns[self.symbols[dependent]]]
        return 0
