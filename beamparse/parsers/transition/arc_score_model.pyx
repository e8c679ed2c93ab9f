"""Adding scores for arcs that were computed elsewhere to the score of each move.

An arc's score arrives only when the arc is made, so a state that has thrown a good arc away would
look no worse until it is too late. Each state therefore also has a future-cost heuristic: the sum
of the best score that is still open to each headless word. It is zero in a final state, so it only
steers the search.

A move changes the place of only a few words, so only the change of that sum is worked out. That
keeps the time of a move the same, however long the sentence is.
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


cdef struct Standing:
    # A word in the state that is in focus.
    const Cell* cell  # NULL once it is gone.
    Place place
    Place scored_place  # Its place when the words that it may head were last scored.
    float open_score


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
    cdef vector[vector[int]] possible_dependents
    cdef const Cell* stack  # These two are the lists of the state in focus.
    cdef const Cell* buffer
    cdef vector[Standing] standings
    cdef vector[int] moved

    def __init__(self, MoveModel model, TransitionSystem system, bint bottom_up):
        self.model, self.system, self.bottom_up = model, system, bottom_up
        self.scratch, self.proposed = Arena(), Candidates()
        self.proposed.margin = INFINITY

    def use(self, heads, scores):
        """Set the next sentence's candidate heads for each word, and their scores by label."""
        self.heads, self.scores, self.best_labels = heads, scores, scores.argmax(2).astype("intc")
        self.possible_dependents.assign(self.heads.shape[0] + 1, vector[int]())
        cdef int word, rank
        for word in range(self.heads.shape[0]):
            for rank in range(self.heads.shape[1]):
                self.possible_dependents[self.heads[word, rank]].push_back(word + 1)

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        self.model.start(words, dropout_seed)
        self.stack = self.buffer = NULL
        self.standings.assign(self.heads.shape[0] + 1, Standing(NULL, GONE, GONE, 0))

    cdef int propose(self, const State* state, int legal, Candidates candidates) except -1 nogil:
        self.proposed.offered.clear()
        self.proposed.floor = -INFINITY
        self.model.propose(state, legal, self.proposed)
        cdef int kind
        for kind in range(<int> NO_MOVE):
            if allows(legal, <MoveKind> kind):
                self.propose_kind(state, <MoveKind> kind, candidates)
        return 0

    cdef int propose_kind(
        self, const State* state, MoveKind kind, Candidates candidates
    ) except -1 nogil:
        """Offer a move with the model's own labels, and with the label of the best arc score."""
        cdef const State* after = self.preview(state, kind)
        cdef double change = self.future_change(state, after)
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
        cdef double change = self.future_change(state, after)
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

    cdef double future_change(self, const State* state, const State* after) except? -1 nogil:
        self.focus(state)
        cdef double change = self.focus(after)
        self.focus(state)  # The next preview takes the memory of this one.
        return change

    cdef double focus(self, const State* state) except? -1 nogil:
        """Turn to another state, and return by how much its future cost exceeds the last one's."""
        cdef const Cell* same_stack = self.shared_tail(state.stack)
        cdef const Cell* same_buffer = self.shared_tail(state.buffer)
        self.moved.clear()
        self.mark(self.stack, same_stack, GONE)
        self.mark(self.buffer, same_buffer, GONE)
        self.stack, self.buffer = state.stack, state.buffer
        self.mark(self.stack, same_stack, STACK)
        self.mark(self.buffer, same_buffer, BUFFER)
        cdef double change = 0
        cdef int word, dependent
        for word in self.moved:
            change += self.rescore(word)
            if self.standings[word].place != self.standings[word].scored_place:
                self.standings[word].scored_place = self.standings[word].place
                for dependent in self.possible_dependents[word]:
                    change += self.rescore(dependent)
        return change

    cdef const Cell* shared_tail(self, const Cell* cell) noexcept nogil:
        while cell and self.standings[cell.node.word].cell != cell:
            cell = cell.next
        return cell

    cdef int mark(self, const Cell* cell, const Cell* end, Place place) except -1 nogil:
        while cell != end:
            self.standings[cell.node.word].cell = <const Cell*> NULL if place == GONE else cell
            self.standings[cell.node.word].place = place
            self.moved.push_back(cell.node.word)
            cell = cell.next
        return 0

    cdef double rescore(self, int word) noexcept nogil:
        """Bring a word's open score up to date, and return the change."""
        cdef Standing* standing = &self.standings[word]
        cdef double before = standing.open_score
        cdef bint is_headless = word and standing.cell and standing.cell.label == NO_LABEL
        standing.open_score = self.best_open_score(word) if is_headless else 0
        return standing.open_score - before

    cdef float best_open_score(self, int word) noexcept nogil:
        cdef float best = 0
        cdef int rank, label
        for rank in range(self.heads.shape[1]):
            label = self.best_labels[word - 1, rank]
            best = max(best, self.scores[word - 1, rank, label] * self.openness(word, rank))
        return best

    cdef inline float openness(self, int word, int rank) noexcept nogil:
        cdef int head = self.heads[word - 1, rank]
        if self.standings[head].place == STACK and self.standings[word].place == STACK:
            return 1 if self.bottom_up and head < word else SHARE_AFTER_DETOUR
        return self.standings[head].place != GONE
