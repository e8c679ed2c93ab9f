"""The two phases together; reading trees off, and scoring a given one."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence

from beamparse.ltg.automaton import INNER, NONE, ROOT, Automaton, Goal, Terminal
from beamparse.ltg.earley import Earley, Network
from beamparse.ltg.elementary import label_of
from beamparse.ltg.grammar import Grammar
from beamparse.ltg.triggers import Triggers
from beamparse.trees.constituency import ROOT_LABEL, Node, bottom_up

Scores = dict[int, float]
"""By entity."""


class Search:
    """Its input is each word's tag and form.

    Scores leave out the emission of words from tags; a tree with the word itself gains `bonus`.
    """

    def __init__(
        self, grammar: Grammar, adjunction: Collection[str], bonus: Callable[[Terminal], float]
    ) -> None:
        self._automaton, self._bonus = Automaton(grammar, adjunction), bonus
        self._triggers = Triggers(self._automaton.triggers, len(self._automaton.goal_of))
        self._automaton.triggers.clear()
        self._network = Network(self._automaton)
        self._adjoins_sisters = grammar.adjoins_sisters
        self._goals = list(self._automaton.goals)
        self._by_label = defaultdict[str, list[Goal]](list)
        for goal in self._goals:
            self._by_label[label_of(goal.symbol)].append(goal)

    def retrieved(self, words: Sequence[Terminal]) -> int:
        """How many trees phase one gives, less the entry that holds what is always there."""
        return self._triggers.retrieve([list(self._matches(word)) for word in words])[0] - 1

    def derivations(
        self, words: Sequence[Terminal], width: int, margin: float, count: int
    ) -> Iterator[tuple[Node, float]]:
        matches = list(map(self._matches, words))
        _, potentials = self._triggers.retrieve(list(map(list, matches)))
        chart = Earley(
            self._network,
            potentials,
            [list(each.items()) for each in matches],
            width,
            margin,
            count,
        )
        return ((self._read_off(chart, goal), chart.step(goal)[1]) for goal in chart.goals)

    def score_of(self, words: Sequence[Terminal], root: Node) -> float:
        """The best derivation of this very tree, bottom-up."""
        found: dict[Node, Scores] = {}
        for node in bottom_up(root):
            if node.word is not None:
                found[node] = self._matches(words[node.word])
                continue
            children, found[node] = [found[child] for child in node.children], {}
            for goal in self._by_label.get(ROOT_LABEL if node is root else node.label, ()):
                for symbol, score in self._ways(goal, children):
                    found[node][symbol] = max(score, found[node].get(symbol, -math.inf))
        return found[root].get(self._automaton.start, -math.inf)

    def _ways(self, goal: Goal, children: list[Scores]) -> Iterator[tuple[int, float]]:
        if self._adjoins_sisters:
            yield from self._around_each_head(goal, children) if goal.place == ROOT else ()
            return
        if goal.place in (ROOT, INNER):
            yield from self._rules(goal, children)
            return
        is_left = goal.place == "left"
        foot, others = (children[-1], children[:-1]) if is_left else (children[0], children[1:])
        for auxiliary in self._rules(goal, others):
            pair = [dict([auxiliary]), foot] if is_left else [foot, dict([auxiliary])]
            for place in ROOT, INNER:
                yield from self._rules(Goal(goal.symbol, place), pair)

    def _around_each_head(self, goal: Goal, children: list[Scores]) -> Iterator[tuple[int, float]]:
        left, right = (
            [
                max(
                    (score for _, score in self._rules(Goal(goal.symbol, side), [child])),
                    default=-math.inf,
                )
                for child in children
            ]
            for side in ("left", "right")
        )
        for place, child in enumerate(children):
            for symbol, score in self._rules(goal, [child]):
                yield symbol, score + sum(left[:place]) + sum(right[place + 1 :])

    def _rules(self, goal: Goal, children: list[Scores]) -> Iterator[tuple[int, float]]:
        automaton = self._automaton
        states = (
            {automaton.initial_states[automaton.goals[goal]]: 0.0}
            if goal in automaton.goals
            else {}
        )
        for choices in children:
            states = {
                automaton.edges[state, child]: score + choices[child]
                for state, score in states.items()
                for child in choices
                if (state, child) in automaton.edges
            }
        for state in states.keys() & automaton.completions.keys():
            symbol, score = automaton.completions[state]
            yield symbol, states[state] + score

    def _matches(self, word: Terminal) -> Scores:
        terminals = self._automaton.terminals
        choices = {("", ""): 0.0, (word[0], ""): 0.0}
        choices |= {word: self._bonus(word)} if word in terminals else {}
        return {terminals[each]: score for each, score in choices.items() if each in terminals}

    def _read_off(self, chart: Earley, derivation: int) -> Node:
        """The derived tree. Its words have no tags."""
        top, positions = Node(""), itertools.count()
        agenda = [(derivation, top, False)]
        while agenda:
            current, parent, is_spliced = agenda.pop()
            if current == NONE:
                parent.children.append(Node("", word=next(positions)))
                continue
            children = chart.step(current)[2]
            if not is_spliced:
                parent.children.append(Node(label_of(self._goal_of(chart, current).symbol)))
                parent = parent.children[-1]
            # An auxiliary tree's root is the node that its adjunction has just made.
            auxiliary = [
                each != NONE and self._goal_of(chart, each).place not in (ROOT, INNER)
                for each in children
            ]
            if self._adjoins_sisters and any(auxiliary):
                auxiliary = [True, True]
            agenda += reversed(
                [(each, parent, flag) for each, flag in zip(children, auxiliary, strict=True)]
            )
        return top.children[0]

    def _goal_of(self, chart: Earley, derivation: int) -> Goal:
        return self._goals[self._automaton.goal_of[chart.step(derivation)[0]]]
