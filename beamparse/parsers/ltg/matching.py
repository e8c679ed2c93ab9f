"""The best derivation of one given tree, found bottom-up."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from beamparse.parsers.grammars.treebank import bare_label
from beamparse.parsers.ltg.automaton import INNER, ROOT, Automaton, Goal
from beamparse.trees.constituency import ROOT_LABEL, Node, bottom_up

Scores = dict[int, float]
"""The best score of each entity that a node may be."""


class Way(NamedTuple):
    score: float
    states: tuple[int, ...] = ()
    """Those in which its elementary trees were whole, from the top down."""

    def plus(self, *others: "Way") -> "Way":
        score, states = self
        for other in others:
            score, states = score + other.score, states + other.states
        return Way(score, states)


_NO_WAY = Way(-math.inf)
Best = dict[int, Way]
Ways = Iterator[tuple[int, Way]]


class TreeMatcher:
    def __init__(self, automaton: Automaton, *, adjoins_sisters: bool) -> None:
        self._automaton = automaton
        self._ways = self._around_each_head if adjoins_sisters else self._whole_or_adjoined
        self._by_label = defaultdict[str, list[Goal]](list)
        for goal in automaton.goals:
            self._by_label[bare_label(goal.symbol)].append(goal)

    def best_way(self, root: Node, words: Sequence[Scores]) -> Way:
        found: dict[Node, Best] = {}
        for node in bottom_up(root):
            if node.word is not None:
                found[node] = {entity: Way(it) for entity, it in words[node.word].items()}
                continue
            children, found[node] = [found[child] for child in node.children], {}
            for goal in self._by_label.get(ROOT_LABEL if node is root else node.label, ()):
                for symbol, way in self._ways(goal, children):
                    found[node][symbol] = max(way, found[node].get(symbol, _NO_WAY))
        return found[root].get(self._automaton.start, _NO_WAY)

    def _whole_or_adjoined(self, goal: Goal, children: list[Best]) -> Ways:
        if goal.place in (ROOT, INNER):
            yield from self._rules(goal, children)
            return
        is_left = goal.place == "left"
        foot, others = (children[-1], children[:-1]) if is_left else (children[0], children[1:])
        auxiliary = dict(sorted(self._rules(goal, others)))  # Of equal symbols, the best stays.
        pair = [auxiliary, foot] if is_left else [foot, auxiliary]
        for place in ROOT, INNER:
            yield from self._rules(Goal(goal.symbol, place), pair)

    def _around_each_head(self, goal: Goal, children: list[Best]) -> Ways:
        def as_sister(child: Best, side: str) -> Way:
            ways = self._rules(Goal(goal.symbol, side), [child])
            return max((way for _, way in ways), default=_NO_WAY)

        if goal.place == ROOT:
            left = [as_sister(child, "left") for child in children]
            right = [as_sister(child, "right") for child in children]
            for place, head in enumerate(children):
                for symbol, way in self._rules(goal, [head]):
                    yield symbol, way.plus(*left[:place], *right[place + 1 :])

    def _rules(self, goal: Goal, children: list[Best]) -> Ways:
        automaton = self._automaton
        if goal not in automaton.goals:
            return
        states = {automaton.initial_states[automaton.goals[goal]]: Way(0)}
        for choices in children:
            states = {
                automaton.edges[state, child]: way.plus(choices[child])
                for state, way in states.items()
                for child in choices
                if (state, child) in automaton.edges
            }
        for state in states:
            if state in automaton.completions:
                symbol, score = automaton.completions[state]
                yield (
                    symbol,
                    Way(score, (state,) if state in automaton.trees else ()).plus(states[state]),
                )
