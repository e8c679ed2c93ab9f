"""Word-by-word beam search over stacks of open nodes (section 2.4).

Hypotheses with the same open nodes have the same future, and are merged. A merged hypothesis
keeps the sum of their probabilities, the best of them, and the edges by which they came, so
that no mass is lost to validity.
"""

cimport cython
from libc.math cimport INFINITY, exp, log1p
from libcpp.algorithm cimport nth_element, sort

import numpy as np

from beamparse.core.interrupts cimport note_work
from beamparse.linear.weights cimport mix

cdef int NONE = -1
cdef size_t WORK_PER_EDGE = 50

# Both mirror the structs of the same names.
SCORES = np.dtype([("forward", "f8"), ("best", "f8"), ("entropy", "f8")])
EDGE = np.dtype(
    [("score", "f8"), ("emitted", "f8")]
    + [("source", "i4"), ("target", "i4"), ("closed", "i4"), ("tree", "i4")]
)


@cython.final
cdef class Operations:
    def __init__(self, closing, entropies, open_nodes, options, size_t anchors):
        """Open node 0 is the start. Options are node, anchor, tree and score, best first."""
        self.closing, self.open_nodes, self.anchors = closing, open_nodes, anchors
        self.entropies = entropies
        self.options.resize(self.closing.size() * anchors)
        for node, anchor, tree, score in options:
            self.options.at(node * anchors + anchor).push_back(Option(tree, score))


cdef class Beam:
    def __init__(self, Operations operations, size_t width, double margin):
        self.operations, self.width, self.margin = operations, width, margin

    def start(self):
        self.cells.assign(1, Cell(NONE, NONE, 0, 0, 0))
        self.stacks.assign(1, self.push(0, 0))
        self.scores.assign(1, Scores(0, 0, self.cells.back().entropy))
        self.edges.clear()
        return self.layer()

    def advance(self, tags):
        """Read a word, given as anchors and their scores.

        Returns the hypotheses and the edges to them; or, with nothing changed, None.
        """
        self.tags.clear()
        for anchor, score in tags:
            self.tags.push_back(Tag(anchor, score))
        return self.step()

    def closings(self):
        """Return the score of ending the sentence now, for each hypothesis."""
        return np.array([self.cells[top].closing for top in self.stacks])

    cdef step(self):
        cdef size_t source
        with nogil:
            self.successors.clear()
            self.by_stack.clear()
            self.edges.clear()
            self.floor = -INFINITY
            for source in range(self.stacks.size()):
                self.expand(source)
            if self.successors.size():
                self.keep_best()
        return self.layer() if self.successors.size() else None

    cdef layer(self):
        scores = (<char*> self.scores.data())[:self.scores.size() * sizeof(Scores)]
        edges = (<char*> self.edges.data())[:self.edges.size() * sizeof(Edge)]
        return np.frombuffer(scores, SCORES), np.frombuffer(edges, EDGE)

    cdef int expand(self, int source) except -1 nogil:
        """Substitute or adjoin at each open node that can be reached by closing those above it."""
        cdef Cell top = self.cells[self.stacks[source]]
        cdef double forward = self.scores[source].forward, closing = 0, score
        cdef int closed = 0, node
        cdef uint64_t stack
        cdef Edge edge
        cdef Option option
        cdef Tag tag
        cdef vector[Option]* by_anchor
        while top.node != NONE and forward + closing > self.floor:
            by_anchor = &self.operations.options[top.node * self.operations.anchors]
            for tag in self.tags:
                for option in by_anchor[tag.anchor]:
                    score = closing + tag.score + option.score
                    if forward + score <= self.floor:
                        break
                    stack = self.cells[top.below].hash
                    for node in self.operations.open_nodes[option.tree]:
                        stack = hash_with(stack, node)
                    edge = Edge(score, tag.score, source, NONE, closed, option.tree)
                    self.add(edge, top.below, stack, NONE)
            closing += self.operations.closing[top.node]
            top, closed = self.cells[top.below], closed + 1
        return 0

    cdef int add(self, Edge edge, int base, uint64_t stack, int visit) except -1 nogil:
        """`stack` is a hash of all that decides the future of the edge's target."""
        cdef Scores source = self.scores[edge.source]
        note_work(&self.work, WORK_PER_EDGE)
        if not self.by_stack.count(stack):
            self.by_stack[stack] = self.successors.size()
            self.successors.push_back(
                Hypothesis(-INFINITY, -INFINITY, self.successors.size(), visit, base, edge.tree)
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
        for kept in self.successors:
            rank[kept.number] = self.stacks.size()
            self.stacks.push_back(self.grow(kept))
            top = self.cells[self.stacks.back()]
            self.scores.push_back(Scores(kept.forward, kept.best, top.entropy))
        cdef size_t edges_kept = 0
        cdef Edge edge
        for edge in self.edges:
            edge.target = rank[edge.target]
            if edge.target != NONE:
                self.edges[edges_kept] = edge
                edges_kept += 1
        self.edges.resize(edges_kept)
        return 0

    cdef int grow(self, Hypothesis hypothesis) except -1 nogil:
        """Build the stack of a hypothesis that is kept, and return its top."""
        cdef int node, top = hypothesis.base
        for node in self.operations.open_nodes[hypothesis.tree]:
            top = self.push(top, node)
        return top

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
