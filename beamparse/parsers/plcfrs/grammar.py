"""Rules, grammars, and what the name of a symbol says about the tree."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self
from urllib.parse import unquote

from pydantic import TypeAdapter

from beamparse.core.config import Probability
from beamparse.trees.constituency import NO_FUNCTION

Pattern = tuple[tuple[int, ...], ...]


class Rule(NamedTuple):
    """An ordered rule without terminals (Definitions 1 and 3).

    `pattern` has a tuple for each component of the left-hand side, in which `i` is the next
    unused component of `rhs[i]`. So `S(XYZ) → VP(X, Z) V(Y)` has the pattern `((0, 1, 0),)`.
    """

    lhs: str
    rhs: tuple[str, ...]
    pattern: Pattern

    def fan_out(self, child: int) -> int:
        return sum(component.count(child) for component in self.pattern)

    def reordered(self, order: Iterable[int]) -> "Rule":
        order = list(order)
        pattern = tuple(tuple(map(order.index, component)) for component in self.pattern)
        return Rule(self.lhs, tuple(self.rhs[child] for child in order), pattern)

    def in_yield_order(self) -> "Rule":
        """Return the rule with its children in the order in which they begin."""
        return self.reordered(dict.fromkeys(child for part in self.pattern for child in part))


@dataclass(frozen=True)
class Grammar:
    """Binary and unary rules with their probabilities. A symbol with no rule is a preterminal."""

    start: str
    rules: Mapping[Rule, float]
    touching: bool = False
    """Whether two components may have no word between them. In a treebank they never do."""

    @cached_property
    def fan_outs(self) -> dict[str, int]:
        found = {self.start: 1}
        for rule in self.rules:
            found[rule.lhs] = len(rule.pattern)
            found |= {symbol: rule.fan_out(child) for child, symbol in enumerate(rule.rhs)}
        return found

    @cached_property
    def symbols(self) -> list[str]:
        """All symbols, beginning with the start symbol."""
        return list(self.fan_outs)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {symbol: number for number, symbol in enumerate(self.symbols)}

    @cached_property
    def preterminals(self) -> list[str]:
        expanded = {self.start, *(rule.lhs for rule in self.rules)}
        return [each for each in self.symbols if each not in expanded and self.fan_outs[each] == 1]

    def scored_rules(self) -> Iterable[tuple[Rule, float]]:
        return ((rule, math.log(probability)) for rule, probability in self.rules.items())

    def dump(self) -> dict[str, Any]:
        rules = [[*rule, probability] for rule, probability in self.rules.items()]
        return {"start": self.start, "touching": self.touching, "rules": rules}

    @classmethod
    def restore(cls, dumped: Mapping[str, Any]) -> Self:
        """Rebuild a dumped grammar, and check it, since the kernels trust what they are given."""
        schema = TypeAdapter(list[tuple[str, tuple[str, ...], Pattern, Probability]])
        rules = {Rule(*rule[:3]): rule[3] for rule in schema.validate_python(dumped["rules"])}
        grammar = cls(str(dumped["start"]), rules, bool(dumped["touching"]))
        has_start = grammar.fan_outs[grammar.start] == 1 and category(grammar.start)
        if not rules or not has_start or not all(map(grammar._fits, rules)):
            raise ValueError("its rules do not make a grammar")
        return grammar

    def _fits(self, rule: Rule) -> bool:
        children = {child for component in rule.pattern for child in component}
        fan_outs = [len(rule.pattern), *map(rule.fan_out, range(len(rule.rhs)))]
        return (
            all(rule.pattern)
            and len(rule.rhs) in (1, 2)
            and children == set(range(len(rule.rhs)))
            and fan_outs == [self.fan_outs[symbol] for symbol in (rule.lhs, *rule.rhs)]
        )


def relative_frequencies(counts: Mapping[Rule, float]) -> dict[Rule, float]:
    """Return the maximum likelihood estimate of each rule's probability."""
    totals: defaultdict[str, float] = defaultdict(float)
    for rule, count in counts.items():
        totals[rule.lhs] += count
    return {rule: count / totals[rule.lhs] for rule, count in counts.items()}


# A symbol is a label, then `^` and a value for each category split (`^@` for a function), then
# `|<context>` if binarisation made it, then `_` and its fan-out if that is not 1.
SPLIT = "^"
FUNCTION = "@"
INTERMEDIATE = "|<"
TERMINAL = "="
"""Opens the name of a preterminal that stands for one word, as the paper's T_a does."""


def quoted(label: str) -> str:
    return re.sub(r"[%^|_@= \t]", lambda mark: f"%{ord(mark[0]):02X}", label)


def with_fan_out(name: str, fan_out: int) -> str:
    return name if fan_out == 1 else f"{name}_{fan_out}"


class Category(NamedTuple):
    label: str
    function: str


def category(symbol: str) -> Category | None:
    """Return the label and function that a symbol has in a tree; None for a binarisation one."""
    if INTERMEDIATE in symbol:
        return None
    label, *splits = re.sub(r"(?<=.)_\d+$", "", symbol).split(SPLIT)
    function = next((each[1:] for each in splits if each.startswith(FUNCTION)), NO_FUNCTION)
    return Category(unquote(label or symbol), unquote(function))
