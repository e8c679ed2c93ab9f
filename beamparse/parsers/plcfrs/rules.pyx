"""A grammar as the chart uses it: rules by child, each with a place where its children meet."""

import functools
import itertools
from collections import defaultdict

from beamparse.parsers.plcfrs.items cimport NONE


cdef class Rules:
    def __init__(self, grammar, labels):
        """`labels` numbers the label of each symbol, with -1 for those that have none."""
        self.min_gap = not grammar.touching
        self.symbols.resize(len(labels))
        cdef Symbol* symbol
        for number, fan_out in enumerate(grammar.fan_outs.values()):
            symbol = &self.symbols[number]
            symbol.fan_out, symbol.label = fan_out, labels[number]
            symbol.first_bucket = self.bucket_count
            self.bucket_count += 2 * fan_out + 1
            self.max_fan_out = max(self.max_fan_out, fan_out)
        conclusions = defaultdict(list)
        for number, ((lhs, rhs, pattern), score) in enumerate(grammar.scored_rules()):
            conclusion = {"symbol": grammar.numbers[lhs], "rule": number, "score": score}
            conclusions[rhs, pattern].append(conclusion)
        self.rules.resize(len(conclusions))
        cdef Rule* rule
        for number, (rhs, pattern) in enumerate(conclusions):
            rule = &self.rules[number]
            rule.conclusions, rule.fan_out = conclusions[rhs, pattern], len(pattern)
            rule.pattern, boundaries = laid_out(pattern)
            children = [grammar.numbers[each] for each in rhs]
            if len(children) == 1:
                self.symbols[children[0]].unary.push_back(number)
                continue
            for side in range(2):
                symbol = &self.symbols[children[1 - side]]
                self.symbols[children[side]].binary[side].push_back(
                    Pairing(number, boundaries[side], bucket_of(symbol, boundaries[1 - side]))
                )


@functools.cache
def laid_out(pattern):
    """Return a rule's steps, and a boundary of each child at which the two must meet."""
    steps = list(bytes([GAP]).join(map(bytes, pattern)))
    for place, (first, second) in enumerate(itertools.pairwise(steps)):
        if first != second and GAP not in (first, second):
            end, start = 2 * steps[:place].count(first) + 1, 2 * steps[:place].count(second)
            return steps, (end, start) if first == 0 else (start, end)
    return steps, (NONE, NONE)
