"""Reading a packed forest off a chart that has kept its edges."""

cimport cython
from libcpp.vector cimport vector

from beamparse.parsers.plcfrs.chart cimport Chart, Edge
from beamparse.parsers.plcfrs.items cimport NONE, Item, blocks_of
from beamparse.parsers.plcfrs.span_table cimport SpanTable

import numpy as np

cdef enum:
    UNSEEN = -2
    OPEN = -3  # Its descendants are being visited, so an edge down to it would close a cycle.


def packed_forest(Chart chart not None, int goal, double floor, SpanTable spans=None):
    """Return the symbols of the nodes, the edges, the words of the leaves, and any edge scores.

    An edge is a row of head, left, right and rule. Those that cannot be part of a derivation above
    `floor` are left out, as are those that close a cycle of unary rules. With `spans`, an edge
    scores its phrase and its words' tags, but not its rule.
    """
    cdef Packer packer = Packer(chart)
    cdef int root = chart.derivations[goal].item
    with nogil:
        packer.group_edges(floor)
        packer.visit(root)
    return *packer.arrays(), None if spans is None else packer.scores(spans)


@cython.final
cdef class Packer:
    cdef Chart chart
    cdef vector[int] first_edge, next_edge  # Linked lists of the edges of each item.
    cdef vector[int] states, leaves, inner, kept

    def __init__(self, Chart chart):
        self.chart = chart

    cdef int group_edges(self, double floor) except -1 nogil:
        cdef const Edge* edge
        cdef int each
        self.first_edge.assign(self.chart.table.items.size(), NONE)
        self.states.assign(self.first_edge.size(), UNSEEN)
        self.next_edge.resize(self.chart.edges.size())
        for each in range(<int> self.chart.edges.size()):
            edge = &self.chart.edges[each]
            if edge.merit >= floor:
                self.next_edge[each], self.first_edge[edge.item] = self.first_edge[edge.item], each
        return 0

    cdef int visit(self, int item) except -1 nogil:
        """List an item after all below it. Return false if it has no derivation."""
        if self.states[item] != UNSEEN:
            return self.states[item] > 0
        if item < self.chart.axiom_count:
            self.leaves.push_back(item)
            self.states[item] = True
            return True
        self.states[item] = OPEN
        cdef vector[int] own
        cdef int each = self.first_edge[item]
        cdef Edge edge
        while each != NONE:
            edge = self.chart.edges[each]
            if self.visit(edge.left) and (edge.right == NONE or self.visit(edge.right)):
                own.push_back(each)
            each = self.next_edge[each]
        if own.size():
            self.inner.push_back(item)
            self.kept.insert(self.kept.end(), own.begin(), own.end())
        self.states[item] = own.size() > 0
        return own.size() > 0

    cdef tuple arrays(self):
        cdef vector[int] items = self.leaves
        items.insert(items.end(), self.inner.begin(), self.inner.end())
        cdef int[::1] symbols = np.empty(items.size(), np.intc)
        cdef int[::1] positions = np.empty(self.leaves.size(), np.intc)
        cdef int[:, ::1] edges = np.empty((self.kept.size(), 4), np.intc)
        cdef vector[int] nodes = vector[int](self.states.size())
        cdef size_t each
        cdef Edge edge
        for each in range(items.size()):
            nodes[items[each]], symbols[each] = each, self.chart.table.items[items[each]].symbol
        for each in range(self.leaves.size()):
            positions[each] = blocks_of(self.chart.table, items[each]).start
        for each in range(self.kept.size()):
            edge = self.chart.edges[self.kept[each]]
            edges[each, 0], edges[each, 1] = nodes[edge.item], nodes[edge.left]
            edges[each, 2] = NONE if edge.right == NONE else nodes[edge.right]
            edges[each, 3] = edge.rule
        return symbols.base, edges.base, positions.base

    cdef object scores(self, SpanTable spans):
        cdef double[::1] scores = np.empty(self.kept.size())
        cdef size_t each
        cdef Edge edge
        cdef Item item
        for each in range(self.kept.size()):
            edge = self.chart.edges[self.kept[each]]
            item = self.chart.table.items[edge.item]
            scores[each] = self.tag_score(edge.left) + self.tag_score(edge.right) + spans.in_forest(
                item.symbol, blocks_of(self.chart.table, edge.item), item.fan_out
            )
        return scores.base

    cdef inline double tag_score(self, int item) noexcept:
        return self.chart.table.items[item].best if 0 <= item < self.chart.axiom_count else 0
