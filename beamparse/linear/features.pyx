"""Scoring groups of templates against the weights.

The states of a beam share most of their slots, so each group's sum is memoised on the slots
it reads. What is left is bound by cache misses, and so runs in passes that prefetch for the
next: hash every new feature, ask the filter about each, then add up the rows.
"""

cimport cython
from libc.string cimport memset

from beamparse.linear.difference cimport Count
from beamparse.linear.hashing cimport Group, Hashed
from beamparse.linear.weights cimport (
    LANES,
    Table,
    add_row,
    is_known,
    known_byte,
    mix,
    prefetch,
    prefetch_row,
    row_start,
)

cdef uint64_t MULTIPLIERS[64]
for slot in range(64):
    MULTIPLIERS[slot] = mix(mix(mix(1, slot), 2), 3) | 1


@cython.final
cdef class Features:
    """Rows start with `plain_width` columns; a labelled template's go on to `labelled_width`."""

    def __init__(
        self, groups, Weights weights, int plain_width, int labelled_width, int memo_bits,
        double dropout,
    ):
        if labelled_width % LANES or labelled_width > weights.row_width:
            raise ValueError("the weights' rows do not fit the labels")
        self.hasher, self.weights = Hasher(groups), weights
        self.plain_width, self.labelled_width = plain_width, labelled_width
        self.memo_shift = 64 - memo_bits
        self.dropout_threshold = <uint64_t> (dropout * 2.0 ** 64)
        self.memos.resize(self.hasher.groups.size())
        cdef Memo* memo
        for each in range(self.memos.size()):
            memo = &self.memos[each]
            memo.width = labelled_width if self.hasher.groups[each].labelled else plain_width
            memo.keys.resize(1 << memo_bits)
            memo.rows.resize(memo.width << memo_bits)

    cdef void start(self, const Word* words, uint64_t salt) noexcept nogil:
        """Turn to a new sentence. `salt` decides which features dropout hides."""
        self.words, self.dropout_salt = words, salt
        self.sentence_number += 1

    cdef inline bint is_dropped(self, uint64_t key) noexcept nogil:
        return self.dropout_threshold and mix(key, self.dropout_salt) < self.dropout_threshold

    cdef int score_row(self, const int* slots, float* row) except -1 nogil:
        """The scores of all columns at once."""
        cdef size_t each
        self.refresh(slots, all_slots())
        memset(row, 0, self.labelled_width * sizeof(float))
        for each in range(self.memos.size()):
            add_row(row, self.memos[each].current, self.memos[each].width)
        return 0

    cdef double score_label(
        self, const int* slots, uint64_t changed, int label_column
    ) except? -1 nogil:
        """The first column and one label's, over the groups that read a `changed` slot."""
        cdef double score = 0
        cdef size_t each
        self.refresh(slots, changed)
        for each in range(self.memos.size()):
            if self.hasher.groups[each].slot_mask & changed:
                score += self.memos[each].current[0]
                if self.hasher.groups[each].labelled:
                    score += self.memos[each].current[label_column]
        return score

    cdef int refresh(self, const int* slots, uint64_t changed) except -1 nogil:
        """Point each memo at the sum for these slots, computing those it does not hold."""
        cdef uint64_t sentence_key = mix(0, self.sentence_number), key, entry
        cdef const Group* group
        cdef Memo* memo
        cdef size_t each, part
        self.hasher.features.clear()
        self.totals.clear()
        for each in range(self.memos.size()):
            group, memo = &self.hasher.groups[each], &self.memos[each]
            if not group.slot_mask & changed:
                continue
            key = sentence_key
            for part in range(group.slots.size()):
                # A sum, since its products can be worked out side by side.
                key += <uint64_t> slots[group.slots[part]] * MULTIPLIERS[part]
            key = mix(key, key >> 32)
            entry = key >> self.memo_shift
            memo.current = &memo.rows[entry * memo.width]
            if memo.keys[entry] != key:
                memo.keys[entry] = key
                memset(memo.current, 0, memo.width * sizeof(float))
                self.hasher.hash_group(group, self.words, slots)
                for part in range(self.totals.size(), self.hasher.features.size()):
                    prefetch(known_byte(&self.weights.table, self.hasher.features[part].key))
                    self.totals.push_back(memo.current)
        return self.sum_pending() if self.totals.size() else 0

    cdef int sum_pending(self) except -1 nogil:
        cdef const Table* table = &self.weights.table
        cdef const Hashed* features = self.hasher.features.data()
        cdef size_t each, count = 0
        if self.pending.size() < self.totals.size():
            self.pending.resize(2 * self.totals.size())
        cdef Pending* rows = self.pending.data()
        # Whether a feature is known is a toss-up, so the filter counts instead of branching.
        for each in range(self.totals.size()):
            rows[count].weights = table.values + row_start(table, features[each].key)
            rows[count].total = self.totals[each]
            rows[count].width = self.labelled_width if features[each].labelled else self.plain_width
            count += is_known(table, features[each].key) & (not self.is_dropped(features[each].key))
        for each in range(count):
            prefetch_row(rows[each].weights, rows[each].width)
            self.floats_read += rows[each].width
        for each in range(count):
            add_row(rows[each].total, rows[each].weights, rows[each].width)
        self.rows_read += count
        return 0

    cdef int count(
        self, const int* slots, uint64_t changed, int plain_column, int label_column, int sign,
        Difference difference,
    ) except -1 nogil:
        """Note in `difference` each weight that scoring these columns would read."""
        cdef Hashed feature
        cdef uint64_t start
        cdef size_t each
        self.hasher.features.clear()
        for each in range(self.hasher.groups.size()):
            if self.hasher.groups[each].slot_mask & changed:
                self.hasher.hash_group(&self.hasher.groups[each], self.words, slots)
        for feature in self.hasher.features:
            if self.is_dropped(feature.key):
                continue
            start = row_start(&self.weights.table, feature.key)
            difference.counts.push_back(Count(feature.key, start + plain_column, sign))
            if feature.labelled and label_column != NO_COLUMN:
                difference.counts.push_back(Count(feature.key, start + label_column, sign))
        return 0
