"""The memory that states live in, and the partial trees they hold."""

cimport cython
from libc.string cimport memset

cdef size_t BLOCK_BYTES = 1 << 18


@cython.final
cdef class Arena:
    """Hands out memory for one sentence, and takes it all back at once."""

    cdef void clear(self) noexcept nogil:
        self.blocks_used = self.bytes_left = 0

    cdef int next_block(self) except -1 nogil:
        if self.blocks_used == self.blocks.size():
            self.blocks.resize(self.blocks_used + 1)
        self.blocks[self.blocks_used].resize(BLOCK_BYTES)
        self.free, self.bytes_left = self.blocks[self.blocks_used].data(), BLOCK_BYTES
        self.blocks_used += 1
        return 0


cdef const Cell* initial_cells(Arena arena, int first, int last) except NULL nogil:
    """The words from `first` to `last`, with no arcs."""
    cdef const Cell* cells = NULL
    cdef Node* node
    cdef int word
    for word in range(last, first - 1, -1):
        node = <Node*> memset(allocate(arena, sizeof(Node)), 0, sizeof(Node))
        node.word = node.reading = node.leftmost = word
        cells = link(arena, node, NO_LABEL, cells)
    return cells


cdef Node* with_dependent(
    Arena arena, const Node* head, Node* dependent, int label
) except NULL nogil:
    """A copy of `head` that has `dependent`, in place of any older version of that word.

    Dependents are kept in sentence order whichever came first, so that what a model sees of
    a tree does not depend on how it was derived.
    """
    cdef Node* node = <Node*> allocate(arena, sizeof(Node))
    node[0] = head[0]
    node.leftmost = min(head.leftmost, dependent.leftmost)
    cdef Side side = LEFT if dependent.word < head.word else RIGHT
    cdef const Cell** gap = &node.dependents[<int> side]
    cdef const Cell* rest = gap[0]
    cdef Cell* cell
    while rest and lies_outside(rest.node.word, dependent.word, side):
        cell = link(arena, rest.node, rest.label, NULL)
        gap[0], gap, rest = cell, &cell.next, rest.next
    if rest and rest.node.word == dependent.word:
        gap[0] = link(arena, dependent, label, rest.next)
        return node
    gap[0] = link(arena, dependent, label, rest)
    node.valency[<int> side] += 1
    node.label_set[<int> side] |= 1U << (label % 32)
    note_among_first(node, gap[0])
    return node


cdef inline bint lies_outside(int word, int other, Side side) noexcept nogil:
    return word < other if side == LEFT else word > other


cdef inline void note_among_first(Node* node, const Cell* cell) noexcept nogil:
    cdef int rank
    for rank in range(3):
        if cell and (node.first[rank] == NULL or cell.node.word < node.first[rank].node.word):
            node.first[rank], cell = cell, node.first[rank]
