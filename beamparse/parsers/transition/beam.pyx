"""Beam search (Bohnet & Kuhn, Algorithm 1), for any transition system and any models.

A word may have alternative readings, with other tags. When it first comes to the front of the
buffer, the state branches into one for each (after Bohnet & Nivre 2012).
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libcpp.algorithm cimport find, nth_element, sort

from typing import NamedTuple

from beamparse.core.interrupts cimport note_work
from beamparse.linear.weights cimport mix
from beamparse.parsers.transition.state cimport (
    NO_LABEL,
    NO_MOVE,
    Cell,
    MoveKind,
    Node,
    allocate,
    has_new_front,
    is_arc,
    link,
    total_score,
)
from beamparse.parsers.transition.systems cimport allows

cdef size_t WORK_PER_STATE = 600


cdef struct Outcome:
    # A hypothesis, for as long as the GIL is released.
    vector[int] heads, labels, alternatives
    State last


class Hypothesis(NamedTuple):
    """The arcs and scores of a state. A word that has no head yet has head and label -1."""

    heads: tuple
    labels: tuple
    score: float
    settled: float
    provisional: float
    alternatives: tuple  # The numbers of those that it has chosen.


cdef class MoveModel:
    """Scores moves before they are made: the paper's score_T. This one scores nothing."""

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        pass

    cdef int propose(self, const State* state, int legal, Candidates candidates) except -1 nogil:
        """Offer the legal moves, with their labels."""
        return 0

    cdef bint permits(self, const State* state, Move move) noexcept nogil:
        """Tell whether the move's arc may have its label."""
        return True

    cdef float score(self, const State* state, Move move) except? -1 nogil:
        return 0

    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil:
        """Count the features of the move that led to `state`."""
        return 0


cdef class Rescorer:
    """Scores the graph after a move: the paper's score_G. This one scores nothing."""

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        pass

    cdef int rescore(self, State* state) except -1 nogil:
        """Bring the settled and provisional sums of a new state up to date."""
        return 0

    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil:
        """Count the features that the move to `state` added, less those that it removed."""
        return 0


@cython.final
cdef class Candidates:
    cdef int offer(self, const State* state, Move move, float move_score) except -1 nogil:
        cdef double score = total_score(state) + move_score
        if score >= self.floor:
            self.floor = max(self.floor, score - self.margin)
            self.offered.push_back(Candidate(score, self.offered.size(), state, move, move_score))
        return 0

    cdef void keep_best(self, size_t count) noexcept nogil:
        """Leave at most `count`, best first, and none further behind than the margin."""
        cdef vector[Candidate].iterator first = self.offered.begin()
        if self.offered.size() > count:
            nth_element(first, first + count, self.offered.end(), is_better)
            self.offered.erase(first + count, self.offered.end())
        sort(first, self.offered.end(), is_better)
        while self.offered.back().score < self.offered.front().score - self.margin:
            self.offered.pop_back()


cdef inline bint is_better(const Candidate& one, const Candidate& other) noexcept nogil:
    return one.score > other.score or (one.score == other.score and one.rank < other.rank)


