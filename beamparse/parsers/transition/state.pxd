# Parser states. They never change once built, so a state shares nearly all with its parent.

from libc.stdint cimport uint32_t
from libcpp.vector cimport vector


cpdef enum MoveKind:
    SHIFT
    LEFT_ARC
    RIGHT_ARC
    REDUCE
    SWAP
    NO_MOVE


cpdef enum:
    NO_LABEL = -1


cdef enum Side:
    LEFT
    RIGHT


cdef struct Move:
    MoveKind kind
    int label


cdef struct Cell:
    # A link of the stack, the buffer or a list of dependents.
    Node* node
    int label  # NO_LABEL while the word has no head.
    const Cell* next


cdef struct Node:
    # A word with the dependents it has so far.
    int word
    int reading  # The index under which models find the word, with the tags that it was given.
    int leftmost  # Where its phrase begins.
    const Cell* dependents[2]  # By side, outermost first.
    const Cell* first[3]  # In sentence order.
    int valency[2]
    uint32_t label_set[2]
    double provisional  # The completion model's score for the arcs to its dependents.


cdef struct Rewrite:
    const Node* before
    Node* after


cdef struct State:
    const State* previous
    Move move
    const Cell* stack
    const Cell* buffer
    int head, dependent  # The arc that the move made, if it made one.
    int swaps
    int furthest  # The last word that has reached the front of the buffer.
    # What the move did to the graph: all that a model needs to know of the transition system.
    Rewrite rewrites[3]
    int rewrite_count
    const Node* closed  # A word that can take no more dependents.
    double transition_score, settled, provisional


cdef class Arena:
    cdef vector[vector[char]] blocks
    cdef size_t blocks_used
    cdef char* free
    cdef size_t bytes_left

    cdef void clear(self) noexcept nogil
    cdef int next_block(self) except -1 nogil


cdef const Cell* initial_cells(Arena arena, int first, int last) except NULL nogil
cdef Node* with_dependent(
    Arena arena, const Node* head, Node* dependent, int label
) except NULL nogil


cdef inline void* allocate(Arena arena, size_t size) except NULL nogil:
    if size > arena.bytes_left:
        arena.next_block()
    arena.free += size
    arena.bytes_left -= size
    return arena.free - size


cdef inline Cell* link(Arena arena, Node* node, int label, const Cell* next) except NULL nogil:
    cdef Cell* cell = <Cell*> allocate(arena, sizeof(Cell))
    cell.node, cell.label, cell.next = node, label, next
    return cell


cdef inline double total_score(const State* state) noexcept nogil:
    return state.transition_score + state.settled + state.provisional


cdef inline bint has_new_front(const State* state) noexcept nogil:
    """Tell whether a word has just come to the front of the buffer for the first time."""
    return state.previous != NULL and state.furthest > state.previous.furthest


cdef inline bint is_arc(MoveKind kind) noexcept nogil:
    return kind == LEFT_ARC or kind == RIGHT_ARC
