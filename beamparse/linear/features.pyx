"""Scoring groups of templates against the weights.

The states of a beam share most of their slots, so each group's sum is memoised on the slots
it reads. What is left is bound by cache misses, and so runs in passes that prefetch for the
next: hash every new feature, ask the filter about each, then add up the rows.

Whether a memo holds a sum, or a feature is known, is a toss-up. So where a list is filtered, each
item is written and the count moves on only if it is wanted, which takes no branch.
"""

cimport cython
from libc.stdint cimport int8_t
from libc.string cimport memset

from beamparse.linear.difference cimport Count
from beamparse.linear.hashing cimport LABELLED, PLAIN, WIDTHS, Group, Hashed
from beamparse.linear.weights cimport (
    LANES,
    Table,
    add_rows,
    is_known,
    known_byte,
    mix,
    prefetch,
    prefetch_rows,
    row_start,
    stirred,
)

cdef uint64_t MULTIPLIERS[64]
for slot in range(64):
    MULTIPLIERS[slot] = mix(mix(mix(1, slot), 2), 3) | 1


@cython.final
cdef class Features:
    """Scores groups of templates.

    A feature's row has `plain_width` columns, or `labelled_width` for a labelled template.
    """

    def __init__(
        self, groups, Weights weights, int plain_width, int labelled_width, int memo_bits,
        double dropout,
    ):
        if labelled_width % LANES or labelled_width > weights.row_width:
            raise ValueError("the weights' rows do not fit the labels")
        self.hasher, self.weights = Hasher(groups), weights
        self.widths = plain_width, labelled_width
        self.memo_shift = 64 - memo_bits
        self.dropout_threshold = <uint64_t> (dropout * 2.0 ** 64)
        self.memos.resize(len(groups))
        self.chosen.resize(len(groups))
        self.missed.resize(len(groups))
        cdef Memo* memo
        for each in range(self.memos.size()):
            memo = &self.memos[each]
            memo.width = self.widths[self.hasher.groups[each].has_labels]
            memo.keys.resize(1 << memo_bits)
            memo.rows.resize(memo.width << memo_bits)
        for each in range(<size_t> WIDTHS):
            self.rows[each].resize(len(groups))

    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil:
        """Turn to a new sentence. `dropout_seed` decides which features dropout hides."""
        self.words, self.dropout_seed = words, dropout_seed
        self.sentence_key = mix(self.sentence_key, 1)

    cdef int score_row(self, const int* slots, float* row) except -1 nogil:
        """Write the scores of all columns to `row`."""
        cdef int counts[<int> WIDTHS]
        cdef int each, labelled
        self.refresh(slots, self.choose(all_slots()))
        counts[<int> PLAIN] = counts[<int> LABELLED] = 0
        for each in range(<int> self.memos.size()):
            labelled = self.hasher.groups[each].has_labels
            self.rows[labelled][counts[labelled]] = Row(<char*> self.memos[each].current, row)
            counts[labelled] += 1
        memset(row, 0, self.widths[<int> LABELLED] * sizeof(float))
        for labelled in range(<int> WIDTHS):
            add_rows[float](self.rows[labelled].data(), counts[labelled], self.widths[labelled])
        cdef float unit = self.weights.unit
        for each in range(self.widths[<int> LABELLED]):
            row[each] *= unit
        return 0

    cdef double score_label(
        self, const int* slots, uint64_t changed, int label_column
    ) except? -1 nogil:
        """Sum the first column and one label's, over the groups that read a `changed` slot."""
        cdef int chosen = self.choose(changed), each
        cdef const Memo* memo
        cdef double score = 0
        self.refresh(slots, chosen)
        for each in range(chosen):
            memo = &self.memos[self.chosen[each]]
            score += memo.current[0]
            if memo.width > label_column:
                score += memo.current[label_column]
        return score * self.weights.unit

    cdef int count(
        self, const int* slots, uint64_t changed, int plain_column, int label_column, int sign,
        Difference difference,
    ) except -1 nogil:
        """Note in `difference` each weight that scoring these columns would read."""
        cdef uint64_t key, start
        cdef size_t place
        cdef bint is_own
        cdef int each, labelled
        for each in range(self.choose(changed)):
            self.hasher.hash_group(&self.hasher.groups[self.chosen[each]], self.words, slots, NULL)
        self.hasher.add_copies(self.weights.treebank_key)
        cdef Batch* batch
        for labelled in range(<int> WIDTHS):
            batch = &self.hasher.batches[labelled]
            for place in range(batch.count):
                key = stirred(batch.features[place].key)
                is_own = self.weights.treebank_key != 0 and 2 * place >= batch.count
                if is_shown(key, self.dropout_seed, self.dropout_threshold):
                    start = row_start(&self.weights.table, key)
                    difference.counts.push_back(Count(key, start + plain_column, sign, is_own))
                    if labelled and label_column != NO_COLUMN:
                        difference.counts.push_back(Count(key, start + label_column, sign, is_own))
            batch.count = 0
        return 0

    cdef inline int choose(self, uint64_t changed) noexcept nogil:
        """List the groups that read a `changed` slot, and count them."""
        cdef int each, count = 0
        for each in range(<int> self.memos.size()):
            self.chosen[count] = each
            count += (self.hasher.groups[each].slot_mask & changed) != 0
        return count

    cdef int refresh(self, const int* slots, int chosen) except -1 nogil:
        """Point each chosen memo at the sum for these slots, computing those it does not hold."""
        cdef uint64_t key, entry
        cdef Memo* memo
        cdef int each, group, misses = 0
        for each in range(chosen):
            group = self.chosen[each]
            key = memo_key(&self.hasher.groups[group], slots, self.sentence_key)
            memo, entry = &self.memos[group], key >> self.memo_shift
            memo.current = &memo.rows[entry * memo.width]
            self.missed[misses] = group
            misses += memo.keys[entry] != key
            memo.keys[entry] = key
        for each in range(misses):
            group = self.missed[each]
            memo = &self.memos[group]
            memset(memo.current, 0, memo.width * sizeof(float))
            self.hasher.hash_group(&self.hasher.groups[group], self.words, slots, memo.current)
        return self.add_batches() if misses else 0

    cdef int add_batches(self) except -1 nogil:
        """Add the row of each hashed feature to its total."""
        cdef Table table = self.weights.table
        cdef Batch* batches = self.hasher.batches
        cdef int counts[<int> WIDTHS]
        cdef int each
        self.hasher.add_copies(self.weights.treebank_key)
        for each in range(<int> WIDTHS):
            stir_and_prefetch(&batches[each], table)
        for each in range(<int> WIDTHS):
            counts[each] = self.find_rows(&batches[each], self.rows[each])
            prefetch_rows(
                self.rows[each].data(), counts[each], self.widths[each] * table.weight_bytes
            )
        for each in range(<int> WIDTHS):
            if table.weight_bytes == 1:
                add_rows[int8_t](self.rows[each].data(), counts[each], self.widths[each])
            else:
                add_rows[float](self.rows[each].data(), counts[each], self.widths[each])
            batches[each].count = 0
            self.rows_read += counts[each]
            self.weights_read += counts[each] * self.widths[each]
        return 0

    cdef inline int find_rows(self, const Batch* batch, vector[Row]& rows) except -1 nogil:
        """List those of the features that are known and not hidden, and count them."""
        if rows.size() < batch.count:
            rows.resize(2 * batch.count)
        cdef Table table = self.weights.table
        cdef uint64_t dropout_seed = self.dropout_seed, threshold = self.dropout_threshold, start
        cdef Row* row = rows.data()
        cdef Hashed feature
        for feature in batch.features.const_data()[:batch.count]:
            start = row_start(&table, feature.key)
            row[0] = Row(table.weights + start * table.weight_bytes, feature.total)
            row += is_known(&table, feature.key) & is_shown(feature.key, dropout_seed, threshold)
        return row - rows.data()


cdef inline bint is_shown(uint64_t key, uint64_t dropout_seed, uint64_t threshold) noexcept nogil:
    """Return false for a feature that dropout hides."""
    return threshold == 0 or mix(key, dropout_seed) >= threshold


cdef inline uint64_t memo_key(const Group* group, const int* slots, uint64_t key) noexcept nogil:
    cdef size_t part
    for part in range(group.slots.size()):
        key += <uint64_t> slots[group.slots[part]] * MULTIPLIERS[part]
    return stirred(key)


cdef inline void stir_and_prefetch(Batch* batch, Table table) noexcept nogil:
    cdef Hashed* features = batch.features.data()
    cdef size_t each
    for each in range(batch.count):
        features[each].key = stirred(features[each].key)
        prefetch(known_byte(&table, features[each].key))
