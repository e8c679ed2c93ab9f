"""The transition model: a linear score for each move, from the words around the focus."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport binary_search
from libcpp.vector cimport vector

from beamparse.linear.difference cimport Difference
from beamparse.linear.features cimport NO_COLUMN, Features, all_slots
from beamparse.linear.weights cimport LANES, Weights
from beamparse.linear.words cimport NO_WORD, Word
from beamparse.parsers.transition.beam cimport Candidates, MoveModel
from beamparse.parsers.transition.slots cimport (
    after,
    distance,
    label_of,
    outermost,
    position_of,
    word_of,
)
from beamparse.parsers.transition.state cimport (
    LEFT,
    LEFT_ARC,
    NO_LABEL,
    NO_MOVE,
    RIGHT,
    RIGHT_ARC,
    Cell,
    Move,
    MoveKind,
    State,
    is_arc,
    total_score,
)
from beamparse.parsers.transition.systems cimport allows

from beamparse.linear.weights import in_whole_lanes


cpdef enum WordSlot:
    # Stack and buffer; then h for head, l and r for outermost dependents, 2 for the next one.
    S0, S1, S2, B0, B1, B2, B3
    S0H, S0H2, S0L, S0L2, S0R, S0R2, B0L, B0L2, B0R, B0R2, S1L, S1R
    S0_START, B0_START


cpdef enum ValueSlot:
    S0__LABEL = B0_START + 1
    S0H__LABEL, S0L__LABEL, S0L2__LABEL, S0R__LABEL, S0R2__LABEL
    B0L__LABEL, B0L2__LABEL, B0R__LABEL, B0R2__LABEL, S1L__LABEL, S1R__LABEL
    S0__LEFT_VALENCY, S0__RIGHT_VALENCY, B0__LEFT_VALENCY, B0__RIGHT_VALENCY
    S0__LEFT_LABELS, S0__RIGHT_LABELS, B0__LEFT_LABELS, B0__RIGHT_LABELS
    DISTANCE, MOVE1, MOVE2, MOVE3


cdef enum:
    SLOT_COUNT = MOVE3 + 1


def row_width(int label_count):
    """Count a row's columns: the moves, then the labels of left-arc, then those of right-arc."""
    return LANES + in_whole_lanes(2 * label_count)


cdef class TransitionModel(MoveModel):
    """`label_lists[label_filter[head tag, dependent tag]]` are the labels an arc may have.

    The last `added_labels` came after the weights were first learned. Their columns follow all
    others in pairs, so that no older weight has to move.
    """

    cdef readonly Features features
    cdef const Word* words
    cdef const int[:, ::1] label_filter
    cdef vector[vector[int]] label_lists
    cdef int label_count, first_labels
    cdef size_t labels_per_arc
    cdef vector[float] row, as_stored
    cdef int slots[<int> SLOT_COUNT]

    def __init__(
        self, groups, Weights weights, int label_count, label_filter, label_lists,
        size_t labels_per_arc, int memo_bits, double dropout, int added_labels=0,
    ):
        if not 0 <= added_labels <= label_count:
            raise ValueError("more labels were added than there are")
        self.first_labels = label_count - added_labels
        self.as_stored.resize(row_width(label_count))
        self.row.resize(row_width(label_count))
        self.features = Features(groups, weights, LANES, self.row.size(), memo_bits, dropout)
        self.label_filter, self.label_lists = label_filter, label_lists
        self.label_count, self.labels_per_arc = label_count, labels_per_arc

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        self.words = words
        self.features.start(words, dropout_seed)

    cdef int propose(self, const State* state, int legal, Candidates candidates) except -1 nogil:
        cdef int kind
        self.score_row(state)
        for kind in range(<int> NO_MOVE):
            if not allows(legal, <MoveKind> kind):
                continue
            if is_arc(<MoveKind> kind):
                self.propose_labels(state, <MoveKind> kind, candidates)
            else:
                candidates.offer(state, Move(<MoveKind> kind, NO_LABEL), self.row[kind])
        return 0

    cdef inline int score_row(self, const State* state) except -1 nogil:
        fill_slots(state, self.slots)
        self.features.score_row(self.slots, self.row.data())
        if self.first_labels == self.label_count:
            return 0
        self.as_stored = self.row
        cdef int label
        cdef Move left, right
        for label in range(self.label_count):
            left, right = Move(LEFT_ARC, label), Move(RIGHT_ARC, label)
            self.row[self.label_column(left)] = self.as_stored[self.stored_column(left)]
            self.row[self.label_column(right)] = self.as_stored[self.stored_column(right)]
        return 0

    cdef int propose_labels(
        self, const State* state, MoveKind kind, Candidates candidates
    ) except -1 nogil:
        """Offer only the best few labels, or one arc would crowd every other out of the beam."""
        cdef const vector[int]* labels = self.labels_for(state, kind)
        cdef float* scores = &self.row[self.label_column(Move(kind, 0))]
        cdef float move_score
        cdef int best
        for _ in range(min(self.labels_per_arc, labels.size())):
            best = best_label(scores, labels)
            move_score, scores[best] = self.row[<int> kind] + scores[best], -INFINITY
            if total_score(state) + move_score < candidates.floor:
                break
            candidates.offer(state, Move(kind, best), move_score)
        return 0

    cdef inline const vector[int]* labels_for(
        self, const State* state, MoveKind kind
    ) noexcept nogil:
        cdef int top = self.words[state.stack.node.reading].tag
        cdef int front = self.words[state.buffer.node.reading].tag
        return &self.label_lists[
            self.label_filter[top, front] if kind == RIGHT_ARC else self.label_filter[front, top]
        ]

    cdef bint permits(self, const State* state, Move move) noexcept nogil:
        cdef const vector[int]* labels = self.labels_for(state, move.kind)
        return binary_search(labels.const_begin(), labels.const_end(), move.label)

    cdef float score(self, const State* state, Move move) except? -1 nogil:
        self.score_row(state)
        cdef float score = self.row[<int> move.kind]
        return score + self.row[self.label_column(move)] if is_arc(move.kind) else score

    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil:
        fill_slots(state.previous, self.slots)
        cdef int column = self.stored_column(state.move)
        return self.features.count(
            self.slots, all_slots(), state.move.kind, column, sign, difference
        )

    cdef inline int label_column(self, Move move) noexcept nogil:
        if move.kind == LEFT_ARC:
            return LANES + move.label
        return LANES + self.label_count + move.label if move.kind == RIGHT_ARC else NO_COLUMN

    cdef inline int stored_column(self, Move move) noexcept nogil:
        if not is_arc(move.kind):
            return NO_COLUMN
        if move.label >= self.first_labels:
            return LANES + 2 * move.label + (move.kind == RIGHT_ARC)
        return LANES + move.label + (self.first_labels if move.kind == RIGHT_ARC else 0)


