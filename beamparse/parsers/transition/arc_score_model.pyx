"""Adding scores for arcs that were computed elsewhere to the score of each move.

An arc's score arrives only when the arc is made, so a state that has thrown a good arc away would
look no worse until it is too late. Each state therefore also has a future-cost heuristic: the sum
of the best score that is still open to each headless word. It is zero in a final state, so it only
steers the search.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from beamparse.linear.words cimport Word
from beamparse.parsers.transition.beam cimport Candidates, MoveModel
from beamparse.parsers.transition.state cimport (
    NO_LABEL,
    NO_MOVE,
    Arena,
    Cell,
    Move,
    MoveKind,
    State,
    is_arc,
)
from beamparse.parsers.transition.systems cimport TransitionSystem, allows

# Two words on the stack can meet again only by a swap or the like, and often not at all.
cdef float SHARE_AFTER_DETOUR = 0.5


cdef enum Place:
    GONE
    STACK
    BUFFER


@cython.final
cdef class ArcScoreModel(MoveModel):
    """Wraps a transition model, and adds arc scores and their future cost to its moves.

    `bottom_up` says that a word waits on the stack for its dependents before it gets its head.
    """

    cdef MoveModel model
    cdef TransitionSystem system
    cdef bint bottom_up
    cdef Arena scratch
    cdef Candidates proposed
    cdef const int[:, ::1] heads
    cdef const float[:, :, ::1] scores
    cdef const int[:, ::1] best_labels
    cdef vector[Place] places

    def __init__(self, MoveModel model, TransitionSystem system, bint bottom_up):
        self.model, self.system, self.bottom_up = model, system, bottom_up
        self.scratch, self.proposed = Arena(), Candidates()
        self.proposed.margin = INFINITY

    def use(self, heads, scores):
        """Set the next sentence's candidate heads for each word, and their scores by label."""
        self.heads, self.scores, self.best_labels = heads, scores, scores.argmax(2).astype("intc")

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        self.model.start(words, dropout_seed)

    cdef int propose(self, const State* state, int legal, Candidates candidates) except -1 nogil:
        self.proposed.offered.clear()
        self.proposed.floor = -INFINITY
        self.model.propose(state, legal, self.proposed)
        cdef double before = self.future_cost(state)
        cdef int kind
        for kind in range(<int> NO_MOVE):
            if allows(legal, <MoveKind> kind):
                self.propose_kind(state, <MoveKind> kind, before, candidates)
        return 0

    cdef int propose_kind(
        self, const State* state, MoveKind kind, double before, Candidates candidates
    ) except -1 nogil:
        """Offer a move with the model's own labels, and with the label of the best arc score."""
        cdef const State* after = self.preview(state, kind)
        cdef double change = self.future_cost(after) - before
        cdef int rank = self.rank_of(after)
        cdef int favourite = self.best_labels[after.dependent - 1, rank] if rank >= 0 else NO_LABEL
        cdef double score
        cdef size_t each
        cdef Move move
        for each in range(self.proposed.offered.size()):
            move, score = self.proposed.offered[each].move, self.proposed.offered[each].move_score
            if move.kind == kind:
                score = score + change + self.arc_score(after, move.label)
                candidates.offer(state, move, score)
                favourite = NO_LABEL if move.label == favourite else favourite
        if favourite != NO_LABEL and self.model.permits(state, Move(kind, favourite)):
            score = self.model.score(state, Move(kind, favourite))
            score += change + self.arc_score(after, favourite)
            candidates.offer(state, Move(kind, favourite), score)
        return 0

    cdef float score(self, const State* state, Move move) except? -1 nogil:
        cdef const State* after = self.preview(state, move.kind)
        cdef double change = self.future_cost(after) - self.future_cost(state)
        return self.model.score(state, move) + change + self.arc_score(after, move.label)

    cdef const State* preview(self, const State* state, MoveKind kind) except NULL nogil:
        self.scratch.clear()
        return self.system.apply(self.scratch, state, Move(kind, 0 if is_arc(kind) else NO_LABEL))

    cdef int rank_of(self, const State* after) noexcept nogil:
        """Find the last move's head among its word's candidates, or return -1."""
        cdef int rank
        if is_arc(after.move.kind):
            for rank in range(self.heads.shape[1]):
                if self.heads[after.dependent - 1, rank] == after.head:
                    return rank
        return -1

    cdef float arc_score(self, const State* after, int label) noexcept nogil:
        cdef int rank = self.rank_of(after)
        return self.scores[after.dependent - 1, rank, label] if rank >= 0 else 0

    cdef double future_cost(self, const State* state) except? -1 nogil:
        self.places.assign(self.heads.shape[0] + 1, GONE)
        self.mark(state.stack, STACK)
        self.mark(state.buffer, BUFFER)
        return self.open_scores(state.stack) + self.open_scores(state.buffer)

    cdef void mark(self, const Cell* cell, Place place) noexcept nogil:
        while cell:
            self.places[cell.node.word], cell = place, cell.next

    cdef double open_scores(self, const Cell* cell) noexcept nogil:
        cdef double total = 0
        while cell:
            if cell.node.word and cell.label == NO_LABEL:
                total += self.best_open_score(cell.node.word)
            cell = cell.next
        return total

    cdef float best_open_score(self, int word) noexcept nogil:
        cdef float best = 0
        cdef int rank, label
        for rank in range(self.heads.shape[1]):
            label = self.best_labels[word - 1, rank]
            best = max(best, self.scores[word - 1, rank, label] * self.openness(word, rank))
        return best

    cdef inline float openness(self, int word, int rank) noexcept nogil:
        cdef int head = self.heads[word - 1, rank]
        if self.places[head] == STACK and self.places[word] == STACK:
            return 1 if self.bottom_up and head < word else SHARE_AFTER_DETOUR
        return self.places[head] != GONE
