"""Viterbi inside and outside scores of the coarse grammar, for one sentence, as an estimate.

An item can do no better than the worst of its components does there. So with nothing pruned,
the estimate is admissible and monotonic and search is exact, but far better informed than by
any summary. Dropping spans that lie too far below the best parse makes it coarse-to-fine.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from beamparse.core.interrupts cimport note_work
from beamparse.parsers.plcfrs.chart cimport Estimate
from beamparse.parsers.plcfrs.items cimport Block
from beamparse.parsers.plcfrs.span_table cimport SpanTable

cdef int START = 0


cdef struct Binary:
    int left, right
    double score


cdef struct Unary:
    int other
    double score


cdef struct Parent:
    # Parents of the same children are sorted by figure of merit, so that pruning can stop early.
    int symbol
    double score
    double figure_of_merit  # The score with the symbol's prior.


cdef struct Sibling:
    int symbol
    int pair  # Numbers it together with the symbol to its left.


cdef struct Row:
    # The spans of one symbol from one start, or to one end. Their other ends lie in [low, high].
    int low, high
    Py_ssize_t origin  # scores[origin + other end] is the inside score.


cdef Row NO_ROW = Row(INT_MAX, -1, 0)


@cython.final
cdef class CoarseRules:
    cdef vector[vector[Sibling]] siblings
    cdef vector[vector[Parent]] parents, parents_of_pair
    cdef vector[vector[Unary]] children
    cdef vector[vector[Binary]] pairs
    cdef vector[int] first_component
    cdef vector[double] priors

    def __init__(self, coarse):
        self.first_component, self.priors = coarse.first_component, coarse.priors
        self.siblings.resize(self.priors.size())
        self.parents.resize(self.priors.size())
        self.children.resize(self.priors.size())
        self.pairs.resize(self.priors.size())
        for parent, child, score in sorted(coarse.unary, key=self.figure_of_merit, reverse=True):
            self.parents[child].push_back(Parent(parent, score, score + self.priors[parent]))
            self.children[parent].push_back(Unary(child, score))
        pairs = sorted({rule[1:3] for rule in coarse.binary})
        numbers = {pair: number for number, pair in enumerate(pairs)}
        self.parents_of_pair.resize(len(pairs))
        for (left, right), number in numbers.items():
            self.siblings[left].push_back(Sibling(right, number))
        binary = sorted(coarse.binary, key=self.figure_of_merit, reverse=True)
        for parent, left, right, score in binary:
            self.parents_of_pair[numbers[left, right]].push_back(
                Parent(parent, score, score + self.priors[parent])
            )
            self.pairs[parent].push_back(Binary(left, right, score))

    def figure_of_merit(self, rule):
        return rule[len(rule) - 1] + self.priors[rule[0]]


@cython.final
cdef class CoarseChart(Estimate):
    """The coarse scores of one sentence at a time, so each thread needs its own."""

    cdef CoarseRules rules
    cdef SpanTable spans
    cdef const float* odds  # Of the cell at hand, if there are spans.
    cdef size_t symbols, work
    cdef int length
    cdef double cell_margin, floor, cell_floor, whole
    cdef bint is_admissible
    cdef vector[Row] from_start, to_end
    cdef vector[vector[int]] starting, ending  # The symbols that have a row at each position.
    cdef vector[vector[int]] cells  # The symbols over each span.
    cdef vector[double] scores
    cdef vector[double] best  # Of the cell being filled, by symbol.
    cdef vector[int] agenda

    def __init__(self, CoarseRules rules, bint is_admissible=True):
        """An estimate that need not be admissible is far tighter for items with gaps.

        It sums how far each component lies below the best parse, where the other takes the worst.
        """
        self.rules, self.symbols, self.is_admissible = rules, rules.priors.size(), is_admissible
        self.best.assign(self.symbols, -INFINITY)

    def parse(
        self, axioms, int length, double margin, double cell_margin, size_t budget,
        SpanTable spans=None,
    ):
        """Fill the chart with at most `budget` scores, and tell whether there is a parse."""
        cdef vector[vector[Unary]] tags = vector[vector[Unary]](length)
        for symbol, position, score in axioms:
            tags[position].push_back(Unary(self.rules.first_component[symbol], score))
        self.cell_margin, self.spans = cell_margin, spans
        if (self.symbols + length) * (length + 1) > budget // 4:
            return False
        with nogil:
            self.reset(length)
            self.inside_pass(tags, budget)
        cdef const double* whole = self.span(START, 0, length)
        if whole == NULL:
            return False
        self.whole, self.floor = whole[0], whole[0] - margin
        with nogil:
            self.outside_pass()
        return True

    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        cdef double insides = 0, worst = INFINITY, summed = self.whole, through
        cdef const double* span
        cdef int first = self.rules.first_component[symbol], each
        for each in range(fan_out):
            span = self.span(first + each, blocks[each].start, blocks[each].end)
            if span == NULL:
                return -INFINITY
            insides += span[0]
            through = span[0] + span[self.length - blocks[each].start]
            worst, summed = min(worst, through), summed + through - self.whole
        if worst < self.floor:
            return -INFINITY
        return (worst if self.is_admissible else summed) - insides

    cdef inline double* span(self, int symbol, int start, int end) noexcept nogil:
        """Point to a span's inside score, or return NULL.

        The outside score lies further on in the same array, past the inside scores of later ends.
        """
        cdef const Row* row = &self.from_start[start * self.symbols + symbol]
        if row.low <= end <= row.high and self.scores[row.origin + end] > -INFINITY:
            return &self.scores[row.origin + end]
        return NULL

    cdef inline vector[int]* cell(self, int start, int end) noexcept nogil:
        return &self.cells[start * (self.length + 1) + end]

    cdef inline bint enter(self, int start, int end) noexcept nogil:
        """Turn to a cell, and tell whether anything may stand in it."""
        if self.spans is None:
            return True
        self.odds = self.spans.row(start, end)
        return self.spans.is_open(start, end)

    cdef inline double span_score(self, int symbol) noexcept nogil:
        return 0 if self.spans is None else self.spans.of_component(symbol, self.odds)

    cdef int reset(self, int length) except -1 nogil:
        cdef size_t position, positions = length + 1
        cdef int symbol
        for position in range(self.starting.size()):
            for symbol in self.starting[position]:
                self.from_start[position * self.symbols + symbol] = NO_ROW
            for symbol in self.ending[position]:
                self.to_end[position * self.symbols + symbol] = NO_ROW
        self.length = length
        if self.from_start.size() < positions * self.symbols:
            self.from_start.resize(positions * self.symbols, NO_ROW)
            self.to_end.resize(positions * self.symbols, NO_ROW)
        empty_all(self.starting, positions)
        empty_all(self.ending, positions)
        empty_all(self.cells, positions * positions)
        self.scores.clear()
        return 0

    cdef int inside_pass(self, vector[vector[Unary]]& tags, size_t budget) except -1 nogil:
        cdef int width, start
        cdef Unary tag
        for width in range(1, self.length + 1):
            for start in range(self.length - width + 1):
                if not self.enter(start, start + width):
                    continue
                self.cell_floor = -INFINITY
                if width == 1:
                    for tag in tags[start]:
                        self.offer(self.cell(start, start + 1), tag.other, tag.score)
                else:
                    self.combine(start, start + width)
                self.finish_cell(start, start + width)
                note_work(&self.work, width * self.starting[start].size())
            if self.scores.size() > budget:
                break
        return 0

    cdef int combine(self, int start, int end) except -1 nogil:
        cdef vector[int]* cell = self.cell(start, end)
        cdef const Row* ending_here = &self.to_end[end * self.symbols]
        cdef double margin = self.cell_margin if end - start < self.length else INFINITY
        cdef double children
        cdef int symbol
        cdef Sibling right
        cdef Parent parent
        cdef Row left
        for symbol in self.starting[start]:
            left = self.from_start[start * self.symbols + symbol]
            for right in self.rules.siblings[symbol]:
                children = best_split(self.scores.data(), left, ending_here[right.symbol])
                if children == -INFINITY:
                    continue
                for parent in self.rules.parents_of_pair[right.pair]:
                    if children + parent.figure_of_merit < self.cell_floor:
                        break
                    self.cell_floor = max(
                        self.cell_floor, children + parent.figure_of_merit - margin
                    )
                    self.offer(cell, parent.symbol, children + parent.score)
        return 0

    cdef inline int offer(self, vector[int]* cell, int symbol, double score) except -1 nogil:
        """Keep the score if it is the symbol's best in this cell so far, and tell whether it is."""
        score += self.span_score(symbol)
        if score <= self.best[symbol]:
            return False
        if self.best[symbol] == -INFINITY:
            cell.push_back(symbol)
        self.best[symbol] = score
        return True

    cdef int finish_cell(self, int start, int end) except -1 nogil:
        """Apply unary rules, then keep the symbols that are likely enough, given their priors."""
        cdef vector[int]* cell = self.cell(start, end)
        cdef double score
        cdef size_t kept = 0, done = 0
        cdef int symbol
        cdef Parent parent
        self.agenda = cell[0]
        while done < self.agenda.size():
            symbol, done = self.agenda[done], done + 1
            score = self.best[symbol]
            if score + self.rules.priors[symbol] < self.cell_floor:
                continue
            for parent in self.rules.parents[symbol]:
                if score + parent.figure_of_merit < self.cell_floor:
                    break
                if self.offer(cell, parent.symbol, score + parent.score):
                    self.agenda.push_back(parent.symbol)
        for symbol in cell[0]:
            score, self.best[symbol] = self.best[symbol], -INFINITY
            if score + self.rules.priors[symbol] >= self.cell_floor:
                self.record(symbol, start, end, score)
                cell[0][kept] = symbol
                kept += 1
        cell.resize(kept)
        return 0

    cdef inline int record(self, int symbol, int start, int end, double score) except -1 nogil:
        cdef Row* row = &self.from_start[start * self.symbols + symbol]
        if row.high < 0:
            self.starting[start].push_back(symbol)
            row.low, row.origin = end, <Py_ssize_t> self.scores.size() - (start + 1)
            self.scores.resize(self.scores.size() + 2 * (self.length - start), -INFINITY)
        row.high, self.scores[row.origin + end] = end, score
        row = &self.to_end[end * self.symbols + symbol]
        if row.high < 0:
            self.ending[end].push_back(symbol)
            row.high, row.origin = start, self.scores.size()
            self.scores.resize(self.scores.size() + start + 1, -INFINITY)
        row.low, self.scores[row.origin + start] = start, score
        return 0

    cdef int outside_pass(self) except -1 nogil:
        cdef int width, start
        self.span(START, 0, self.length)[self.length] = 0
        for width in range(self.length, 0, -1):
            for start in range(self.length - width + 1):
                if self.enter(start, start + width):
                    self.pass_down(start, start + width)
                    note_work(&self.work, width * self.starting[start].size())
        return 0

    cdef int pass_down(self, int start, int end) except -1 nogil:
        """Pass the outside scores of a cell to its children, beginning with its unary rules."""
        cdef int symbol, to_outside = self.length - start
        cdef size_t done = 0
        cdef double* child
        cdef double outside
        cdef Unary rule
        self.agenda.clear()
        for symbol in self.cell(start, end)[0]:
            if self.span(symbol, start, end)[to_outside] > -INFINITY:
                self.agenda.push_back(symbol)
        while done < self.agenda.size():
            symbol, done = self.agenda[done], done + 1
            outside = self.span(symbol, start, end)[to_outside] + self.span_score(symbol)
            for rule in self.rules.children[symbol]:
                child = self.span(rule.other, start, end)
                if child and outside + rule.score > max(child[to_outside], self.floor - child[0]):
                    child[to_outside] = outside + rule.score
                    self.agenda.push_back(rule.other)
        for symbol in self.cell(start, end)[0]:
            outside = self.span(symbol, start, end)[to_outside]
            if outside > -INFINITY:
                self.split(symbol, start, end, outside + self.span_score(symbol))
        return 0

    cdef void split(self, int parent, int start, int end, double outside) noexcept nogil:
        cdef double* scores = self.scores.data()
        cdef double* child
        cdef double above, inside_left, inside_right
        cdef Binary rule
        cdef Row left, right
        cdef int middle
        for rule in self.rules.pairs[parent]:
            left = self.from_start[start * self.symbols + rule.left]
            right = self.to_end[end * self.symbols + rule.right]
            above = outside + rule.score
            for middle in range(max(left.low, right.low), min(left.high, right.high) + 1):
                inside_left = scores[left.origin + middle]
                inside_right = scores[right.origin + middle]
                if above + inside_left + inside_right > self.floor:
                    child = &scores[left.origin + middle + self.length - start]
                    child[0] = max(child[0], above + inside_right)
                    child = self.span(rule.right, middle, end) + self.length - middle
                    child[0] = max(child[0], above + inside_left)


cdef inline double best_split(const double* scores, Row left, Row right) noexcept nogil:
    cdef double best = -INFINITY
    cdef int middle
    for middle in range(max(left.low, right.low), min(left.high, right.high) + 1):
        best = max(best, scores[left.origin + middle] + scores[right.origin + middle])
    return best


cdef int empty_all(vector[vector[int]]& lists, size_t count) except -1 nogil:
    """Leave `count` empty lists, which keep their memory."""
    cdef size_t each
    lists.resize(count)
    for each in range(count):
        lists[each].clear()
    return 0
