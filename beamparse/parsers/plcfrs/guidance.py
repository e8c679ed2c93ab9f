"""Matching an encoder's scores of spans and arcs to a grammar's symbols and rules."""

import functools
import graphlib
import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from beamparse.parsers.plcfrs.grammar import Grammar, category
from beamparse.parsers.plcfrs.headed import headed_forest
from beamparse.parsers.plcfrs.latent.decoding import BaseForest
from beamparse.parsers.plcfrs.latent.refinement import Ints
from beamparse.parsers.plcfrs.span_table import UNKNOWN_LABEL, UNSCORED, SpanTable
from beamparse.trees.batch import DEPTH, ArcScores, SpanScores
from beamparse.trees.constituency import ROOT_LABEL, Node
from beamparse.trees.spans import block_label, is_block_label


class Guidance:
    def __init__(
        self, grammar: Grammar, head_sides: Sequence[int], *, is_for_dependencies: bool
    ) -> None:
        if len(head_sides) not in (0, len(grammar.rules)):
            raise ValueError("its heads do not fit its rules")
        self._head_sides, self._labels_are_relations = (
            np.array(head_sides, np.intc),
            is_for_dependencies,
        )
        _check_no_cycles(grammar)
        self.rule_scores = np.log(list(grammar.rules.values()))
        others = {grammar.start, *grammar.preterminals}
        categories = (None if it in others else category(it) for it in grammar.symbols)
        self._labels = [each and each.label for each in categories]
        self._fan_outs = list(grammar.fan_outs.values())
        self._span_columns = functools.cache(self._find_span_columns)
        self._arc_columns = functools.cache(self._find_arc_columns)

    def table(self, spans: SpanScores, margin: float) -> SpanTable:
        return SpanTable(spans, self._span_columns(spans.labels), margin, DEPTH)

    def with_arcs(self, forest: BaseForest, arcs: ArcScores | None, margin: float) -> BaseForest:
        """Add the arcs' scores. One in a constituency tree has that of its best label."""
        if arcs is None or not len(self._head_sides):
            return forest
        scores = np.concatenate([arcs.scores, arcs.scores.max(2, keepdims=True)], 2)
        columns = self._arc_columns(arcs.labels)
        return BaseForest(
            *headed_forest(
                forest, self.rule_scores, self._head_sides, columns, arcs.heads, scores, margin
            )
        )

    def _find_span_columns(self, labels: tuple[str, ...]) -> tuple[Ints, Ints, int]:
        """Return each component's column, each symbol's first component, and where blocks begin."""
        numbers, columns = {label: number for number, label in enumerate(labels)}, []
        for label, fan_out in zip(self._labels, self._fan_outs, strict=True):
            for place in range(fan_out):
                name = label and (label if fan_out == 1 else block_label(label, place))
                columns.append(UNSCORED if name is None else numbers.get(name, UNKNOWN_LABEL))
        firsts = [0, *itertools.accumulate(self._fan_outs)]
        return np.array(columns, np.intc), np.array(firsts, np.intc), _first_block(labels)

    def _find_arc_columns(self, labels: tuple[str, ...]) -> Ints:
        numbers = {label: n for n, label in enumerate(labels) if self._labels_are_relations}
        return np.array([numbers.get(it or "", len(labels)) for it in self._labels], np.intc)


def _check_no_cycles(grammar: Grammar) -> None:
    """A cycle of unary rules could gain a phrase's score for ever. The error is a ValueError."""
    order = graphlib.TopologicalSorter[str]()
    for rule in grammar.rules:
        if len(rule.rhs) == 1:
            order.add(rule.lhs, *rule.rhs)
    order.prepare()


@functools.cache
def _first_block(labels: tuple[str, ...]) -> int:
    return next((n for n, label in enumerate(labels) if is_block_label(label)), len(labels))


class Functions:
    """Gives a phrase the likeliest of the functions that its label has been seen with."""

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self._choices = defaultdict[str, list[tuple[int, str]]](list)
        for number, (label, function) in enumerate(pairs):
            self._choices[label].append((number, function))

    def best(self, spans: SpanScores, start: int, end: int, label: str) -> str | None:
        ends, choices = spans.ends[start].tolist(), self._choices.get(label)
        if not choices or end not in ends:
            return None
        scores = spans.function_scores[start, ends.index(end)]
        return max(choices, key=lambda choice: scores[choice[0]])[1]


def tree_of_spans(spans: SpanScores) -> Node:
    """Decode with no grammar: take the spans that are likelier than not, the surest first.

    One that crosses a surer one is left out, and so are phrases with gaps.
    """
    odds, length = spans.odds[..., : _first_block(spans.labels)], len(spans.ends)
    best, labels = odds.max(2), odds.argmax(2)
    likely = sorted(zip(*np.nonzero(best > 0), strict=True), key=lambda place: -best[place])
    latest_end, earliest_start = np.full(length + 1, length), np.zeros(length + 1, int)
    by_start = defaultdict[int, dict[int, str]](dict)
    for place in likely:
        start, end = int(place[0]), int(spans.ends[place])
        if start < end <= length and end <= latest_end[start] and start >= earliest_start[end]:
            by_start[start][end], inner = spans.labels[labels[place]], slice(start + 1, end)
            latest_end[inner] = np.minimum(latest_end[inner], end)
            earliest_start[inner] = np.maximum(earliest_start[inner], start)
    path = [(Node(ROOT_LABEL), length)]
    for word in range(length):
        while path[-1][1] <= word:
            path.pop()
        for end, label in sorted(by_start[word].items(), reverse=True):
            path.append((Node(label), end))
            path[-2][0].children.append(path[-1][0])
        path[-1][0].children.append(Node("", word=word))
    return path[0][0]
