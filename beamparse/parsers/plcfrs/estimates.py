"""The paper's outside estimates (section 4), computed when a sentence first needs them.

The deduction rules of Figures 17, 19 and 20 never read an item's own length, only the words
outside it. So the tables here leave it out, and serve sentences of every length at once.
"""

import math
import threading
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.errors import ConfigError
from beamparse.parsers.plcfrs.chart import Chart, Estimate
from beamparse.parsers.plcfrs.grammar import Grammar, Rule
from beamparse.parsers.plcfrs.lookup import FullSX, SummaryEstimate
from beamparse.parsers.plcfrs.rules import Rules

Scores = NDArray[np.float64]

SUMMARIES = {"ln": 0, "lr": 1, "sx": 2}
"""How many counts each estimate keeps, besides the number of words outside an item."""

MAX_TABLE_ENTRIES = 100_000_000
MAX_FULL_SX_ITEMS = 20_000_000


class Flow(NamedTuple):
    """Rules as arrays, along which scores pass from `source` to `target`; sorted by target."""

    target: NDArray[np.intp]
    source: NDArray[np.intp]
    sibling: NDArray[np.intp]
    score: Scores

    @classmethod
    def of(cls, rows: list[tuple[int, int, int, float]]) -> "Flow":
        table = np.array(sorted(rows)).reshape(-1, 4).T
        target, source, sibling = table[:3].astype(np.intp)
        return cls(target, source, sibling, table[3])

    def improve(self, table: Scores, offers: Scores) -> bool:
        """Raise each target's entries to the best of its rules' offers."""
        targets, first = np.unique(self.target, return_index=True)
        if not len(targets):
            return False
        best, old = np.maximum.reduceat(offers, first), table[targets]
        table[targets] = np.maximum(best, old)
        return bool((best > old).any())

    def close(self, table: Scores) -> None:
        """Follow unary rules until nothing improves."""
        while self.improve(table, (table[self.source].T + self.score).T):
            pass


class Placement(NamedTuple):
    """How many of a sister's components lie before, inside and after a child."""

    left: int
    gaps: int
    right: int

    @classmethod
    def of(cls, rule: Rule, child: int) -> "Placement":
        steps = [each for component in rule.pattern for each in component]
        left, right = steps.index(child), steps[::-1].index(child)
        return cls(left, rule.fan_out(1 - child) - left - right, right)


