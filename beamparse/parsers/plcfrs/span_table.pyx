"""An encoder's scores for the spans of one sentence, as the charts look them up.

A phrase scores its log-odds, times a weight. One with gaps scores those of its least likely block.
The charts cannot take that, as the coarse one sees each block alone, and could go round a cycle of
blocks over one span that gains at every turn. There, a block can only cost.
"""

cimport cython
from libc.math cimport INFINITY

cpdef enum:
    UNSCORED = -1  # The column of a tag, the root or a binarisation symbol.
    UNKNOWN_LABEL = -2  # That of a phrase whose label the encoder lacks.


@cython.final
cdef class SpanTable:
    def __init__(self, spans, columns, double margin, double depth):
        """Log-odds below minus `margin` prune, and so does crossing a span with more than it."""
        self.ends, self.odds = spans.ends, spans.odds
        self.weight, self.margin = spans.weight, margin
        self.columns, self.first_component, self.first_block_column = columns
        cdef int length = self.ends.shape[0], start, rank, end, place, column
        cdef float best
        self.unlisted.assign(self.odds.shape[2], -depth)
        self.latest_end.assign(length + 1, length)
        self.earliest_start.assign(length + 1, 0)
        for start in range(length):
            for rank in range(self.ends.shape[1]):
                end, best = min(self.ends[start, rank], length), -INFINITY
                for column in range(self.odds.shape[2]):
                    best = max(best, self.odds[start, rank, column])
                for place in range(start + 1, end if best > margin else 0):
                    self.latest_end[place] = min(self.latest_end[place], end)
                    self.earliest_start[place] = max(self.earliest_start[place], start)

    cdef inline bint is_open(self, int start, int end) noexcept nogil:
        return end <= self.latest_end[start] and start >= self.earliest_start[end]

    cdef inline const float* row(self, int start, int end) noexcept nogil:
        """Point to a span's log-odds, by label."""
        cdef int rank
        for rank in range(self.ends.shape[1]):
            if self.ends[start, rank] == end:
                return &self.odds[start, rank, 0]
        return self.unlisted.data()

    cdef inline double of_component(self, int component, const float* row) noexcept nogil:
        """Score a symbol of the coarse grammar. Those that it adds have no column."""
        cdef int column = self.columns[component] if component < self.columns.shape[0] else UNSCORED
        if column == UNSCORED:
            return 0
        cdef double odds = self.unlisted[0] if column == UNKNOWN_LABEL else row[column]
        if odds < -self.margin:
            return -INFINITY
        return self.weight * (min(odds, 0.0) if column >= self.first_block_column else odds)

    cdef double in_chart(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        cdef int first = self.first_component[symbol], each
        cdef double score = 0
        for each in range(fan_out if self.columns[first] != UNSCORED else 0):
            score += self.of_component(first + each, self.row(blocks[each].start, blocks[each].end))
        return score

    cdef double in_forest(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        cdef int first = self.first_component[symbol], each, column
        cdef double least = INFINITY
        for each in range(fan_out):
            column = self.columns[first + each]
            if column < 0:
                return 0 if column == UNSCORED else self.weight * self.unlisted[0]
            least = min(least, self.row(blocks[each].start, blocks[each].end)[column])
        return self.weight * least