cdef inline int best_label(const float* scores, const vector[int]* labels) noexcept nogil:
    cdef int best = labels.front(), label
    cdef float highest = scores[best]
    for label in labels.const_data()[1:labels.size()]:
        best = label if scores[label] > highest else best
        highest = max(highest, scores[label])
    return best


cdef void fill_slots(const State* state, int* slots) noexcept nogil:
    cdef const Cell* s0 = state.stack
    cdef const Cell* b0 = state.buffer
    cdef const Cell* s0h = s0.next if s0.label != NO_LABEL else NULL
    fill_run(slots + <int> S0, s0, 3)
    fill_run(slots + <int> B0, b0, 4)
    slots[<int> S0H], slots[<int> S0__LABEL] = word_of(s0h), s0.label
    slots[<int> S0H2] = word_of(s0h.next) if label_of(s0h) != NO_LABEL else NO_WORD
    slots[<int> S0H__LABEL] = label_of(s0h)
    fill_two(slots + <int> S0L, slots + <int> S0L__LABEL, outermost(s0, LEFT))
    fill_two(slots + <int> S0R, slots + <int> S0R__LABEL, outermost(s0, RIGHT))
    fill_two(slots + <int> B0L, slots + <int> B0L__LABEL, outermost(b0, LEFT))
    fill_two(slots + <int> B0R, slots + <int> B0R__LABEL, outermost(b0, RIGHT))
    cdef int side
    for side in range(2):
        slots[S1L + side] = word_of(outermost(s0.next, side))
        slots[S1L__LABEL + side] = label_of(outermost(s0.next, side))
        slots[S0__LEFT_VALENCY + side] = s0.node.valency[side]
        slots[B0__LEFT_VALENCY + side] = b0.node.valency[side] if b0 else 0
        slots[S0__LEFT_LABELS + side] = s0.node.label_set[side]
        slots[B0__LEFT_LABELS + side] = b0.node.label_set[side] if b0 else 0
    slots[<int> S0_START] = s0.node.leftmost
    slots[<int> B0_START] = b0.node.leftmost if b0 else NO_WORD
    slots[<int> DISTANCE] = distance(position_of(s0), position_of(b0))
    cdef int slot
    for slot in range(<int> MOVE1, MOVE3 + 1):
        slots[slot] = state.move.kind + <int> NO_MOVE * (state.move.label + 2)
        state = state.previous if state.previous else state


cdef inline void fill_run(int* words, const Cell* cell, int count) noexcept nogil:
    cdef int each
    for each in range(count):
        words[each], cell = word_of(cell), after(cell)


cdef inline void fill_two(int* words, int* labels, const Cell* cell) noexcept nogil:
    fill_run(words, cell, 2)
    labels[0], labels[1] = label_of(cell), label_of(after(cell))