cdef class Beam:
    """Each step builds and rescores the `pool` best candidates, and keeps `width` of them.

    It keeps up to `variants` more that differ from one of those only in their readings.
    It holds scratch memory, so each thread needs its own.
    """

    def __init__(
        self, TransitionSystem system, MoveModel model, Rescorer rescorer, size_t width,
        size_t pool, double margin, bint merge, size_t variants=0,
    ):
        self.system, self.model, self.rescorer = system, model, rescorer
        self.width, self.pool, self.merge, self.variants = width, pool, merge, variants
        self.arena, self.candidates = Arena(), Candidates()
        self.candidates.margin = margin

    def search(self, Words words not None):
        """Return the final beam, best first."""
        with nogil:
            self.finish(words)
        return [hypothesis(state, words) for state in self.states]

    def best_of_each(self, list sentences not None):
        """Return the best hypothesis of each sentence, without taking the GIL in between."""
        cdef vector[PyObject*] waiting
        cdef Words words
        for words in sentences:
            waiting.push_back(<PyObject*> <Words?> words)
        cdef vector[Outcome] outcomes = vector[Outcome](waiting.size())
        cdef size_t each
        with nogil:
            for each in range(waiting.size()):
                self.finish(<Words> waiting[each])
                note_outcome(self.states.front(), <Words> waiting[each], &outcomes[each])
        return [as_hypothesis(&outcomes[each]) for each in range(outcomes.size())]

    def follow(self, Words words not None, const int[:, ::1] moves, chosen=()):
        """Make the given moves, with the `chosen` alternatives. Return None if one is illegal."""
        cdef vector[Move] path
        self.trace(words, moves, chosen, path)
        if path.size() < <size_t> moves.shape[0]:
            return None
        cdef const State* state = self.as_chosen(self.start(words, 0))
        for move in path:
            state = self.force(state, move)
        return hypothesis(state, words)

    def derivations(self, Words words not None):
        """Return the moves of each state in the final beam, best first."""
        cdef const State* state
        cdef size_t each
        self.finish(words)
        found = []
        for each in range(self.states.size()):
            state, moves = self.states[each], []
            while state and state.move.kind != NO_MOVE:
                moves.append((<int> state.move.kind, state.move.label))
                state = state.previous
            found.append((hypothesis(self.states[each], words), moves[::-1]))
        return found

    def walk(self, Words words not None, const int[:, ::1] moves, chosen=()):
        """Describe each move: the top and front words before it, its arc, and the score after."""
        cdef vector[Move] path
        self.trace(words, moves, chosen, path)
        cdef const State* state = self.as_chosen(self.start(words, 0))
        rows = []
        for move in path:
            before = state.stack.node.word, state.buffer.node.word if state.buffer else None
            state = self.force(state, move)
            arc = (state.dependent, state.head) if is_arc(move.kind) else None
            rows.append((*before, arc, total_score(state)))
        return rows

    cdef const State* start(self, Words words, uint64_t dropout_seed) except NULL nogil:
        self.arena.clear()
        self.model.start(words.at, dropout_seed)
        self.rescorer.start(words.at, dropout_seed)
        self.alternatives = words.alternatives.data()
        self.ends = words.ends.data() if words.ends.size() else NULL
        cdef State* first = self.system.initial(self.arena, words.length)
        self.states.assign(1, first)
        if self.ends == NULL:
            return first
        # The readings of the first word need a common ancestor, which has not seen it yet.
        cdef State* origin = self.system.initial(self.arena, words.length)
        origin.furthest, first.previous = 0, origin
        cdef int each
        for each in range(self.ends[1]):
            self.states.push_back(self.reread(first, each))
        return first

    cdef int finish(self, Words words) except -1 nogil:
        self.start(words, 0)
        while self.advance():
            pass
        return 0

    cdef int advance(self) except -1 nogil:
        """Take one step, and return false if every state was final. Final states stay."""
        cdef bint moved = False
        cdef Candidate* candidate
        cdef size_t each
        cdef int legal
        self.candidates.offered.clear()
        self.candidates.floor = -INFINITY
        for each in range(self.states.size()):
            note_work(&self.work, WORK_PER_STATE)
            legal = self.system.legal(self.states[each])
            if legal:
                moved = True
                self.model.propose(self.states[each], legal, self.candidates)
            else:
                self.candidates.offer(self.states[each], Move(NO_MOVE, NO_LABEL), 0)
        self.candidates.keep_best(self.pool)
        for each in range(self.candidates.offered.size()):
            candidate = &self.candidates.offered[each]
            if candidate.move.kind != NO_MOVE:
                note_work(&self.work, WORK_PER_STATE)
                candidate.state = self.extend(candidate.state, candidate.move, candidate.move_score)
                candidate.score = total_score(candidate.state)
        for each in range(self.candidates.offered.size() if self.ends else 0):
            self.offer_readings(self.candidates.offered[each].state)
        self.candidates.keep_best(self.candidates.offered.size())
        self.keep_distinct()
        return moved

    cdef int offer_readings(self, const State* state) except -1 nogil:
        cdef const State* other
        cdef int each
        if has_new_front(state):
            for each in range(self.ends[state.furthest - 1], self.ends[state.furthest]):
                other = self.reread(state, each)
                self.candidates.offered.push_back(Candidate(
                    total_score(other), self.candidates.offered.size(), other, other.move, 0
                ))
        return 0

    cdef const State* reread(self, const State* state, int alternative) except NULL nogil:
        """Copy a state with another reading of its new front word, which no score has read yet."""
        cdef State* other = <State*> allocate(self.arena, sizeof(State))
        cdef Node* node = <Node*> allocate(self.arena, sizeof(Node))
        other[0], node[0] = state[0], state.buffer.node[0]
        node.reading = self.alternatives[alternative].slot
        other.buffer = link(self.arena, node, NO_LABEL, state.buffer.next)
        other.transition_score += self.alternatives[alternative].score
        return other

    cdef int keep_distinct(self) except -1 nogil:
        """Fill the beam. With `merge`, keep only the best of states with the same signature."""
        cdef const State* state
        cdef uint64_t signature, outline
        cdef size_t each, kept = 0, variants = 0
        cdef bint is_variant
        self.states.clear()
        self.signatures.clear()
        self.outlines.clear()
        for each in range(self.candidates.offered.size()):
            state = self.candidates.offered[each].state
            is_variant = False
            if self.merge and state.buffer:
                note_work(&self.work, self.signatures.size())
                signature = signature_of(state, True)
                if contains(self.signatures, signature):
                    continue
                self.signatures.push_back(signature)
                if self.ends:
                    outline = signature_of(state, False)
                    is_variant = variants < self.variants and contains(self.outlines, outline)
                    self.outlines.push_back(outline)
            self.states.push_back(state)
            variants, kept = variants + is_variant, kept + (not is_variant)
            if kept == self.width:
                break
        return 0

    cdef const State* extend(
        self, const State* state, Move move, float move_score
    ) except NULL nogil:
        cdef State* after = self.system.apply(self.arena, state, move)
        after.transition_score += move_score
        self.rescorer.rescore(after)
        return after

    cdef const State* force(self, const State* state, Move move) except NULL nogil:
        return self.as_chosen(self.extend(state, move, self.model.score(state, move)))

    cdef const State* as_chosen(self, const State* state) except NULL nogil:
        if has_new_front(state) and self.chosen[state.furthest] >= 0:
            return self.reread(state, self.chosen[state.furthest])
        return state

    cdef const State* trace(
        self, Words words, const int[:, ::1] moves, chosen, vector[Move]& path
    ) except NULL:
        """Make the moves up to the first illegal one, unscored, and add them to `path`."""
        cdef const State* state = self.start(words, 0)
        cdef Move move
        cdef size_t number
        self.chosen.assign(words.length + 1, -1)
        for number in chosen:
            self.chosen[words.at[words.alternatives.at(number).slot].position] = number
        for step in range(moves.shape[0]):
            move = Move(<MoveKind> moves[step, 0], moves[step, 1])
            if not allows(self.system.legal(state), move.kind):
                break
            state = self.system.apply(self.arena, state, move)
            path.push_back(move)
        return state


