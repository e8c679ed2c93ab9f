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
                key = mix(key, slots[group.slots[part]])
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
        cdef Hashed feature
        cdef Pending row
        cdef size_t each
        self.pending.clear()
        for each in range(self.totals.size()):
            feature = self.hasher.features[each]
            if is_known(table, feature.key) and not self.is_dropped(feature.key):
                row.weights = table.values + row_start(table, feature.key)
                row.total = self.totals[each]
                row.width = self.labelled_width if feature.labelled else self.plain_width
                prefetch_row(row.weights, row.width)
                self.pending.push_back(row)
        for row in self.pending:
            add_row(row.total, row.weights, row.width)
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
