"""The difference of two feature vectors, gold less predicted."""

cimport cython

import numpy as np

cdef int FREE = -1


@cython.final
cdef class Difference:
    """Kernels append to `counts`, in any order and with repeats."""

    def arrays(self):
        """Each weight's index, its net count, and the hash of a feature that lies on it."""
        cdef size_t capacity = 1, each
        while capacity <= 2 * self.counts.size():
            capacity *= 2
        cdef vector[int] buckets = vector[int](capacity, FREE)
        with nogil:
            self.merge(buckets)
        cdef Py_ssize_t[::1] indices = np.empty(self.counts.size(), np.intp)
        cdef float[::1] counts = np.empty(self.counts.size(), np.float32)
        cdef uint64_t[::1] keys = np.empty(self.counts.size(), np.uint64)
        for each in range(self.counts.size()):
            indices[each] = self.counts[each].index
            counts[each] = self.counts[each].count
            keys[each] = self.counts[each].key
        return indices.base, counts.base, keys.base

    cdef void merge(self, vector[int]& buckets) noexcept nogil:
        """Sum the counts of equal indices and drop those that cancel, in linear time."""
        cdef size_t mask = buckets.size() - 1, bucket, each, kept = 0
        cdef Count entry
        for each in range(self.counts.size()):
            entry = self.counts[each]
            bucket = entry.index & mask
            while buckets[bucket] != FREE and self.counts[buckets[bucket]].index != entry.index:
                bucket = (bucket + 1) & mask
            if buckets[bucket] == FREE:
                buckets[bucket] = each
            else:
                self.counts[buckets[bucket]].count += entry.count
                self.counts[each].count = 0
        for each in range(self.counts.size()):
            if self.counts[each].count:
                self.counts[kept] = self.counts[each]
                kept += 1
        self.counts.erase(self.counts.begin() + kept, self.counts.end())
