"""Items: a symbol over a range vector. Ranges, unlike bit sets, may touch and have no limit."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from beamparse.linear.weights cimport mix


@cython.final
cdef class ItemTable:
    """Numbers each distinct item, by open addressing."""

    cdef int clear(self) except -1 nogil:
        self.items.clear()
        self.blocks.clear()
        self.buckets.assign(1024, NONE)
        return 0

    cdef size_t locate(self, int symbol, int slot, const Block* blocks, int fan_out) noexcept nogil:
        """Return the bucket that holds the item, or else the free one where it belongs."""
        cdef uint64_t key = mix(symbol, <uint64_t> slot << 32)
        cdef const Item* item
        cdef int each
        for each in range(fan_out):
            key = mix(key, <uint64_t> blocks[each].start << 32 | blocks[each].end)
        cdef size_t mask = self.buckets.size() - 1, bucket = (key >> 20) & mask
        while self.buckets[bucket] != NONE:
            item = &self.items[self.buckets[bucket]]
            if item.symbol == symbol and item.slot == slot:
                if memcmp(&self.blocks[item.first_block], blocks, fan_out * sizeof(Block)) == 0:
                    break
            bucket = (bucket + 1) & mask
        return bucket

    cdef int intern(self, int symbol, int slot, const Block* blocks, int fan_out) except -2 nogil:
        cdef size_t bucket = self.locate(symbol, slot, blocks, fan_out), each
        cdef Item item = Item(symbol, slot, self.blocks.size(), fan_out, 0, -INFINITY)
        if self.buckets[bucket] != NONE:
            return self.buckets[bucket]
        self.buckets[bucket] = self.items.size()
        self.items.push_back(item)
        self.blocks.insert(self.blocks.end(), blocks, blocks + fan_out)
        if 2 * self.items.size() > self.buckets.size():
            self.buckets.assign(4 * self.buckets.size(), NONE)
            for each in range(self.items.size()):
                item = self.items[each]
                bucket = self.locate(item.symbol, item.slot, blocks_of(self, each), item.fan_out)
                self.buckets[bucket] = each
        return self.items.size() - 1
