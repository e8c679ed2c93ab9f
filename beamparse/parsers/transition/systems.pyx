"""Transition systems: which moves are legal, and what they do.

In both, the root starts on the stack, and arcs join the top of the stack and the front of the
buffer. No legal move leads to a dead end, so every derivation ends in a tree.
"""

from libc.string cimport memset

from beamparse.parsers.transition.state cimport (
    LEFT_ARC,
    NO_LABEL,
    NO_MOVE,
    REDUCE,
    RIGHT_ARC,
    SHIFT,
    SWAP,
    Cell,
    Node,
    Rewrite,
    allocate,
    initial_cells,
    link,
    with_dependent,
)

# Keeps search linear in the sentence's length. It is enough to reverse 17 words, and a hundred
# times what Latin needs on average.
cdef int SWAPS_PER_WORD = 8


cdef class TransitionSystem:
    """Has shift, left-arc and reduce. A subclass adds right-arc, swap, and when each is legal."""

    def __init__(self, bint single_root):
        self.single_root = single_root

    cdef State* initial(self, Arena arena, int length) except NULL nogil:
        cdef State* state = <State*> memset(allocate(arena, sizeof(State)), 0, sizeof(State))
        state.move = Move(NO_MOVE, NO_LABEL)
        state.stack = initial_cells(arena, 0, 0)
        state.buffer = initial_cells(arena, 1, length)
        state.furthest = 1
        return state

    cdef int legal(self, const State* state) noexcept nogil:
        """Return a bit for each legal kind of move. A final state has none."""
        return 0

    cdef State* apply(self, Arena arena, const State* state, Move move) except NULL nogil:
        cdef State* after = <State*> allocate(arena, sizeof(State))
        after[0] = state[0]
        after.previous, after.move, after.rewrite_count = state, move, 0
        after.closed = NULL
        if move.kind == SHIFT:
            after.stack = link(arena, state.buffer.node, NO_LABEL, state.stack)
            after.buffer = state.buffer.next
        elif move.kind == LEFT_ARC:
            after.stack, after.closed = state.stack.next, state.stack.node
            after.buffer = link(
                arena, attach(arena, after, state.buffer, state.stack), NO_LABEL, state.buffer.next
            )
        elif move.kind == RIGHT_ARC:
            self.right_arc(arena, after)
        elif move.kind == REDUCE:
            after.stack, after.closed = state.stack.next, state.stack.node
        else:
            after.swaps += 1
            self.swap(arena, after)
        if after.buffer:
            after.furthest = max(after.furthest, after.buffer.node.word)
        return after

    cdef int right_arc(self, Arena arena, State* state) except -1 nogil:
        return 0

    cdef int swap(self, Arena arena, State* state) except -1 nogil:
        return 0


cdef class ArcEager(TransitionSystem):
    """The five moves of Bohnet & Kuhn, section 3.

    Right-arc pushes the dependent, so a stack word's head lies just below it. Swap returns
    the top two stack words to the buffer in exchanged order.
    """

    cdef int legal(self, const State* state) noexcept nogil:
        cdef const Cell* top = state.stack
        cdef int legal = bit(SWAP, may_swap(state) and can_swap(top))
        if state.buffer == NULL:
            return legal | bit(REDUCE, has_head(top))
        # The one child of the root waits for the rest, which has nowhere else to attach.
        legal |= bit(REDUCE, has_head(top) and not (self.single_root and is_root(top.next)))
        legal |= bit(LEFT_ARC, is_headless(top))
        if state.buffer.next:
            return legal | bit(SHIFT, True) | bit(RIGHT_ARC, True)
        # Emptying the buffer strands every headless word, unless a swap can refill it.
        cdef const Cell* waiting = top
        while has_head(waiting):
            waiting = waiting.next
        legal |= bit(RIGHT_ARC, is_root(waiting) or (may_swap(state) and can_swap(waiting)))
        return legal | bit(SHIFT, may_swap(state) and precedes(top, state.buffer))

    cdef int right_arc(self, Arena arena, State* state) except -1 nogil:
        cdef Node* head = attach(arena, state, state.stack, state.buffer)
        cdef const Cell* below = replace_top(arena, state, state.stack, head)
        state.stack = link(arena, state.buffer.node, state.move.label, below)
        state.buffer = state.buffer.next
        return 0

    cdef int swap(self, Arena arena, State* state) except -1 nogil:
        cdef const Cell* top = state.stack
        state.stack = top.next.next
        state.buffer = link(arena, top.next.node, NO_LABEL, state.buffer)
        state.buffer = link(arena, top.node, NO_LABEL, state.buffer)
        return 0


