"""Labelling a sequence: beam search over a second-order chain, on hashed weights.

A label is made of factors, such as two tags and some features, and each factor has a column of the
row. So a rare label still shares what is known about its factors (as in Müller et al. 2013).
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from beamparse.core.interrupts cimport note_work
from beamparse.linear.difference cimport Difference
from beamparse.linear.features cimport NO_COLUMN, Features, all_slots
from beamparse.linear.weights cimport Weights
from beamparse.linear.words cimport Words


cpdef enum WordSlot:
    W


cpdef enum ValueSlot:
    # The two labels before, and their first and second factors.
    LABEL1 = W + 1
    MAIN1, FINE1, LABEL2, MAIN2, FINE2


cdef enum:
    SLOT_COUNT = FINE2 + 1
    START = -1


cdef struct Step:
    double score
    int label
    int previous  # In `steps`.


cdef struct Prefix:
    # The first few factors of some labels: a shorter prefix, and one more column.
    int shorter
    int column


cdef struct Rival:
    # A label that is not in the best path, and how much worse the best path with it is.
    int place, label
    float gap


cdef struct Choices:
    const int* first
    const int* end


cdef inline bint is_better(const Step& one, const Step& other) noexcept nogil:
    if one.score != other.score:
        return one.score > other.score
    return one.label < other.label or (one.label == other.label and one.previous < other.previous)


@cython.final
cdef class Chain:
    """A beam search for the best sequence of labels.

    At each position, the `breadth` labels that score best locally extend the `width` best paths.

    `choices` gives for each place the labels that it may have, as the bytes of at least one int.
    """

    cdef Features local, history
    cdef vector[vector[int]] factors
    cdef vector[int] ids
    cdef vector[Prefix] prefixes  # The first is empty, and each follows its shorter one.
    cdef vector[int] prefix_of_label
    cdef vector[float] prefix_sums
    cdef vector[Choices] choices
    cdef size_t width, breadth, work
    cdef double cost, margin
    cdef vector[float] row
    cdef vector[Step] steps, options, offers
    cdef int slots[<int> SLOT_COUNT]
    # With a finite margin, the lattice is kept: each offer that joined a step, and that step.
    cdef vector[Step] edges
    cdef vector[int] targets, layers
    cdef vector[double] futures
    cdef vector[Rival] rivals

    def __init__(
        self, local, history, Weights weights, factors, size_t width, size_t breadth,
        double dropout, double cost, ids=(), double margin=INFINITY,
    ):
        """`dropout` and `cost` are for training, which adds `cost` to each wrong label's score.

        Features know a label by its place in `factors`, or else by what `ids` has at that place.
        Paths more than `margin` behind the best are dropped.
        """
        self.ids = ids or range(len(factors))
        if self.ids.size() != <size_t> len(factors):
            raise ValueError("the ids do not fit the labels")
        self.row.resize(weights.row_width)
        self.local = Features(local, weights, self.row.size(), self.row.size(), 1, dropout)
        self.history = Features(history, weights, self.row.size(), self.row.size(), 5, dropout)
        self.factors, self.width, self.breadth, self.cost = factors, width, breadth, cost
        self.margin = margin
        numbers = {(): 0}
        self.prefixes.push_back(Prefix(0, 0))
        for columns in map(tuple, factors):
            for size in range(1, len(columns) + 1):
                if numbers.setdefault(columns[:size], len(numbers)) == self.prefixes.size():
                    self.prefixes.push_back(Prefix(numbers[columns[:size - 1]], columns[size - 1]))
            self.prefix_of_label.push_back(numbers[columns])
        self.prefix_sums.resize(self.prefixes.size())

    def best(self, list sequences not None, list choices, const float[:, ::1] priors=None):
        """Return the best labels of all the sequences in turn, without taking the GIL in between.

        `priors` are added to their scores, by place and label.
        """
        cdef vector[PyObject*] waiting
        cdef size_t places = 0, each
        for sequence in sequences:
            waiting.push_back(<PyObject*> <Words?> sequence)
            places += (<Words> sequence).length
        self.read_choices(choices, places)
        if priors is not None:
            if (priors.shape[0], priors.shape[1]) != (places, self.factors.size()):
                raise ValueError("the priors do not fit the labels")
        cdef const float* first = &priors[0, 0] if priors is not None else NULL
        cdef vector[int] path = vector[int](places)
        with nogil:
            places = 0
            self.rivals.clear()
            for each in range(waiting.size()):
                self.search(<Words> waiting[each], places, 0, first, path.data())
                if self.margin < INFINITY:
                    self.note_rivals(places, path.data())
                places += (<Words> waiting[each]).length
        return path

    def last_rivals(self):
        """List the place, label and gap of each rival in the last search, given a finite margin."""
        return [(each.place, each.label, each.gap) for each in self.rivals]

    def margins(self, Words words not None, vector[int] path, int one, int other):
        """Return how much better `one` label is than the `other` at each place of a path."""
        cdef vector[float] margins = vector[float](words.length)
        cdef int place
        with nogil:
            self.local.start(words.at, 0)
            self.history.start(words.at, 0)
            for place in range(words.length):
                self.fill_slots(place, path)
                self.local.score_row(self.slots, self.row.data())
                margins[place] = self.sum_factors(one) - self.sum_factors(other)
                self.history.score_row(self.slots, self.row.data())
                margins[place] += self.sum_factors(one) - self.sum_factors(other)
        return margins

    def violation(
        self, Words words not None, list choices, vector[int] gold, uint64_t dropout_seed
    ):
        """Return gold's features less the best path's, and the number of wrong labels.

        The result is None if the best path is the gold one.
        """
        cdef vector[int] rival = gold
        self.read_choices(choices, gold.size())
        with nogil:
            self.search(words, 0, dropout_seed, NULL, rival.data())
        if rival == gold:
            return None
        cdef Difference difference = Difference()
        cdef int errors = 0, place
        with nogil:
            for place in range(words.length):
                errors += rival[place] != gold[place]
                if differ_up_to(place, rival, gold):
                    self.count(place, gold, rival, 1, difference)
                    self.count(place, rival, gold, -1, difference)
            difference.merge()
        return difference, errors

    cdef int read_choices(self, list choices, size_t places) except -1:
        if <size_t> len(choices) != places:
            raise ValueError("the choices do not fit the words")
        cdef const int* first
        cdef bytes labels
        self.choices.clear()
        for labels in choices:
            first = <const int*> <const char*> labels
            self.choices.push_back(Choices(first, first + len(labels) // sizeof(int)))
        return 0

    cdef int search(
        self, Words words, size_t start, uint64_t dropout_seed, const float* priors, int* path
    ) except -1 nogil:
        """Replace the gold labels in `path`, from `start` on, by the best ones for these words."""
        cdef size_t first = 0, at
        cdef int place
        self.local.start(words.at, dropout_seed)
        self.history.start(words.at, dropout_seed)
        self.steps.assign(1, Step(0, START, 0))
        self.edges.clear()
        self.targets.clear()
        self.layers.clear()
        for place in range(words.length):
            at = start + place
            note_work(&self.work, self.width * self.row.size() + self.factors.size())
            self.slots[<int> W] = place + 1
            self.find_options(
                self.choices[at], path[at], priors + at * self.factors.size() if priors else NULL
            )
            first = self.extend(first)
            self.layers.push_back(first)
        for place in reversed(range(words.length)):
            path[start + place], first = self.steps[first].label, self.steps[first].previous
        return 0

    cdef int find_options(self, Choices choices, int gold, const float* priors) except -1 nogil:
        self.local.score_row(self.slots, self.row.data())
        self.options.clear()
        # Labels share their first factors, so all of them together cost less than each by itself.
        cdef bint is_open = <size_t> (choices.end - choices.first) == self.factors.size()
        if is_open:
            self.sum_prefixes()
        cdef const float* sums = self.prefix_sums.data()
        cdef const int* prefix_of = self.prefix_of_label.data()
        cdef double score, floor = -INFINITY, cost = self.cost
        cdef int label
        if is_open and not cost and not priors:
            for label in range(<int> self.factors.size()):
                if not sums[prefix_of[label]] < floor:
                    floor = self.offer_option(Step(sums[prefix_of[label]], label, 0))
            return 0
        for label in choices.first[:choices.end - choices.first]:
            score = sums[prefix_of[label]] if is_open else self.sum_factors(label)
            score += cost if label != gold else 0
            score += priors[label] if priors else 0
            # Of hundreds of labels, most fall at this first test.
            if not score < floor:
                floor = self.offer_option(Step(score, label, 0))
        return 0

    cdef void sum_prefixes(self) noexcept nogil:
        cdef float* sums = self.prefix_sums.data()
        cdef const float* row = self.row.data()
        cdef const Prefix* prefixes = self.prefixes.data()
        cdef size_t each
        for each in range(1, self.prefixes.size()):
            sums[each] = sums[prefixes[each].shorter] + row[prefixes[each].column]

    cdef double offer_option(self, Step option) except? -1 nogil:
        """Keep the `breadth` best options, best first, and return the score now needed."""
        cdef size_t place = self.options.size()
        self.options.push_back(option)
        while place and is_better(option, self.options[place - 1]):
            self.options[place], place = self.options[place - 1], place - 1
        self.options[place] = option
        if self.options.size() > self.breadth:
            self.options.pop_back()
        return self.options.back().score if self.options.size() == self.breadth else -INFINITY

    cdef size_t extend(self, size_t first) except? 0 nogil:
        """Extend the paths that end in `steps[first:]`, and return where the new ones begin."""
        cdef size_t end = self.steps.size(), each
        cdef Step step, option
        cdef double score
        self.offers.clear()
        for each in range(first, end):
            step = self.steps[each]
            self.fill_history(step.label, self.steps[step.previous].label)
            self.history.score_row(self.slots, self.row.data())
            for option in self.options:
                score = step.score + option.score + self.sum_factors(option.label)
                self.offers.push_back(Step(score, option.label, each))
        sort(self.offers.begin(), self.offers.end(), is_better)
        for step in self.offers:
            if step.score < self.offers.front().score - self.margin:
                break
            each = self.dominating(step, end)
            if each == self.steps.size() < end + self.width:
                self.steps.push_back(step)
            if self.margin < INFINITY and each < self.steps.size():
                self.edges.push_back(step)
                self.targets.push_back(each)
        return end

    cdef int note_rivals(self, size_t start, const int* path) except -1 nogil:
        """Find the max-marginals of the lattice, by adding each step's best future to its past."""
        cdef size_t last = self.layers.back(), each, place, other, first
        cdef double best = self.steps[last].score, gap
        cdef Step step
        self.futures.assign(last, -INFINITY)
        self.futures.resize(self.steps.size(), 0)
        for each in reversed(range(self.edges.size())):
            step = self.edges[each]
            gap = step.score - self.steps[step.previous].score + self.futures[self.targets[each]]
            self.futures[step.previous] = max(self.futures[step.previous], gap)
        self.layers.push_back(self.steps.size())
        for place in range(self.layers.size() - 1):
            first = self.rivals.size()
            for each in range(<size_t> self.layers[place], <size_t> self.layers[place + 1]):
                step = self.steps[each]
                gap = best - step.score - self.futures[each]
                if step.label == path[start + place] or gap > self.margin:
                    continue
                other = first
                while other < self.rivals.size() and self.rivals[other].label != step.label:
                    other += 1
                if other == self.rivals.size():
                    self.rivals.push_back(Rival(start + place, step.label, gap))
                self.rivals[other].gap = min(self.rivals[other].gap, <float> gap)
        return 0

    cdef size_t dominating(self, Step step, size_t first) noexcept nogil:
        """Find a better path with the same two last labels, and so the same future, or the end."""
        cdef size_t each
        for each in range(first, self.steps.size()):
            if self.steps[each].label == step.label:
                if self.steps[self.steps[each].previous].label == self.steps[step.previous].label:
                    return each
        return self.steps.size()

    cdef inline float sum_factors(self, int label) noexcept nogil:
        cdef float score = 0
        cdef size_t each
        for each in range(self.factors[label].size()):
            score += self.row[self.factors[label][each]]
        return score

    cdef void fill_slots(self, int place, const vector[int]& path) noexcept nogil:
        self.slots[<int> W] = place + 1
        self.fill_history(
            path[place - 1] if place > 0 else START, path[place - 2] if place > 1 else START
        )

    cdef void fill_history(self, int last, int before) noexcept nogil:
        self.slots[<int> LABEL1] = START if last == START else self.ids[last]
        self.slots[<int> LABEL2] = START if before == START else self.ids[before]
        cdef size_t rank
        for rank in range(2):
            self.slots[MAIN1 + rank] = self.factor(last, rank)
            self.slots[MAIN2 + rank] = self.factor(before, rank)

    cdef inline int factor(self, int label, size_t rank) noexcept nogil:
        if label == START:
            return START
        return self.factors[label][min(rank, self.factors[label].size() - 1)]

    cdef int count(
        self, int place, const vector[int]& path, const vector[int]& other, int sign,
        Difference difference,
    ) except -1 nogil:
        self.fill_slots(place, path)
        cdef int column
        for column in self.factors[path[place]]:
            self.history.count(self.slots, all_slots(), column, NO_COLUMN, sign, difference)
            if path[place] != other[place]:
                self.local.count(self.slots, all_slots(), column, NO_COLUMN, sign, difference)
        return 0


cdef bint differ_up_to(int place, const vector[int]& one, const vector[int]& other) noexcept nogil:
    cdef int each
    for each in range(max(0, place - 2), place + 1):
        if one[each] != other[each]:
            return True
    return False
