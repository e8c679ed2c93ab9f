"""The beam of a grammar whose choices depend on heads.

Hypotheses are merged only if their open phrases have the same heads too. Many of them reach the
same open node with the same context, so each such visit is scored once for a word.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

from beamparse.core.interrupts cimport note_work
from beamparse.linear.weights cimport mix
from beamparse.parsers.pitag.beam cimport Beam, Edge, Hypothesis, Operations, Tag
from beamparse.parsers.pitag.context cimport (
    CLOSE,
    NOT_EMITTED,
    Emission,
    Head,
    Menus,
    Phrase,
    hash_of,
    root_phrase,
)
from beamparse.parsers.pitag.estimator cimport Choice, Estimator, Feature

cdef int NONE = -1
cdef size_t WORK_PER_MENU = 2000


cdef struct Action:
    # Taking one tag at a visited node. The rest is filled in only once it is needed.
    float score, emitted
    int trees  # Where the scores of its trees begin.


cdef struct Visit:
    Phrase phrase
    float closing


@cython.final
cdef class ConditionedBeam(Beam):
    cdef Menus menus
    cdef Estimator estimator
    cdef int word
    cdef vector[int] words
    cdef vector[Emission] emissions  # One for each of `tags`.
    cdef vector[Phrase] phrases  # One for each cell but the first.
    cdef vector[Head] last_words, next_last_words  # By hypothesis.
    cdef unordered_map[uint64_t, int] visited
    cdef vector[Visit] visits
    cdef vector[Action] actions  # By visit and anchor.
    cdef vector[float] totals, total, tree_scores
    cdef vector[Feature] features

    def __init__(
        self, Operations operations, size_t width, double margin, Menus menus not None,
        Estimator estimator not None,
    ):
        Beam.__init__(self, operations, width, margin)
        self.menus, self.estimator = menus, estimator

    def start(self):
        self.phrases.assign(1, root_phrase())
        self.last_words.assign(1, Head(0, 0, 0))
        self.words.clear()
        return Beam.start(self)

    def advance(self, word):
        """Read a word's row and its tags. Each is an anchor, a further score, class and member.

        The tags must come in falling order of that score.
        """
        self.word, tags = word
        self.tags.clear()
        self.emissions.clear()
        for anchor, score, word_class, member in tags:
            self.tags.push_back(Tag(anchor, score))
            self.emissions.push_back(Emission(anchor, word_class, member))
            self.menus.check(self.word, self.emissions.back())
        self.forget_visits()
        layer = self.step()
        if layer is not None:
            self.last_words.swap(self.next_last_words)
            self.words.push_back(self.word)
        return layer

    def closings(self):
        cdef double[::1] scores = np.zeros(self.stacks.size())
        cdef size_t source
        cdef int cell, visit
        cdef Head last
        self.forget_visits()
        for source in range(self.stacks.size()):
            cell, last = self.stacks[source], self.last_words[source]
            while cell and scores[source] > -INFINITY:
                visit = self.visit(cell, last)
                scores[source] += self.visits[visit].closing
                cell, last = self.cells[cell].below, self.visits[visit].phrase.head
        return scores.base

    cdef void forget_visits(self) noexcept:
        self.visited.clear()
        self.visits.clear()
        self.actions.clear()
        self.totals.clear()
        self.tree_scores.clear()
        self.next_last_words.clear()

    cdef int expand(self, int source) except -1 nogil:
        cdef int cell = self.stacks[source], closed = 0, visit
        cdef Head last = self.last_words[source]
        cdef double closing = 0
        cdef size_t tag
        while cell and self.scores[source].forward + closing > self.floor:
            visit, cell = self.visit(cell, last), self.cells[cell].below
            for tag in range(self.tags.size()):
                if self.scores[source].forward + closing + self.tags[tag].score <= self.floor:
                    break
                self.attach(Edge(closing, 0, source, NONE, closed, NONE), cell, visit, tag)
            closing += self.visits[visit].closing
            last, closed = self.visits[visit].phrase.head, closed + 1
        return 0

    cdef int attach(self, Edge edge, int base, int visit, size_t tag) except -1 nogil:
        """Add an edge for each tree with this tag. The edge has the score of getting here."""
        cdef int anchor = self.tags[tag].anchor
        cdef Action* action = &self.actions[visit * self.operations.anchors + anchor]
        cdef double forward = self.scores[edge.source].forward, score = edge.score + action.score
        if forward + score + self.tags[tag].score <= self.floor:
            return 0
        if action.emitted == INFINITY:
            action.emitted = self.emitted(visit, self.emissions[tag])
        edge.emitted = action.emitted + self.tags[tag].score
        score += edge.emitted
        if forward + score <= self.floor:
            return 0
        cdef const Phrase* phrase = &self.visits[visit].phrase
        cdef const vector[Choice]* menu = &self.menus.trees[
            phrase.node * self.operations.anchors + anchor
        ]
        cdef const float* scores
        if action.trees == NONE:
            self.menus.for_tree(anchor, self.word, self.features)
            scores = self.estimator.log_softmax(self.with_features(visit), menu[0])
            action.trees = self.tree_scores.size()
            self.tree_scores.insert(self.tree_scores.end(), scores, scores + menu.size())
        cdef uint64_t stack = mix(self.cells[base].hash, hash_of(phrase[0]))
        cdef size_t each
        for each in range(menu.size()):
            edge.score = score + self.tree_scores[action.trees + each]
            edge.tree = menu[0][each].value
            if forward + edge.score > self.floor:
                self.add(edge, base, mix(stack, edge.tree), visit)
        return 0

    cdef float emitted(self, int visit, Emission emission) except? 1 nogil:
        if emission.word_class == NOT_EMITTED:
            return 0
        self.menus.for_word(emission.anchor, self.features)
        cdef const float* total = self.with_features(visit)
        cdef const vector[Choice]* classes = &self.menus.classes[emission.anchor]
        cdef float score = self.estimator.log_softmax(total, classes[0])[emission.word_class]
        cdef const vector[Choice]* members = &self.menus.members[
            classes[0][emission.word_class].value
        ]
        return score + self.estimator.log_softmax(total, members[0])[emission.member]

    cdef const float* with_features(self, int visit) except NULL nogil:
        cdef const float* total = &self.totals[visit * self.estimator.size]
        note_work(&self.work, WORK_PER_MENU)
        self.total.assign(total, total + self.estimator.size)
        self.estimator.add(self.total.data(), self.features)
        return self.total.data()

    cdef int visit(self, int cell, Head last) except -1 nogil:
        """Score closing a cell's node, and each tag there, after a child with this head."""
        cdef uint64_t key = mix(mix(self.cells[cell].hash, last.word), last.tag)
        if self.visited.count(key):
            return self.visited[key]
        cdef int number = self.visits.size()
        cdef Visit visit = Visit(self.menus.completed(self.phrases[cell - 1], last), -INFINITY)
        note_work(&self.work, WORK_PER_MENU)
        self.menus.describe(self.phrases, visit.phrase, self.words, self.features)
        self.totals.resize(self.totals.size() + self.estimator.size, 0)
        cdef float* total = &self.totals[number * self.estimator.size]
        self.estimator.add(total, self.features)
        cdef const vector[Choice]* menu = &self.menus.actions[visit.phrase.node]
        cdef const float* scores = self.estimator.log_softmax(total, menu[0])
        cdef size_t each, first = self.actions.size()
        self.actions.resize(first + self.operations.anchors, Action(-INFINITY, INFINITY, NONE))
        for each in range(menu.size()):
            if menu[0][each].value == CLOSE:
                visit.closing = scores[each]
            else:
                self.actions[first + menu[0][each].value].score = scores[each]
        self.visits.push_back(visit)
        self.visited[key] = number
        return number

    cdef int grow(self, Hypothesis hypothesis) except -1 nogil:
        cdef int top = hypothesis.base, tag = self.menus.anchors[hypothesis.tree]
        cdef size_t each, first = self.phrases.size()
        cdef Phrase parent = self.visits[hypothesis.visit].phrase
        parent.below = top - 1
        self.menus.open(self.phrases, parent, hypothesis.tree, self.word)
        for each in range(first, self.phrases.size()):
            top = self.push(top, self.phrases[each].node)
            self.cells[top].hash = mix(self.cells[top].hash, hash_of(self.phrases[each]))
        self.next_last_words.push_back(Head(self.word, self.menus.tag_rows[tag], 0))
        return top