cdef inline bint contains(vector[uint64_t]& keys, uint64_t key) noexcept nogil:
    return find(keys.begin(), keys.end(), key) != keys.end()


cdef inline uint64_t signature_of(const State* state, bint with_readings) noexcept nogil:
    """Hash what most decides the moves to come, leaving out the arcs of finished words.

    Without merging, the beam fills with states that differ only in some old arc or label.
    """
    return hash_list(state.buffer, 2, with_readings, hash_list(state.stack, 6, with_readings, 0))


cdef inline uint64_t hash_list(
    const Cell* cell, int depth, bint with_readings, uint64_t key
) noexcept nogil:
    """Hash the labels of a list's first word and of its dependents, and the words that follow."""
    key = mix(key, <uint64_t> cell.node.label_set[0] << 32 | cell.node.label_set[1])
    key = mix(key, cell.label)
    cdef int word
    while cell and depth:
        word = cell.node.reading if with_readings else cell.node.word
        key = mix(key, 2 * word + (cell.label == NO_LABEL))
        cell, depth = cell.next, depth - 1
    return key


cdef object hypothesis(const State* state, Words words):
    cdef Outcome outcome
    note_outcome(state, words, &outcome)
    return as_hypothesis(&outcome)


cdef int note_outcome(const State* state, Words words, Outcome* outcome) except -1 nogil:
    outcome.last = state[0]
    outcome.heads.assign(words.length, -1)
    outcome.labels.assign(words.length, NO_LABEL)
    cdef int each
    while state:
        if words.ends.size() and has_new_front(state):
            for each in range(words.ends[state.furthest - 1], words.ends[state.furthest]):
                if words.alternatives[each].slot == state.buffer.node.reading:
                    outcome.alternatives.push_back(each)
        if is_arc(state.move.kind):
            outcome.heads[state.dependent - 1] = state.head
            outcome.labels[state.dependent - 1] = state.move.label
        state = state.previous
    return 0


cdef object as_hypothesis(const Outcome* outcome):
    cdef const State* last = &outcome.last
    arcs = tuple(outcome.heads), tuple(outcome.labels)
    scores = total_score(last), last.settled, last.provisional
    return Hypothesis(*arcs, *scores, tuple(outcome.alternatives)[::-1])
