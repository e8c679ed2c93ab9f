"""Word-by-word beam search over stacks of open nodes (section 2.4).

Hypotheses with the same open nodes have the same future, and are merged. A merged hypothesis
keeps the sum of their probabilities, the best of them, and the edges by which they came, so
that no mass is lost to validity.
"""

cimport cython
from libc.math cimport INFINITY, exp, log1p
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport nth_element, sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

from beamparse.core.interrupts cimport note_work
from beamparse.linear.weights cimport mix

cdef int NONE = -1
cdef size_t WORK_PER_EDGE = 50

# Both mirror the structs below.
HYPOTHESIS = np.dtype([("forward", "f8"), ("best", "f8"), ("closing", "f8"), ("entropy", "f8")])
EDGE = np.dtype(
    [("score", "f8"), ("source", "i4"), ("target", "i4"), ("closed", "i4"), ("tree", "i4")]
)


cdef struct Scores:
    double forward, best, closing, entropy


cdef struct Edge:
    double score
    int source, target, closed, tree


cdef struct Cell:
    # The stack from an open node down. Its 64-bit hash stands for its contents.
    int node, below
    uint64_t hash
    double closing, entropy  # The score of closing all its nodes, and the entropy of filling them.


cdef struct Hypothesis:
    double forward, best
    int number  # In order of arrival.
    int base, tree  # Its stack is this cell under this tree's open nodes.


cdef struct Option:
    int tree
    double score


cdef struct Tag:
    int anchor
    double score


@cython.final
cdef class Operations:
    cdef vector[double] closing, entropies
    cdef vector[vector[int]] open_nodes
    cdef vector[vector[Option]] options
    cdef size_t anchors

    def __init__(self, closing, entropies, open_nodes, options, size_t anchors):
        """Open node 0 is the start. Options are node, anchor, tree and score, best first."""
        self.closing, self.open_nodes, self.anchors = closing, open_nodes, anchors
        self.entropies = entropies
        self.options.resize(self.closing.size() * anchors)
        for node, anchor, tree, score in options:
            self.options.at(node * anchors + anchor).push_back(Option(tree, score))


@cython.final
cdef class Beam:
    cdef Operations operations
    cdef size_t width, work
    cdef double margin, floor
    cdef vector[Cell] cells  # The first is the empty stack.
    cdef vector[int] stacks
    cdef vector[Scores] scores
    cdef vector[Hypothesis] successors
    cdef unordered_map[uint64_t, int] by_stack
    cdef vector[Edge] edges

    def __init__(self, Operations operations, size_t width, double margin):
        self.operations, self.width, self.margin = operations, width, margin

    def start(self):
        self.cells.assign(1, Cell(NONE, NONE, 0, 0, 0))
        self.stacks.assign(1, self.push(0, 0))
        self.scores.assign(1, Scores(0, 0, self.cells.back().closing, self.cells.back().entropy))
        self.edges.clear()
        return self.layer()

    def advance(self, tags):
        """Read a word, given as anchors and their scores.

        Returns the hypotheses and the edges to them; or, with nothing changed, None.
        """
        cdef vector[Tag] choices
        for anchor, score in tags:
            choices.push_back(Tag(anchor, score))
        cdef size_t source
        with nogil:
            self.successors.clear()
            self.by_stack.clear()
            self.edges.clear()
            self.floor = -INFINITY
            for source in range(self.stacks.size()):
                self.expand(source, choices)
            if self.successors.size():
                self.keep_best()
        return self.layer() if self.successors.size() else None

    cdef layer(self):
        scores = (<char*> self.scores.data())[:self.scores.size() * sizeof(Scores)]
        edges = (<char*> self.edges.data())[:self.edges.size() * sizeof(Edge)]
        return np.frombuffer(scores, HYPOTHESIS), np.frombuffer(edges, EDGE)

    cdef int expand(self, int source, vector[Tag]& tags) except -1 nogil:
        """Substitute or adjoin at each open node that can be reached by closing those above it."""
        cdef Cell top = self.cells[self.stacks[source]]
        cdef double forward = self.scores[source].forward, closing = 0, score
        cdef int closed = 0
        cdef Option option
        cdef Tag tag
        cdef vector[Option]* by_anchor
        while top.node != NONE and forward + closing > self.floor:
            by_anchor = &self.operations.options[top.node * self.operations.anchors]
            for tag in tags:
                for option in by_anchor[tag.anchor]:
                    score = closing + tag.score + option.score
                    if forward + score <= self.floor:
                        break
                    self.add(Edge(score, source, NONE, closed, option.tree), top.below)
            closing += self.operations.closing[top.node]
            top, closed = self.cells[top.below], closed + 1
        return 0

    cdef int add(self, Edge edge, int base) except -1 nogil:
        cdef Scores source = self.scores[edge.source]
        cdef uint64_t stack = self.cells[base].hash
        cdef int node
        note_work(&self.work, WORK_PER_EDGE)
        for node in self.operations.open_nodes[edge.tree]:
            stack = hash_with(stack, node)
        if not self.by_stack.count(stack):
            self.by_stack[stack] = self.successors.size()
            self.successors.push_back(
                Hypothesis(-INFINITY, -INFINITY, self.successors.size(), base, edge.tree)
            )
        edge.target = self.by_stack[stack]
        cdef Hypothesis* target = &self.successors[edge.target]
        target.forward = log_sum(target.forward, source.forward + edge.score)
        target.best = max(target.best, source.best + edge.score)
        self.floor = max(self.floor, target.forward - self.margin)
        self.edges.push_back(edge)
        return 0

    cdef int keep_best(self) except -1 nogil:
        cdef vector[Hypothesis].iterator first = self.successors.begin()
        cdef vector[int] rank
        rank.assign(self.successors.size(), NONE)
        if self.successors.size() > self.width:
            nth_element(first, first + self.width, self.successors.end(), is_likelier)
            self.successors.erase(first + self.width, self.successors.end())
        sort(first, self.successors.end(), is_likelier)
        self.stacks.clear()
        self.scores.clear()
        cdef Hypothesis kept
        cdef Cell top
        cdef int node
        for kept in self.successors:
            rank[kept.number] = self.stacks.size()
            for node in self.operations.open_nodes[kept.tree]:
                kept.base = self.push(kept.base, node)
            self.stacks.push_back(kept.base)
            top = self.cells[kept.base]
            self.scores.push_back(Scores(kept.forward, kept.best, top.closing, top.entropy))
        cdef size_t edges_kept = 0
        cdef Edge edge
        for edge in self.edges:
            edge.target = rank[edge.target]
            if edge.target != NONE:
                self.edges[edges_kept] = edge
                edges_kept += 1
        self.edges.resize(edges_kept)
        return 0

    cdef int push(self, int below, int node) except -1 nogil:
        cdef Cell cell = self.cells[below]
        cell.node, cell.below, cell.hash = node, below, hash_with(cell.hash, node)
        cell.closing += self.operations.closing[node]
        cell.entropy += self.operations.entropies[node]
        self.cells.push_back(cell)
        return self.cells.size() - 1


cdef inline uint64_t hash_with(uint64_t stack, int node) noexcept nogil:
    return mix(stack, node + 1)


cdef inline double log_sum(double one, double other) noexcept nogil:
    return max(one, other) + log1p(exp(min(one, other) - max(one, other)))


cdef inline bint is_likelier(const Hypothesis& one, const Hypothesis& other) noexcept nogil:
    if one.forward == other.forward:
        return one.number < other.number
    return one.forward > other.forward
