"""Outside estimates that are looked up in a table made beforehand (section 4)."""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from beamparse.core.interrupts cimport check_interrupts
from beamparse.parsers.plcfrs.chart cimport Chart, Edge, Estimate
from beamparse.parsers.plcfrs.items cimport NONE, Block, ItemTable, word_count


cdef class SummaryEstimate(Estimate):
    """`tables[n]` is for items with n words outside them, by symbol and two further counts.

    Those are the words to the left and to the right (SX), or their sum and 0 (LR), or 0 and 0 (LN).
    """

    cdef list tables
    cdef vector[const double*] data
    cdef int length, summaries

    def __init__(self, tables, int summaries, int length):
        cdef const double[:, :, ::1] table
        self.tables, self.summaries, self.length = list(tables), summaries, length
        for table in self.tables:
            self.data.push_back(&table[0, 0, 0])

    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        cdef size_t outside = self.length - word_count(blocks, fan_out), side = outside + 1
        cdef int left = blocks[0].start, right = self.length - blocks[fan_out - 1].end
        if self.summaries == 0:
            return self.data[outside][symbol]
        if self.summaries == 1:
            return self.data[outside][symbol * side + left + right]
        return self.data[outside][(symbol * side + left) * side + right]


cdef class FullSX(Estimate):
    """The best outside score of each item in any sentence of one length (section 4.1).

    That is its outside score where every word may have every tag. So it takes over a chart that
    has parsed such a sentence to the end, keeping its edges.
    """

    cdef ItemTable table
    cdef vector[double] scores

    def __init__(self, Chart chart not None, int goal):
        self.table = chart.table
        self.scores.assign(self.table.items.size(), -INFINITY)
        if goal != NONE:
            self.scores[chart.derivations[goal].item] = 0
        with nogil:
            while self.sweep(chart.edges):
                check_interrupts()

    cdef bint sweep(self, const vector[Edge]& edges) noexcept nogil:
        """Pass outside scores from parents to children, in one sweep from the last item back.

        Parents mostly come after their children, so a few sweeps settle all scores.
        """
        cdef bint changed = False
        cdef size_t each = edges.size()
        while each:
            each -= 1
            changed |= self.relax(edges[each], edges[each].left, edges[each].right)
            changed |= self.relax(edges[each], edges[each].right, edges[each].left)
        return changed

    cdef inline bint relax(self, Edge edge, int child, int sibling) noexcept nogil:
        cdef double score = self.scores[edge.item] + edge.score
        if sibling != NONE:
            score += self.table.items[sibling].best
        if child == NONE or score <= self.scores[child]:
            return False
        self.scores[child] = score
        return True

    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        cdef int item = self.table.buckets[self.table.locate(symbol, 0, blocks, fan_out)]
        return -INFINITY if item == NONE else self.scores[item]
