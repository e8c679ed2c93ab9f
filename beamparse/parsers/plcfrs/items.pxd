from libcpp.vector cimport vector


cdef enum:
    NONE = -1


cdef struct Block:
    # The paper's range: the words from `start` up to, but without, `end`.
    int start
    int end


cdef struct Item:
    int symbol
    int slot  # 0, unless search is held to one tree.
    int first_block
    int fan_out
    int finished  # How many of its derivations have left the agenda.
    double best


cdef class ItemTable:
    cdef vector[Item] items
    cdef vector[Block] blocks
    cdef vector[int] buckets

    cdef int clear(self) except -1 nogil
    cdef size_t locate(self, int symbol, int slot, const Block* blocks, int fan_out) noexcept nogil
    cdef int intern(self, int symbol, int slot, const Block* blocks, int fan_out) except -2 nogil


cdef inline const Block* blocks_of(ItemTable table, int item) noexcept nogil:
    return &table.blocks[table.items[item].first_block]


cdef inline int word_count(const Block* blocks, int fan_out) noexcept nogil:
    cdef int count = 0, each
    for each in range(fan_out):
        count += blocks[each].end - blocks[each].start
    return count
