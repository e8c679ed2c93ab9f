"""The completion model (Bohnet & Kuhn, section 4): graph factors over the partial tree.

Every arc carries its factors from the moment it is made, with NO_WORD for the members that are
missing. As they arrive, only the factors that read them are scored again. The arcs to a word's
dependents are provisional until the word is closed, and settled from then on.
"""

cimport cython
from libc.stdint cimport uint64_t

from beamparse.linear.difference cimport Difference
from beamparse.linear.features cimport Features, all_slots
from beamparse.linear.weights cimport Weights
from beamparse.linear.words cimport Word
from beamparse.parsers.transition.beam cimport Rescorer
from beamparse.parsers.transition.slots cimport distance, label_of, outermost, position_of, word_of
from beamparse.parsers.transition.state cimport LEFT, RIGHT, Cell, Node, Rewrite, State

from beamparse.linear.weights import in_whole_lanes


cpdef enum WordSlot:
    H, D  # Head and dependent.
    CI  # Figure 3: the next sibling towards the head,
    CMI, CMO  # and d's outermost dependents, towards the head and away from it.
    HO  # Figure 4: h's outermost dependent on the other side.
    CH1, CH2  # Figure 5: h's first two other dependents.
    CM1, CM2  # Figure 6: d's first two dependents. Mirrored, both count from the right.
    TMO  # Figure 7: cmo's own outermost dependent, further the same way.


cpdef enum ValueSlot:
    # The labels follow the order of the words, from CI on.
    CI__LABEL = TMO + 1
    CMI__LABEL, CMO__LABEL, HO__LABEL, CH1__LABEL, CH2__LABEL, CM1__LABEL, CM2__LABEL, TMO__LABEL
    DIRECTION, DISTANCE, CI__DISTANCE
    CMI__PLACE, CH1__PLACE, CH2__PLACE, CM1__PLACE, CM2__PLACE


cdef enum:
    SLOT_COUNT = CM2__PLACE + 1
    LEADING = 3  # So many dependents hold two others, whichever of them is d.


@cython.final
cdef class CompletionModel(Rescorer):
    """Scores the factors. A row has a column for the bare factor, and one for each label."""

    cdef readonly Features features
    cdef bint is_mirrored
    cdef bint reads_other_side, reads_leading

    def __init__(
        self, groups, Weights weights, int label_count, int memo_bits, double dropout,
        bint is_mirrored,
    ):
        self.is_mirrored = is_mirrored
        cdef int width = in_whole_lanes(1 + label_count)
        self.features = Features(groups, weights, 1, width, memo_bits, dropout)
        read = {slot for group in groups for slot in group["slots"]}
        self.reads_other_side = not read.isdisjoint([HO, HO__LABEL])
        self.reads_leading = not read.isdisjoint(
            [CH1, CH2, CH1__LABEL, CH2__LABEL, CH1__PLACE, CH2__PLACE]
        )

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        self.features.start(words, dropout_seed)

    cdef int rescore(self, State* state) except -1 nogil:
        cdef Rewrite rewrite
        cdef double change
        for rewrite in state.rewrites[:state.rewrite_count]:
            change = self.compare(rewrite, 1, None)
            rewrite.after.provisional += change
            state.provisional += change
        if state.closed:
            state.settled += state.closed.provisional
            state.provisional -= state.closed.provisional
        return 0

    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil:
        cdef int each
        for each in range(state.rewrite_count):
            self.compare(state.rewrites[each], sign, difference)
        return 0

    cdef double compare(self, Rewrite head, int sign, Difference difference) except? -1 nogil:
        """Return how much a move changed the score of the factors of one head's arcs."""
        cdef int now[<int> SLOT_COUNT]
        cdef int then[<int> SLOT_COUNT]
        cdef double change = 0
        cdef uint64_t changed
        cdef const Cell* old
        cdef const Cell* arc
        cdef int side
        cdef bint is_grown = valency(head.after) > valency(head.before)
        cdef bint changes_all
        for side in range(2):
            old, arc = head.before.dependents[side], head.after.dependents[side]
            changes_all = is_grown and self.concerns_every_arc(head, side)
            # Where the two lists meet, the rest is the same, which keeps a long list cheap.
            while arc and (changes_all or arc != old):
                if not is_grown and old.node == arc.node:
                    old, arc = old.next, arc.next  # Only a sibling's own dependents changed.
                    continue
                fill_slots(head.after, arc, side, self.is_mirrored, now)
                changed = all_slots()
                if position_of(old) == arc.node.word:
                    fill_slots(head.before, old, side, self.is_mirrored, then)
                    changed, old = changed_slots(then, now), old.next
                    change += self.weigh(then, changed, arc.label, -sign, difference)
                change += self.weigh(now, changed, arc.label, sign, difference)
                arc = arc.next
        return change

    cdef bint concerns_every_arc(self, Rewrite head, int side) noexcept nogil:
        """Tell whether a new dependent is one that the factors of all arcs on this side read."""
        cdef const Cell* then[<int> LEADING]
        cdef const Cell* now[<int> LEADING]
        cdef int rank
        if self.reads_leading:
            find_leading(head.before, self.is_mirrored and side == LEFT, then)
            find_leading(head.after, self.is_mirrored and side == LEFT, now)
            for rank in range(<int> LEADING):
                if word_of(then[rank]) != word_of(now[rank]):
                    return True
        return self.reads_other_side and (
            word_of(head.before.dependents[1 - side]) != word_of(head.after.dependents[1 - side])
        )

    cdef double weigh(
        self, const int* slots, uint64_t changed, int label, int sign, Difference difference
    ) except? -1 nogil:
        """Score the factors that read a changed slot or, given a `difference`, count them."""
        if not changed:
            return 0
        if difference is None:
            return sign * self.features.score_label(slots, changed, 1 + label)
        return self.features.count(slots, changed, 0, 1 + label, sign, difference)