cdef class ArcStandard(TransitionSystem):
    """Bottom-up parsing with swap (Nivre 2009): a word gets its head once it is complete.

    Right-arc returns the head to the buffer. Swap puts the top of the stack behind the front
    of the buffer.
    """

    cdef int legal(self, const State* state) noexcept nogil:
        if state.buffer == NULL:
            return 0
        cdef const Cell* top = state.stack
        cdef bint is_last = state.buffer.next == NULL
        return (
            bit(SHIFT, not is_last)
            | bit(LEFT_ARC, not is_root(top))
            | bit(RIGHT_ARC, not is_root(top) or is_last or not self.single_root)
            | bit(SWAP, may_swap(state) and precedes(top, state.buffer))
        )

    cdef int right_arc(self, Arena arena, State* state) except -1 nogil:
        cdef Node* head = attach(arena, state, state.stack, state.buffer)
        state.closed, state.buffer = state.buffer.node, state.buffer.next
        if is_root(state.stack):
            state.stack = link(arena, head, NO_LABEL, NULL)
        else:
            state.stack, state.buffer = state.stack.next, link(arena, head, NO_LABEL, state.buffer)
        return 0

    cdef int swap(self, Arena arena, State* state) except -1 nogil:
        cdef const Cell* behind = link(arena, state.stack.node, NO_LABEL, state.buffer.next)
        state.stack = state.stack.next
        state.buffer = link(arena, state.buffer.node, NO_LABEL, behind)
        return 0


cdef inline int bit(MoveKind kind, bint is_legal) noexcept nogil:
    return is_legal << <int> kind


cdef inline bint may_swap(const State* state) noexcept nogil:
    return state.swaps < SWAPS_PER_WORD * state.furthest


cdef inline bint is_root(const Cell* cell) noexcept nogil:
    return cell.node.word == 0


cdef inline bint has_head(const Cell* cell) noexcept nogil:
    return cell.label != NO_LABEL


cdef inline bint is_headless(const Cell* cell) noexcept nogil:
    return not has_head(cell) and not is_root(cell)


cdef inline bint precedes(const Cell* cell, const Cell* other) noexcept nogil:
    """Only words still in sentence order may swap: each pair once, so that parsing ends."""
    return is_headless(cell) and cell.node.word < other.node.word


cdef inline bint can_swap(const Cell* top) noexcept nogil:
    return is_headless(top) and precedes(top.next, top)


cdef inline Node* attach(
    Arena arena, State* state, const Cell* head, const Cell* dependent
) except NULL nogil:
    state.head, state.dependent = head.node.word, dependent.node.word
    return rewrite(arena, state, head.node, dependent.node, state.move.label)


cdef inline Node* rewrite(
    Arena arena, State* state, const Node* head, Node* dependent, int label
) except NULL nogil:
    cdef Node* after = with_dependent(arena, head, dependent, label)
    state.rewrites[state.rewrite_count] = Rewrite(head, after)
    state.rewrite_count += 1
    return after


cdef const Cell* replace_top(
    Arena arena, State* state, const Cell* stack, Node* node
) except NULL nogil:
    """Update the links to a word that got a dependent, from its head and its head's head.

    No factor reads further down the stack than that.
    """
    cdef const Cell* below = stack.next
    if has_head(stack) and state.rewrite_count < 3:
        below = replace_top(
            arena, state, below, rewrite(arena, state, below.node, node, stack.label)
        )
    return link(arena, node, stack.label, below)