class SummaryTables:
    """Tables for the SX (section 4.2), LR (4.3) and LN (4.4) estimates."""

    def __init__(self, grammar: Grammar, kind: str) -> None:
        self._kind, self._summaries = kind, SUMMARIES[kind]
        self._fan_outs = np.array(list(grammar.fan_outs.values()))
        self._preterminals = [grammar.numbers[each] for each in grammar.preterminals]
        self._min_gap = 0 if grammar.touching else 1
        up, down, binary = [], [], []
        by_placement = defaultdict(list)
        for rule, score in grammar.scored_rules():
            lhs, *rhs = map(grammar.numbers.__getitem__, (rule.lhs, *rule.rhs))
            if len(rhs) == 1:
                up.append((lhs, rhs[0], 0, score))
                down.append((rhs[0], lhs, 0, score))
                continue
            binary.append((lhs, rhs[0], rhs[1], score))
            for child in 0, 1:
                placement = Placement.of(rule, child) if self._summaries else Placement(0, 0, 0)
                by_placement[placement].append((rhs[child], lhs, rhs[1 - child], score))
        self._unary_up, self._unary_down, self._binary = map(Flow.of, (up, down, binary))
        self._by_placement = {key: Flow.of(rows) for key, rows in by_placement.items()}
        self._inside = [np.full(len(self._fan_outs), -math.inf)]
        self._outside: list[Scores] = []
        self._lock = threading.Lock()

    def estimate(self, length: int) -> Estimate:
        entries = len(self._fan_outs) * sum(n**self._summaries for n in range(1, length + 1))
        if entries > MAX_TABLE_ENTRIES:
            raise _too_large(self._kind, length, f"{entries:,} entries", MAX_TABLE_ENTRIES)
        with self._lock:
            while len(self._outside) < length:
                self._outside.append(self._next_outside())
                self._inside.append(self._next_inside())
        return SummaryEstimate(self._outside[:length], self._summaries, length)

    def _next_inside(self) -> Scores:
        """Compute the best inside score of each symbol over one word more (Figure 18)."""
        length, rules = len(self._inside), self._binary
        table = np.full(len(self._fan_outs), -math.inf)
        table[self._preterminals if length == 1 else []] = 0
        offers = np.full(len(rules.score), -math.inf)
        for left in range(1, length):
            children = self._inside[left][rules.source] + self._inside[length - left][rules.sibling]
            np.maximum(offers, children, out=offers)
        rules.improve(table, offers + rules.score)
        self._unary_up.close(table)
        return table

    def _next_outside(self) -> Scores:
        words = len(self._outside)
        sides = [words + 1 if axis < self._summaries else 1 for axis in range(2)]
        table = np.full((len(self._fan_outs), *sides), -math.inf)
        table[0] = 0 if words == 0 else -math.inf
        gaps = words - np.indices(sides).sum(axis=0)
        for placement, rules in self._by_placement.items():
            offers = np.full((len(rules.score), *sides), -math.inf)
            for sister in range(1, words + 1):
                scores = rules.score + self._inside[sister][rules.sibling]
                live = np.flatnonzero(scores > -math.inf)
                parents = self._shifted(
                    self._outside[words - sister][rules.source[live]], placement, sides
                )
                offers[live] = np.maximum(offers[live], parents + scores[live, None, None])
            if self._summaries:
                offers[:, gaps < placement.gaps] = -math.inf
            rules.improve(table, offers)
        self._unary_down.close(table)
        if self._summaries:
            fan_outs = self._fan_outs[:, None, None]
            table[
                (gaps < (fan_outs - 1) * self._min_gap) | ((fan_outs == 1) & (gaps > 0))
            ] = -math.inf
        return table

    def _shifted(self, parents: Scores, placement: Placement, sides: list[int]) -> Scores:
        """Return the best parent score for each summary of a child, given where its sister is."""
        if self._summaries == 0:
            return parents
        growth = (placement.left, placement.right)
        left, right = growth if self._summaries == 2 else (sum(growth), 0)
        shifted = np.full((len(parents), *sides), -math.inf)
        target = shifted[:, left : left + parents.shape[1], right : right + parents.shape[2]]
        target[:] = parents[:, : target.shape[1], : target.shape[2]]
        for axis, grows in (1, left), (2, right):
            if grows:
                np.maximum.accumulate(shifted, axis, out=shifted)
        return shifted


class FullTables:
    """The full SX estimate (4.1): one table for each sentence length."""

    def __init__(self, grammar: Grammar, rules: Rules) -> None:
        self._grammar, self._rules = grammar, rules
        self._tables: dict[int, Estimate] = {}
        self._lock = threading.Lock()

    def estimate(self, length: int) -> Estimate:
        with self._lock:
            if length not in self._tables:
                self._tables[length] = self._compute(length)
            return self._tables[length]

    def _compute(self, length: int) -> Estimate:
        grammar = self._grammar
        items = sum(
            math.comb(length + (fan_out if grammar.touching else 1), 2 * fan_out)
            for fan_out in grammar.fan_outs.values()
        )
        if items > MAX_FULL_SX_ITEMS:
            raise _too_large("full-sx", length, f"up to {items:,} entries", MAX_FULL_SX_ITEMS)
        tags = [grammar.numbers[each] for each in grammar.preterminals]
        anything = [(tag, position, 0.0) for position in range(length) for tag in tags]
        chart = Chart(self._rules)
        chart.start(anything, length, Estimate(), MAX_FULL_SX_ITEMS, keeps_edges=True)
        goals = list(iter(chart.next_goal, None))
        if chart.over_budget:
            raise _too_large("full-sx", length, "too many deductions", MAX_FULL_SX_ITEMS)
        return FullSX(chart, goals[0] if goals else -1)


def _too_large(kind: str, length: int, need: str, limit: int) -> ConfigError:
    return ConfigError(
        f"the {kind} estimate would not fit: {length} words need {need} with this grammar, and "
        f"the limit is {limit:,}; use estimate=coarse or estimate=ln"
    )
