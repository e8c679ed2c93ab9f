"""Inside and outside scores of latent substates over a forest, and the best tree in it.

A forest is a hypergraph of base symbols. The training trees are forests with no choice in them, so
one algorithm serves both EM and parsing. A node's inside scores are kept with a maximum of 1 and
their logarithmic scale beside them. Its outside scores are scaled to match, so that inside times
outside is a posterior probability.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.string cimport memset
from libcpp.vector cimport vector

import numpy as np

cdef enum:
    NONE = -1
    LANES = 8

# A substate with less of its node's inside score than this is passed over.
cdef float NEGLIGIBLE = 1e-9
cdef float ONE = 1


cdef struct Edge:
    int head, left, right  # Nodes. A unary edge has no right one.
    int rule


@cython.final
cdef class Forest:
    """Edges are sorted by head, and children come before their parents. The leaves come first."""

    cdef const int[::1] symbols
    cdef const int[:, ::1] table
    cdef const Edge* edges
    cdef Py_ssize_t edge_count
    cdef const double[::1] factors
    cdef const int[::1] substates
    cdef const Py_ssize_t[::1] rule_starts
    cdef const float[::1] weights
    cdef vector[Py_ssize_t] starts
    cdef vector[float] inside, outside, pairs, products
    cdef vector[double] scales

    def __init__(self, const int[::1] symbols, const int[:, ::1] edges, factors=None):
        """`symbols` are those of the nodes, and `edges` rows of head, left, right and rule.

        With `factors`, each edge's probability is multiplied by e to the power of its own.
        """
        self.factors = factors
        self.symbols, self.table, self.edge_count = symbols, edges, edges.shape[0]
        self.edges = <const Edge*> &edges[0, 0]

    def inside_pass(self, grammar, const float[:, ::1] emissions):
        """Return the log-probability of each node. `emissions` are by leaf and substate.

        A rule's weights are laid out by the substates of its left child, right child and parent.
        """
        self.substates, self.rule_starts, self.weights = grammar
        cdef Py_ssize_t node, first = 0, end, nodes = self.symbols.shape[0]
        cdef size_t most = np.max(self.substates)
        cdef double[::1] totals = np.empty(nodes)
        with nogil:
            self.starts.assign(nodes + 1, 0)
            for node in range(nodes):
                self.starts[node + 1] = self.starts[node] + self.size(node)
            self.inside.assign(self.starts.back(), 0)
            self.scales.assign(nodes, -INFINITY)
            self.pairs.resize(most * most)
            self.products.resize(most * most)
            for node in range(emissions.shape[0]):
                add_scaled(self.inside_of(node), &emissions[node, 0], 1, self.size(node))
                self.normalise(node, 0)
            while first < self.edge_count:
                end = first + 1
                while end < self.edge_count and self.edges[end].head == self.edges[first].head:
                    end += 1
                self.sum_edges(first, end)
                first = end
            for node in range(nodes):
                totals[node] = self.scales[node] + log(total(self.inside_of(node), self.size(node)))
        return totals.base

    def outside_pass(self, const int[::1] roots, float[::1] gradient=None):
        """Return each edge's posterior. `gradient` times the weights is their expected counts."""
        cdef float[::1] posteriors = np.zeros(self.edge_count, np.float32)
        cdef float* counts = &gradient[0] if gradient is not None else NULL
        cdef Py_ssize_t each
        with nogil:
            self.outside.assign(self.inside.size(), 0)
            for each in range(roots.shape[0]):
                self.outside_of(roots[each])[0] = 1
            for each in reversed(range(self.edge_count)):
                posteriors[each] = self.pass_down(each, counts)
        return posteriors.base

    def leaf_posteriors(self, float[:, ::1] posteriors):
        """Write the posterior of each substate of each leaf."""
        cdef Py_ssize_t node, state
        with nogil:
            for node in range(posteriors.shape[0]):
                for state in range(self.size(node)):
                    posteriors[node, state] = (
                        self.inside_of(node)[state] * self.outside_of(node)[state]
                    )

    def merge_losses(self, const double[:, ::1] shares):
        """Estimate the log-likelihood lost by merging substates 2i and 2i + 1 of each symbol.

        `shares` are the substates' shares of their pairs (Petrov et al. 2006, section 2.2).
        """
        cdef double[:, ::1] losses = np.zeros((shares.shape[0], shares.shape[1] // 2))
        cdef const float* inside
        cdef const float* outside
        cdef const double* share
        cdef double apart, merged
        cdef Py_ssize_t node, pair
        with nogil:
            for node in range(self.symbols.shape[0]):
                for pair in range(self.size(node) // 2):
                    inside = self.inside_of(node) + 2 * pair
                    outside = self.outside_of(node) + 2 * pair
                    share = &shares[self.symbols[node], 2 * pair]
                    apart = inside[0] * outside[0] + inside[1] * outside[1]
                    merged = share[0] * inside[0] + share[1] * inside[1]
                    merged *= outside[0] + outside[1]
                    losses[self.symbols[node], pair] -= log(max(1 - apart + merged, NEGLIGIBLE))
        return losses.base

    def best_edges(self, const double[::1] scores, Py_ssize_t leaves):
        """Return each node's edge in the tree whose edge scores have the highest sum, or -1."""
        cdef vector[double] best = vector[double](self.symbols.shape[0], -INFINITY)
        cdef int[::1] chosen = np.full(self.symbols.shape[0], NONE, np.intc)
        cdef Py_ssize_t each
        cdef double score
        cdef Edge edge
        with nogil:
            for each in range(leaves):
                best[each] = 0
            for each in range(self.edge_count):
                edge = self.edges[each]
                score = scores[each] + best[edge.left]
                score += best[edge.right] if edge.right != NONE else 0
                if score > best[edge.head]:
                    best[edge.head], chosen[edge.head] = score, each
        return chosen.base

    cdef void sum_edges(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Compute the inside scores of the node that heads these edges."""
        cdef int head = self.edges[first].head, size = self.size(head), state
        cdef double scale = -INFINITY
        cdef Py_ssize_t each
        cdef float share
        cdef Edge edge
        for each in range(first, end):
            scale = max(scale, self.scale_below(each))
        if scale == -INFINITY:
            return
        for each in range(first, end):
            edge = self.edges[each]
            share = exp(self.scale_below(each) - scale)
            self.sum_over_left(edge)
            for state in range(self.size(edge.right)):
                add_scaled(
                    self.inside_of(head),
                    &self.pairs[state * size],
                    share * self.inside_of(edge.right)[state],
                    size,
                )
        self.normalise(head, scale)

    cdef float pass_down(self, Py_ssize_t each, float* gradient) noexcept nogil:
        """Add an edge's part to the outside scores of its children, and return its posterior."""
        cdef Edge edge = self.edges[each]
        cdef int size = self.size(edge.head), block = size * self.size(edge.right), state
        cdef const float* above = self.outside_of(edge.head)
        cdef const float* left = self.inside_of(edge.left)
        if self.scale_below(each) == -INFINITY or total(above, size) == 0:
            return 0
        cdef float share = exp(min(self.scale_below(each) - self.scales[edge.head], 60.0))
        cdef float* products = self.products.data()
        cdef float posterior = 0, outside
        cdef Py_ssize_t start = self.rule_starts[edge.rule]
        memset(products, 0, block * sizeof(float))
        for state in range(self.size(edge.right)):
            outside = share * self.inside_of(edge.right)[state]
            add_scaled(products + state * size, above, outside, size)
        for state in range(self.size(edge.left)):
            if left[state] > NEGLIGIBLE:
                outside = dot(&self.weights[start + state * block], products, block)
                self.outside_of(edge.left)[state] += outside
                posterior += outside * left[state]
                if gradient:
                    add_scaled(gradient + start + state * block, products, left[state], block)
        if edge.right != NONE:
            self.sum_over_left(edge)
            for state in range(self.size(edge.right)):
                outside = share * dot(&self.pairs[state * size], above, size)
                self.outside_of(edge.right)[state] += outside
        return posterior

    cdef inline void sum_over_left(self, Edge edge) noexcept nogil:
        """Leave in `pairs` the edge's score for each substate of its right child and its head."""
        cdef int block = self.size(edge.head) * self.size(edge.right), state
        cdef const float* weights = &self.weights[self.rule_starts[edge.rule]]
        cdef const float* left = self.inside_of(edge.left)
        memset(self.pairs.data(), 0, block * sizeof(float))
        for state in range(self.size(edge.left)):
            add_scaled(self.pairs.data(), weights + state * block, left[state], block)

    cdef inline void normalise(self, Py_ssize_t node, double scale) noexcept nogil:
        cdef float* scores = self.inside_of(node)
        cdef float largest = 0
        cdef int state
        for state in range(self.size(node)):
            largest = max(largest, scores[state])
        if largest > 0:
            for state in range(self.size(node)):
                scores[state] /= largest
            self.scales[node] = scale + log(largest)

    cdef inline double scale_below(self, Py_ssize_t each) noexcept nogil:
        cdef Edge edge = self.edges[each]
        cdef double scale = self.scales[edge.left]
        scale += self.scales[edge.right] if edge.right != NONE else 0
        return scale if self.factors is None else scale + self.factors[each]

    cdef inline int size(self, Py_ssize_t node) noexcept nogil:
        return self.substates[self.symbols[node]] if node != NONE else 1

    cdef inline float* inside_of(self, Py_ssize_t node) noexcept nogil:
        return &self.inside[self.starts[node]] if node != NONE else &ONE

    cdef inline float* outside_of(self, Py_ssize_t node) noexcept nogil:
        return &self.outside[self.starts[node]]


cdef inline void add_scaled(float* sums, const float* row, float factor, int size) noexcept nogil:
    cdef int each
    if factor > NEGLIGIBLE:
        for each in range(size):
            sums[each] += factor * row[each]


cdef inline float dot(const float* one, const float* other, int size) noexcept nogil:
    """Keep a sum for each lane, which lets the compiler use SIMD without changing the result."""
    cdef float sums[LANES]
    cdef int start, lane, rest = size % LANES
    memset(sums, 0, sizeof(sums))
    for start in range(size // LANES):
        for lane in range(LANES):
            sums[lane] += one[start * LANES + lane] * other[start * LANES + lane]
    for lane in range(size - rest, size):
        sums[0] += one[lane] * other[lane]
    return total(sums, LANES)


cdef inline float total(const float* values, int size) noexcept nogil:
    cdef float result = 0
    cdef int each
    for each in range(size):
        result += values[each]
    return result
