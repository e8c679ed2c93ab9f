"""A grammar as the chart uses it: rules by child, each with a place where its children meet."""

import itertools

from beamparse.plcfrs.items cimport NONE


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
        numbers = {each.pattern: None for each in grammar.rules}
        numbers = {pattern: number for number, pattern in enumerate(numbers)}
        steps = [list(bytes([GAP]).join(map(bytes, pattern))) for pattern in numbers]
        self.patterns, meetings = steps, list(map(meeting, steps))
        cdef Rule rule
        for (lhs, rhs, pattern), rule.score in grammar.scored_rules():
            number = numbers[pattern]
            rule.meeting[0], rule.meeting[1] = meetings[number]
            rule.pattern, rule.pattern_length = self.patterns[number].data(), len(steps[number])
            rule.lhs, rule.children[0] = grammar.numbers[lhs], grammar.numbers[rhs[0]]
            if len(rhs) == 1:
                rule.children[1] = NONE
                self.symbols[rule.children[0]].unary.push_back(rule)
            else:
                rule.children[1] = grammar.numbers[rhs[1]]
                for side in range(2):
                    self.symbols[rule.children[side]].binary[side].push_back(rule)


def meeting(steps):
    for place, (first, second) in enumerate(itertools.pairwise(steps)):
        if first != second and GAP not in (first, second):
            end, start = 2 * steps[:place].count(first) + 1, 2 * steps[:place].count(second)
            return (end, start) if first == 0 else (start, end)
    return NONE, NONE
