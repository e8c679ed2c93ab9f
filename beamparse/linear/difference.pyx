"""The difference of two feature vectors, gold less predicted."""

cimport cython

from beamparse.linear.weights cimport Weights, known_byte

cdef int FREE = -1


@cython.final
cdef class Difference:
    """A sparse vector of feature counts, which kernels append to and then `merge`.

    Each is a dict of a feature's `key`, the `index` of its weight, and a `count`. Where a method
    takes an `own_rate`, that scales the change to the features that only one treebank reads.
    """

    def __init__(self, counts=()):
        self.counts = [{"is_own": False} | entry for entry in counts]

    def __iter__(self):
        return iter(<list> self.counts)

    def squared_norm(self, double own_rate=1):
        cdef double total = 0
        cdef Count entry
        for entry in self.counts:
            total += <double> entry.count * entry.count * (own_rate if entry.is_own else 1)
        return total

    def dot(self, const float[::1] values):
        cdef double total = 0
        cdef Count entry
        for entry in self.counts:
            total += <double> values[entry.index] * entry.count
        return total

    def add_to(self, float[::1] values, float times, float own_rate=1):
        cdef Count entry
        cdef float own_times = times * own_rate
        for entry in self.counts:
            values[entry.index] += (own_times if entry.is_own else times) * entry.count

    def admit_to(self, Weights weights not None):
        """Mark these features as known, so that their weights count from now on."""
        cdef Count entry
        for entry in self.counts:
            known_byte(&weights.table, entry.key)[0] |= 1 << (entry.key & 7)

    cdef int merge(self) except -1 nogil:
        """Sum the counts of equal indices and drop those that cancel, in linear time."""
        cdef size_t capacity = 1, bucket, each, kept = 0
        while capacity <= 2 * self.counts.size():
            capacity *= 2
        cdef vector[int] buckets
        buckets.assign(capacity, FREE)
        cdef Count entry
        for each in range(self.counts.size()):
            entry = self.counts[each]
            bucket = entry.index & (capacity - 1)
            while buckets[bucket] != FREE and self.counts[buckets[bucket]].index != entry.index:
                bucket = (bucket + 1) & (capacity - 1)
            if buckets[bucket] == FREE:
                buckets[bucket] = each
            else:
                self.counts[buckets[bucket]].count += entry.count
                self.counts[each].count = 0
        for each in range(self.counts.size()):
            self.counts[kept] = self.counts[each]
            kept += self.counts[each].count != 0
        self.counts.resize(kept)
        return 0
