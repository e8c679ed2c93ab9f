"""The two phases together, and reading trees off the chart."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence

from beamparse.parsers.grammars.treebank import bare_label
from beamparse.parsers.ltg.automaton import INNER, NONE, ROOT, Automaton, Goal, Terminal
from beamparse.parsers.ltg.earley import Earley, Network
from beamparse.parsers.ltg.grammar import Grammar
from beamparse.parsers.ltg.matching import Scores, TreeMatcher
from beamparse.parsers.ltg.triggers import Triggers
from beamparse.trees.constituency import Node


class Search:
    """Retrieves a sentence's trees and parses with them. Its input is each word's tag and form.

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
        self._matcher = TreeMatcher(self._automaton, adjoins_sisters=grammar.adjoins_sisters)

    def retrieved(self, words: Sequence[Terminal]) -> int:
        """Count the trees that phase one gives, without the entry for what is always there."""
        return self._triggers.retrieve([list(self._matches(word)) for word in words])[0] - 1

    def derivations(
        self, words: Sequence[Terminal], width: int, margin: float, count: int
    ) -> Iterator[tuple[Node, float]]:
        matches = list(map(self._matches, words))
        _, potentials = self._triggers.retrieve(list(map(list, matches)))
        scored = [list(each.items()) for each in matches]
        chart = Earley(self._network, potentials, scored, width, margin, count)
        return ((self._read_off(chart, goal), chart.step(goal)[1]) for goal in chart.goals)

    def score_of(self, words: Sequence[Terminal], root: Node) -> float:
        return self._matcher.best_way(root, list(map(self._matches, words))).score

    def trees_of(self, words: Sequence[Terminal], root: Node) -> list[tuple[str, float]]:
        """List the best derivation's trees. Each pays for ending the adjunctions at its nodes."""
        automaton, matches = self._automaton, list(map(self._matches, words))
        states = self._matcher.best_way(root, matches).states
        return [(automaton.trees[it].text(), automaton.completions[it][1]) for it in states]

    def _matches(self, word: Terminal) -> Scores:
        terminals = self._automaton.terminals
        choices = {("", ""): 0.0, (word[0], ""): 0.0}
        choices |= {word: self._bonus(word)} if word in terminals else {}
        return {terminals[each]: score for each, score in choices.items() if each in terminals}

    def _read_off(self, chart: Earley, derivation: int) -> Node:
        """Build the derived tree. Its words have no tags."""
        top, positions = Node(""), itertools.count()
        agenda = [(derivation, top, False)]
        while agenda:
            current, parent, is_spliced = agenda.pop()
            if current == NONE:
                parent.children.append(Node("", word=next(positions)))
                continue
            children = chart.step(current)[2]
            if not is_spliced:
                parent.children.append(Node(bare_label(self._goal_of(chart, current).symbol)))
                parent = parent.children[-1]
            # An auxiliary tree's root is the node that its adjunction has just made.
            spliced = [self._is_auxiliary(chart, each) for each in children]
            if self._adjoins_sisters and any(spliced):
                spliced = [True, True]
            agenda += zip(children[::-1], itertools.repeat(parent), spliced[::-1], strict=False)
        return top.children[0]

    def _is_auxiliary(self, chart: Earley, derivation: int) -> bool:
        return derivation != NONE and self._goal_of(chart, derivation).place not in (ROOT, INNER)

    def _goal_of(self, chart: Earley, derivation: int) -> Goal:
        return self._goals[self._automaton.goal_of[chart.step(derivation)[0]]]