cdef inline int valency(const Node* node) noexcept nogil:
    return node.valency[0] + node.valency[1]


cdef void fill_slots(
    const Node* head, const Cell* arc, int side, bint is_mirrored, int* slots
) noexcept nogil:
    cdef int h = head.word, d = arc.node.word
    cdef const Cell* of_head[<int> LEADING]
    cdef const Cell* of_dependent[<int> LEADING]
    find_leading(head, is_mirrored and side == LEFT, of_head)
    find_leading(arc.node, is_mirrored and side == LEFT, of_dependent)
    slots[<int> H], slots[<int> D] = head.reading, arc.node.reading
    fill_member(slots, CI, arc.next)
    fill_member(slots, CMI, outermost(arc, 1 - side))
    fill_member(slots, CMO, outermost(arc, side))
    fill_member(slots, HO, head.dependents[1 - side])
    cdef int skip_first = position_of(of_head[0]) == d
    cdef int skip_second = skip_first or position_of(of_head[1]) == d
    fill_member(slots, CH1, of_head[skip_first])
    fill_member(slots, CH2, of_head[1 + skip_second])
    fill_member(slots, CM1, of_dependent[0])
    fill_member(slots, CM2, of_dependent[1])
    fill_member(slots, TMO, outermost(outermost(arc, side), side))
    slots[<int> DIRECTION] = side
    slots[<int> DISTANCE] = distance(h, d)
    slots[<int> CI__DISTANCE] = distance(position_of(arc.next), d)
    slots[<int> CMI__PLACE] = place(outermost(arc, 1 - side), h, d)
    slots[<int> CH1__PLACE] = place(of_head[skip_first], h, d)
    slots[<int> CH2__PLACE] = place(of_head[1 + skip_second], h, d)
    slots[<int> CM1__PLACE] = place(of_dependent[0], h, d)
    slots[<int> CM2__PLACE] = place(of_dependent[1], h, d)


cdef inline void find_leading(const Node* node, bint from_right, const Cell** found) noexcept nogil:
    """Find a word's first few dependents, in sentence order or from the right."""
    cdef int rank, side, place
    cdef const Cell* cell
    for rank in range(<int> LEADING):
        found[rank] = <const Cell*> NULL if from_right else node.first[rank]
    for side in range(2 * from_right):
        cell = node.dependents[side]
        for place in range(node.valency[side]):
            rank = place if side == RIGHT else valency(node) - 1 - place
            if rank < LEADING:
                found[rank] = cell
            cell = cell.next


cdef inline void fill_member(int* slots, int member, const Cell* cell) noexcept nogil:
    slots[member], slots[CI__LABEL + member - CI] = word_of(cell), label_of(cell)


cdef inline int place(const Cell* cell, int h, int d) noexcept nogil:
    """Return 0 for a word before both ends of the arc, 1 between them, and 2 after both."""
    return (cell.node.word > h) + (cell.node.word > d) if cell else -1


cdef inline uint64_t changed_slots(const int* then, const int* now) noexcept nogil:
    cdef uint64_t changed = 0
    cdef int slot
    for slot in range(<int> SLOT_COUNT):
        changed |= <uint64_t> (then[slot] != now[slot]) << slot
    return changed
