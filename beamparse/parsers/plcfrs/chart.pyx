"""Weighted deductive CYK parsing (Kallmeyer & Maier, Figures 10 and 11).

Finished items are filed by symbol and boundary, so a rule meets only siblings that touch the
new item in the right place. For n-best lists an item may be finished several times, by its best
derivations in order; this copes with cycles of unary rules, and needs no second pass.
"""

cimport cython
from libc.math cimport INFINITY

from beamparse.core.interrupts cimport note_work
from beamparse.parsers.plcfrs.items cimport NONE, Item, blocks_of, word_count
from beamparse.parsers.plcfrs.rules cimport Conclusion, Pairing, Symbol, bucket_of, instantiate

cdef int START = 0

cpdef enum:
    ABOVE_ROOT = -2  # The parent of the last slot.

# Rules that fail to fit make no item, but must not make a search endless either.
cdef size_t ATTEMPTS_PER_ITEM = 200
cdef size_t WORK_PER_ATTEMPT = 20


cdef class Estimate:
    """An upper bound on an item's outside score. Minus infinity prunes; this base gives 0."""

    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil:
        return 0


@cython.final
cdef class Chart:
    """The chart and agenda of one search at a time, so each thread needs its own."""

    def __init__(self, Rules rules):
        self.rules, self.table = rules, ItemTable()
        self.blocks.resize(rules.max_fan_out)

    def start(
        self, axioms, int length, Estimate estimate not None, size_t budget, int per_item=1,
        slots=(), word_slots=(), bint keeps_edges=False, SpanTable spans=None,
    ):
        """Begin a search from axioms, each a symbol, a position and a score.

        With `slots`, which describe the phrases of one tree, only that tree can be built. With
        `spans`, each phrase adds its score from there, which the estimate must allow for.
        """
        self.length, self.estimate, self.per_item = length, estimate, per_item
        self.budget, self.attempts, self.slots, self.keeps_edges = budget, 0, slots, keeps_edges
        self.spans = spans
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
        self.axiom_count, self.floor = self.table.items.size(), -INFINITY

    def next_goal(self):
        """Return the next best derivation of the sentence, or None."""
        with nogil:
            goal = self.search()
        return None if goal == NONE else goal

    def search_down_to(self, double floor, size_t more):
        """Go on until no derivation above `floor` is left, or `more` budget is used up."""
        self.floor, self.budget = floor, min(self.budget, self.spent() + more)
        with nogil:
            while self.search() != NONE:
                pass

    @property
    def size(self):
        """The number of items that have been put on the agenda."""
        return self.derivations.size()

    @property
    def over_budget(self):
        return self.is_spent()

    def step(self, int derivation):
        """Return a derivation's symbol, first word and score, and its children."""
        cdef Derivation found = self.derivations.at(derivation)
        return (
            self.table.items[found.item].symbol,
            blocks_of(self.table, found.item).start,
            found.inside,
            [each for each in (found.left, found.right) if each != NONE],
        )

    def fragments(self):
        """List the start, end and derivation of each finished phrase that has no gap."""
        cdef const Block* block
        cdef int link
        for symbol in range(START + 1, <int> self.rules.symbols.size()):
            if self.rules.symbols[symbol].fan_out == 1 and self.rules.symbols[symbol].label != NONE:
                link = self.bucket(bucket_of(&self.rules.symbols[symbol], NONE), 0)[0]
                while link != NONE:
                    derivation = self.links[link].premise.derivation
                    block = blocks_of(self.table, self.derivations[derivation].item)
                    yield block.start, block.end, derivation
                    link = self.links[link].next

    cdef int search(self) except -2 nogil:
        cdef int derivation, number
        cdef Item* item
        while self.agenda.size() and self.agenda.top().first >= self.floor and not self.is_spent():
            derivation = -self.agenda.top().second
            self.agenda.pop()
            note_work(&self.work, WORK_PER_ATTEMPT)
            number = self.derivations[derivation].item
            item = &self.table.items[number]
            if item.finished < self.per_item:
                item.finished += 1
                self.file(Premise(derivation, item.first_block), item.symbol)
                self.expand(Premise(derivation, item.first_block), item.symbol)
                if self.is_goal(number):
                    return derivation
        return NONE

    cdef inline bint is_spent(self) noexcept nogil:
        return self.spent() > self.budget

    cdef inline size_t spent(self) noexcept nogil:
        return max(self.derivations.size(), self.edges.size(), self.attempts // ATTEMPTS_PER_ITEM)

    cdef inline bint is_goal(self, int item) noexcept nogil:
        cdef const Item* found = &self.table.items[item]
        if found.symbol != START or (self.slots.size() and found.slot != ABOVE_ROOT):
            return False
        return word_count(blocks_of(self.table, item), 1) == self.length

    cdef inline int* bucket(self, int number, int position) noexcept nogil:
        """Return the first link of the list of finished items with this symbol and boundary."""
        return &self.index[position * <size_t> self.rules.bucket_count + number]

    cdef int file(self, Premise premise, int symbol) except -1 nogil:
        cdef const Symbol* filed = &self.rules.symbols[symbol]
        cdef const Block* blocks = &self.table.blocks[premise.first_block]
        cdef int* first
        cdef int boundary
        for boundary in range(NONE, 2 * filed.fan_out):
            first = self.bucket(bucket_of(filed, boundary), position(blocks, boundary))
            self.links.push_back(Link(premise, first[0]))
            first[0] = self.links.size() - 1
        return 0

    cdef int expand(self, Premise premise, int symbol) except -1 nogil:
        cdef const Block* blocks
        cdef Pairing pairing
        cdef int rule, side, link
        for rule in self.rules.symbols[symbol].unary:
            self.deduce(&self.rules.rules[rule], premise, Premise(NONE, 0))
        for side in range(2):
            for pairing in self.rules.symbols[symbol].binary[side]:
                blocks = &self.table.blocks[premise.first_block]  # New items may have moved them.
                link = self.bucket(pairing.siblings, position(blocks, pairing.boundary))[0]
                if link != NONE:
                    self.pair_up(&self.rules.rules[pairing.rule], premise, side, link)
        return 0

    cdef int pair_up(self, const Rule* rule, Premise premise, int side, int link) except -1 nogil:
        """Try a rule with each finished sibling in a list."""
        cdef Premise sibling
        while link != NONE:
            sibling, link = self.links[link].premise, self.links[link].next
            if side == 0:
                self.deduce(rule, premise, sibling)
            else:
                self.deduce(rule, sibling, premise)
        return 0

    cdef inline int deduce(self, const Rule* rule, Premise left, Premise right) except -1 nogil:
        """Apply the paper's Unary rule if the right derivation is NONE, and else Binary."""
        cdef const Block* left_blocks = &self.table.blocks[left.first_block]
        cdef const Block* right_blocks = &self.table.blocks[right.first_block]
        self.attempts += rule.conclusions.size()
        note_work(&self.work, WORK_PER_ATTEMPT * rule.conclusions.size())
        if instantiate(rule, left_blocks, right_blocks, self.rules.min_gap, self.blocks.data()):
            self.conclude(rule, left.derivation, right.derivation)
        return 0

    cdef int conclude(self, const Rule* rule, int left, int right) except -1 nogil:
        """Make the rule's items over `blocks`, unless they are pruned."""
        cdef int first = self.derivations[left].item, second = NONE, slot = 0, item
        cdef double left_inside = self.derivations[left].inside, right_inside = 0, inside, outside
        cdef Conclusion each
        cdef size_t number
        if right != NONE:
            second, right_inside = self.derivations[right].item, self.derivations[right].inside
            if self.slots.size() and self.table.items[first].slot != self.table.items[second].slot:
                return 0
        for number in range(rule.conclusions.size()):
            each = rule.conclusions[number]
            outside = self.estimate.outside(each.symbol, self.blocks.data(), rule.fan_out)
            if self.slots.size():
                slot = self.slot_above(each.symbol, self.table.items[first].slot, rule.fan_out)
            inside = each.score + left_inside + right_inside
            if outside > -INFINITY and self.spans is not None:
                inside += self.spans.in_chart(each.symbol, self.blocks.data(), rule.fan_out)
            if outside > -INFINITY and inside + outside >= self.floor and slot != NONE:
                item = self.table.intern(each.symbol, slot, self.blocks.data(), rule.fan_out)
                if self.keeps_edges:
                    self.edges.push_back(
                        Edge(item, first, second, each.rule, each.score, inside + outside)
                    )
                self.push(Derivation(item, left, right, inside), outside)
        return 0

    cdef int slot_above(self, int symbol, int slot, int fan_out) noexcept nogil:
        """Find where in the given tree the item in `blocks` stands; NONE if it is no part of it."""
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
    return (<const int*> blocks)[boundary]  # Starts and ends alternate, as boundaries do.
