"""Searching with the gold derivation at hand, to find where the model should be corrected."""

from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from beamparse.linear.difference cimport Difference
from beamparse.linear.words cimport Word, Words
from beamparse.parsers.transition.beam cimport Beam, Rescorer, hypothesis
from beamparse.parsers.transition.state cimport (
    NO_MOVE,
    Move,
    State,
    has_new_front,
    is_arc,
    total_score,
)


cdef struct Violation:
    const State* gold
    const State* rival


cdef class CostAugmented(Rescorer):
    """Adds a cost to wrong arcs, so that gold has to win by a margin (Taskar et al. 2005)."""

    cdef Rescorer rescorer
    cdef double cost
    cdef vector[int] gold_heads, gold_labels

    def __init__(self, Rescorer rescorer):
        self.rescorer = rescorer

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        self.rescorer.start(words, dropout_seed)

    cdef int rescore(self, State* state) except -1 nogil:
        cdef int word = state.dependent - 1
        if is_arc(state.move.kind):
            state.settled += 0.5 * self.cost * (state.head != self.gold_heads[word])
            state.settled += 0.5 * self.cost * (state.move.label != self.gold_labels[word])
        return self.rescorer.rescore(state)

    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil:
        return self.rescorer.count(state, sign, difference)


cdef class TrainingBeam(Beam):
    cdef CostAugmented costs
    cdef vector[Move] path

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.rescorer = self.costs = CostAugmented(self.rescorer)

    def violation(
        self, Words words not None, const int[:, ::1] moves, bint early, double cost,
        uint64_t dropout_seed, chosen=(),
    ):
        """Return a gold state, the state that beat it, and the difference of their features.

        With `early`, at the step where gold leaves the beam (Collins & Roark 2004); else where
        it is furthest behind (Huang, Fayong & Guo 2012). None if gold wins, or if it takes more
        swaps than search may make. Gold has the `chosen` alternatives.
        """
        self.path.clear()
        cdef const State* goal = self.trace(words, moves, chosen, self.path)
        if self.path.size() < <size_t> moves.shape[0]:
            return None
        self.costs.gold_heads, self.costs.gold_labels = hypothesis(goal, words)[:2]
        self.costs.cost = cost
        cdef Difference difference = Difference()
        cdef Violation found
        with nogil:
            self.find(self.in_beam(self.as_chosen(self.start(words, dropout_seed))), early, &found)
            self.count(found, difference)
        if found.gold == found.rival:
            return None
        return hypothesis(found.gold, words), hypothesis(found.rival, words), difference

    cdef int find(self, const State* gold, bint early, Violation* found) except -1 nogil:
        cdef Violation worst = Violation(gold, gold), latest = worst
        cdef const State* survivor
        cdef size_t step = 0
        while (not early or self.holds(gold)) and (self.advance() or step < self.path.size()):
            if step < self.path.size():
                survivor = self.successor(gold, self.path[step])
                gold = survivor if survivor else self.force(gold, self.path[step])
                step += 1
            latest = Violation(gold, self.states.front())
            if latest.rival != gold and (worst.rival == worst.gold or lead(latest) >= lead(worst)):
                worst = latest
        found[0] = latest if early or latest.rival == gold else worst
        return 0

    cdef const State* successor(self, const State* gold, Move move) noexcept nogil:
        cdef const State* state
        for state in self.states:
            if state.previous == gold and state.move.kind == move.kind:
                if state.move.label == move.label and self.is_as_chosen(state):
                    return state
        return NULL

    cdef const State* in_beam(self, const State* first) noexcept nogil:
        """Find the beam's own copy of an initial state."""
        cdef const State* state
        for state in self.states:
            if state.buffer.node.reading == first.buffer.node.reading:
                return state
        return first

    cdef bint is_as_chosen(self, const State* state) noexcept nogil:
        if not has_new_front(state):
            return True
        cdef int chosen = self.chosen[state.furthest]
        return state.buffer.node.reading == (
            self.alternatives[chosen].slot if chosen >= 0 else state.furthest
        )

    cdef bint holds(self, const State* gold) noexcept nogil:
        cdef const State* state
        for state in self.states:
            if state == gold:
                return True
        return False

    cdef int count(self, Violation found, Difference difference) except -1 nogil:
        """Count both derivations from where they part; before that they cancel."""
        cdef const State* gold = found.gold
        cdef const State* rival = found.rival
        cdef int gold_ahead = depth(gold) - depth(rival)
        while gold != rival:
            if gold_ahead >= 0:
                gold, gold_ahead = self.count_move(gold, 1, difference), gold_ahead - 1
            else:
                rival, gold_ahead = self.count_move(rival, -1, difference), gold_ahead + 1
        return difference.merge()

    cdef const State* count_move(
        self, const State* state, int sign, Difference difference
    ) except NULL nogil:
        if state.move.kind != NO_MOVE:
            self.model.count(state, sign, difference)
            self.rescorer.count(state, sign, difference)
        return state.previous


cdef inline double lead(Violation violation) noexcept nogil:
    return total_score(violation.rival) - total_score(violation.gold)


cdef int depth(const State* state) noexcept nogil:
    cdef int moves = 0
    while state.previous:
        state, moves = state.previous, moves + 1
    return moves
