"""disco-dop's rules format: `LHS RHS1 [RHS2] YIELD WEIGHT`, separated by tabs."""

import re
from collections.abc import Iterable, Iterator

from beamparse.errors import InputError, warn
from beamparse.formats.text import Line
from beamparse.parsers.plcfrs.grammar import Grammar, Rule, relative_frequencies
from beamparse.parsers.plcfrs.written import WrittenRule, binarised, checked_start, read_weight

OPENING = re.compile(r"[^\t]+(\t[^\t]+){1,2}\t[01]+(,[01]+)*\t[\d.][^\t]*\s*$")


def read(lines: Iterable[Line], file: str) -> Grammar:
    rules = []
    for number, line in lines:
        if line.strip():
            try:
                rules.append(_read_rule(number, line))
            except ValueError as error:
                raise InputError(str(error), file, number) from None
    return Grammar(checked_start(rules, file), relative_frequencies(binarised(rules)))


def _read_rule(number: int, line: str) -> WrittenRule:
    if not OPENING.match(line):
        raise ValueError("expected LHS, one or two children, yield and weight, separated by tabs")
    lhs, *rhs, components, weight = line.strip().split("\t")
    pattern = tuple(tuple(map(int, component)) for component in components.split(","))
    if {child for component in pattern for child in component} != set(range(len(rhs))):
        raise ValueError(f"the yield {components} does not fit {len(rhs)} children")
    return WrittenRule(number, Rule(lhs, tuple(rhs), pattern), read_weight(weight))


def write(grammar: Grammar) -> Iterator[str]:
    if grammar.touching and max(grammar.fan_outs.values()) > 1:
        warn("in the rules format components never touch, so this grammar may derive less")
    for rule in sorted(grammar.rules, key=lambda rule: rule.lhs != grammar.start):
        components = ",".join("".join(map(str, component)) for component in rule.pattern)
        yield "\t".join([rule.lhs, *rule.rhs, components, repr(grammar.rules[rule])])
