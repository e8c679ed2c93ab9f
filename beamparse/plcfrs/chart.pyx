"""Weighted deductive CYK parsing (Kallmeyer & Maier, Figures 10 and 11).

Finished items are filed by symbol and boundary, so a rule meets only siblings that touch the
new item in the right place. For n-best lists an item may be finished several times, by its best
derivations in order; this copes with cycles of unary rules, and needs no second pass.
"""

cimport cython
from libc.math cimport INFINITY

from beamparse.interrupts cimport note_work
from beamparse.plcfrs.items cimport NONE, Item, blocks_of, word_count
from beamparse.plcfrs.rules cimport Symbol, instantiate

cdef int START = 0

cpdef enum:
    ABOVE_ROOT = -2  # The parent of the last slot.

# Rules that fail to fit make no item, but must not make a search endless either.
cdef size_t ATTEMPTS_PER_ITEM = 200
cdef size_t WORK_PER_ATTEMPT = 20


cdef class Estimate:
    """A bound on the score of completing an item; minus infinity prunes it. This one is 0."""

    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        return 0


@cython.final
cdef class Chart:
    """Holds one search at a time, so each thread needs its own."""

    def __init__(self, Rules rules):
        self.rules, self.table = rules, ItemTable()
        self.blocks.resize(rules.max_fan_out)

    def start(
        self, axioms, int length, Estimate estimate not None, size_t budget, int per_item=1,
        slots=(), word_slots=(), bint keeps_edges=False,
    ):
        """Axioms are a symbol, a position and a score. With slots, only their tree is built."""
        self.length, self.estimate, self.per_item = length, estimate, per_item
        self.budget, self.attempts, self.slots, self.keeps_edges = budget, 0, slots, keeps_edges
        self.table.clear()
        self.derivations.clear()
        self.links.clear()
        self.edges.clear()
        self.agenda = priority_queue[pair[double, int]]()
        self.index.assign(<size_t> self.rules.bucket_count * (length + 1), NONE)
        cdef Block word
        for symbol, position, score in axioms:
            word = Block(position, position + 1)
            item = self.table.intern(symbol, word_slots[position] if slots else 0, &word, 1)
            self.push(Derivation(item, NONE, NONE, score), estimate.outside(symbol, &word, 1))

    def next_goal(self):
        """The next best derivation of the sentence, or None."""
        with nogil:
            goal = self.search()
        return None if goal == NONE else goal

    @property
    def size(self):
        """How many items have been put on the agenda."""
        return self.derivations.size()

    @property
    def over_budget(self):
        return self.is_spent()

    def step(self, int derivation):
        """Its symbol, first word and score, and the derivations that it joins."""
        cdef Derivation found = self.derivations.at(derivation)
        return (
            self.table.items[found.item].symbol,
            blocks_of(self.table, found.item).start,
            found.inside,
            [each for each in (found.left, found.right) if each != NONE],
        )

    def fragments(self):
        """The start, end and derivation of each finished phrase that has no gap."""
        cdef const Block* block
        cdef int link
        for symbol in range(START + 1, <int> self.rules.symbols.size()):
            if self.rules.symbols[symbol].fan_out == 1 and self.rules.symbols[symbol].label != NONE:
                link = self.bucket(symbol, NONE, 0)[0]
                while link != NONE:
                    derivation = self.links[link].derivation
                    block = blocks_of(self.table, self.derivations[derivation].item)
                    yield block.start, block.end, derivation
                    link = self.links[link].next

    cdef int search(self) except -2 nogil:
        cdef int derivation, number
        cdef Item* item
        while not self.agenda.empty() and not self.is_spent():
            derivation = -self.agenda.top().second
            self.agenda.pop()
            note_work(&self.work, WORK_PER_ATTEMPT)
            number = self.derivations[derivation].item
            item = &self.table.items[number]
            if item.finished < self.per_item:
                item.finished += 1
                self.file(derivation)
                self.expand(derivation)
                if self.is_goal(number):
                    return derivation
        return NONE

    cdef inline bint is_spent(self) noexcept nogil:
        cdef size_t stored = max(self.derivations.size(), self.edges.size())
        return max(stored, self.attempts // ATTEMPTS_PER_ITEM) > self.budget

    cdef inline bint is_goal(self, int item) noexcept nogil:
        cdef const Item* found = &self.table.items[item]
        if found.symbol != START or (self.slots.size() and found.slot != ABOVE_ROOT):
            return False
        return word_count(blocks_of(self.table, item), 1) == self.length

    cdef inline int* bucket(self, int symbol, int boundary, int position) noexcept nogil:
        """Where the items with this boundary here are listed; under NONE, all of the symbol's."""
        cdef size_t row = self.rules.symbols[symbol].first_bucket + boundary + 1
        return &self.index[position * <size_t> self.rules.bucket_count + row]

    cdef int file(self, int derivation) except -1 nogil:
        cdef int number = self.derivations[derivation].item, boundary
        cdef const Item* item = &self.table.items[number]
        cdef const Block* blocks = blocks_of(self.table, number)
        cdef int* first
        for boundary in range(NONE, 2 * item.fan_out):
            first = self.bucket(item.symbol, boundary, position(blocks, boundary))
            self.links.push_back(Link(derivation, first[0]))
            first[0] = self.links.size() - 1
        return 0

    cdef int expand(self, int derivation) except -1 nogil:
        cdef int item = self.derivations[derivation].item, side
        cdef const Symbol* symbol = &self.rules.symbols[self.table.items[item].symbol]
        cdef size_t each
        for each in range(symbol.unary.size()):
            self.deduce(&symbol.unary[each], derivation, NONE)
        for side in range(2):
            for each in range(symbol.binary[side].size()):
                self.pair_up(&symbol.binary[side][each], derivation, side)
        return 0

    cdef inline int pair_up(self, const Rule* rule, int derivation, int side) except -1 nogil:
        """Try a rule with every finished sibling that meets this derivation where it must."""
        cdef const Block* blocks = blocks_of(self.table, self.derivations[derivation].item)
        cdef int meets_at = position(blocks, rule.meeting[side]), sibling
        cdef int link = self.bucket(rule.children[1 - side], rule.meeting[1 - side], meets_at)[0]
        while link != NONE:
            sibling, link = self.links[link].derivation, self.links[link].next
            if side == 0:
                self.deduce(rule, derivation, sibling)
            else:
                self.deduce(rule, sibling, derivation)
        return 0

    cdef int deduce(self, const Rule* rule, int left, int right) except -1 nogil:
        """The paper's Unary rule if `right` is NONE, else Binary."""
        cdef int first = self.derivations[left].item, second = first
        cdef double inside = rule.score + self.derivations[left].inside
        cdef int fan_out = self.rules.symbols[rule.lhs].fan_out, slot = 0
        cdef Block* blocks = self.blocks.data()
        self.attempts += 1
        note_work(&self.work, WORK_PER_ATTEMPT)
        if right != NONE:
            second = self.derivations[right].item
            inside += self.derivations[right].inside
        cdef const Block* left_blocks = blocks_of(self.table, first)
        cdef const Block* right_blocks = blocks_of(self.table, second)
        if not instantiate(rule, left_blocks, right_blocks, self.rules.min_gap, blocks):
            return 0
        if self.slots.size():
            slot = self.table.items[first].slot
            if slot != self.table.items[second].slot:
                return 0
            slot = self.slot_above(rule.lhs, slot, fan_out)
        cdef double outside = self.estimate.outside(rule.lhs, blocks, fan_out)
        if outside == -INFINITY or slot == NONE:
            return 0
        cdef int item = self.table.intern(rule.lhs, slot, blocks, fan_out)
        if self.keeps_edges:
            self.edges.push_back(Edge(item, first, second if right != NONE else NONE, rule.score))
        return self.push(Derivation(item, left, right, inside), outside)

    cdef int slot_above(self, int symbol, int slot, int fan_out) noexcept nogil:
        """Where in the tree the item in `blocks` stands, or NONE if it is no part of it."""
        if slot == ABOVE_ROOT:
            return NONE
        cdef const Slot* phrase = &self.slots[slot]
        cdef int label = self.rules.symbols[symbol].label
        if label == NONE:
            return slot if fan_out == 1 or phrase.has_gaps else NONE
        if label == phrase.label and word_count(self.blocks.data(), fan_out) == phrase.size:
            return phrase.parent
        return NONE

    cdef inline int push(self, Derivation derivation, double outside) except -1 nogil:
        cdef Item* item = &self.table.items[derivation.item]
        cdef bint is_beaten = self.per_item == 1 and derivation.inside <= item.best
        # Of equal scores, the earlier derivation wins.
        cdef int rank = -<int> self.derivations.size()
        if item.finished < self.per_item and not is_beaten and outside > -INFINITY:
            item.best = max(item.best, derivation.inside)
            self.agenda.push(pair[double, int](derivation.inside + outside, rank))
            self.derivations.push_back(derivation)
        return 0


cdef inline int position(const Block* blocks, int boundary) noexcept nogil:
    if boundary == NONE:
        return 0
    return blocks[boundary // 2].end if boundary % 2 else blocks[boundary // 2].start
