"""Phase one (section 3): the trees that a sentence triggers, from a trie of their anchors."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

cdef int NONE = -1

ctypedef vector[vector[int]] Input  # For each word, the terminals that match it.


cdef struct Trigger:
    vector[int] before, after, entities
    double score


@cython.final
cdef class Triggers:
    cdef vector[Trigger] triggers
    cdef unordered_map[uint64_t, int] branches
    cdef vector[vector[int]] indexed  # The trees at each node of the trie.
    cdef size_t entity_count

    def __init__(self, triggers, size_t entity_count):
        self.entity_count = entity_count
        self.indexed.resize(1)
        self.triggers.resize(len(triggers))
        cdef Trigger* trigger
        cdef int node
        for number, each in enumerate(triggers):
            trigger, node = &self.triggers[number], 0
            trigger.before, trigger.after = each.before, each.after
            trigger.entities, trigger.score = each.entities, each.score
            for terminal in each.key:
                if not self.branches.count(branch(node, terminal)):
                    self.branches[branch(node, terminal)] = self.indexed.size()
                    self.indexed.resize(self.indexed.size() + 1)
                node = self.branches[branch(node, terminal)]
            self.indexed[node].push_back(number)

    def retrieve(self, Input words):
        """Count the trees that fit, and give each entity the score of the best that needs it."""
        cdef double[::1] potentials = np.full(self.entity_count, -np.inf)
        cdef vector[char] found = vector[char](self.triggers.size(), 0)
        cdef int start, entity
        cdef size_t tree, count = 0
        with nogil:
            for start in range(<int> words.size() + 1):
                self.match(words, 0, start, start, found)
            for tree in range(found.size()):
                if found[tree]:
                    count += 1
                    for entity in self.triggers[tree].entities:
                        potentials[entity] = max(potentials[entity], self.triggers[tree].score)
        return count, potentials.base

    cdef void match(
        self, Input& words, int node, int start, int end, vector[char]& found
    ) noexcept nogil:
        """Go on from the trie node that the words from `start` to `end` have led to."""
        cdef int tree, terminal
        for tree in self.indexed[node]:
            if not found[tree] and fits(self.triggers[tree].before, words, start - 1, -1):
                found[tree] = fits(self.triggers[tree].after, words, end, 1)
        if end < <int> words.size():
            for terminal in words[end]:
                if self.branches.count(branch(node, terminal)):
                    self.match(words, self.branches[branch(node, terminal)], start, end + 1, found)


cdef inline uint64_t branch(int node, int terminal) noexcept nogil:
    return <uint64_t> node << 32 | terminal


cdef bint fits(vector[int]& leaves, Input& words, int position, int step) noexcept nogil:
    """Tell whether the co-anchors on one side occur in order, with room for each phrase."""
    cdef int leaf
    for leaf in leaves:
        while 0 <= position < <int> words.size() and not matches(leaf, words[position]):
            position += step
        if not 0 <= position < <int> words.size():
            return False
        position += step
    return True


cdef inline bint matches(int leaf, vector[int]& terminals) noexcept nogil:
    cdef int terminal
    for terminal in terminals:
        if terminal == leaf:
            return True
    return leaf == NONE
