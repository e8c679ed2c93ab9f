"""A tree grammar compiled for Earley parsing.

Each node of a tree is a context-free rule, and adjunction adds `N → left N` and `N → N right`
(Schabes & Waters 1995). Rules that are predicted together share their prefixes in one trie, and
equal subtrees are one symbol. States, symbols and terminals are all numbered as *entities*.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from beamparse.parsers.ltg.elementary import FOOT, Leaf, Tree
from beamparse.parsers.ltg.extraction import START
from beamparse.parsers.ltg.grammar import Grammar, adjoins, sites

NONE = -1
ROOT, INNER = "root", "inner"

Terminal = tuple[str, str]
"""A tag and a form; either may be empty."""


class Goal(NamedTuple):
    """What can be predicted: `place` is ROOT, INNER, or the side of an auxiliary tree."""

    symbol: str
    place: str


class Trigger(NamedTuple):
    """What phase one needs to know of a tree to decide whether a sentence triggers it."""

    key: list[int]
    """The deepest leftmost chain of terminals."""
    before: list[int]
    after: list[int]
    """The rest of its frontier, outwards from the key, with NONE for a phrase."""
    entities: list[int]
    score: float


class Automaton:
    def __init__(self, grammar: Grammar, adjunction: Collection[str]) -> None:
        self._grammar, self._adjunction = grammar, adjunction
        self._auxiliary = {Goal(tree.symbol, tree.kind) for tree in grammar.trees if adjoins(tree)}
        self._subtrees: dict[tuple[int, ...], int] = {}
        self.goals: dict[Goal, int] = {}
        self.initial_states: list[int] = []
        self.goal_of: list[int] = []
        self.edges: dict[tuple[int, int], int] = {}
        self.completions: dict[int, tuple[int, float]] = {}
        self.trees: dict[int, Tree] = {}
        """The tree that is whole in each state, and whose score its completion has."""
        self.wholes: dict[int, int] = {}
        """By goal, the one symbol of all its trees; inner goals have a symbol for each subtree."""
        self.terminals: dict[Terminal, int] = {}
        self._always: list[int] = []
        self.start = self._whole(Goal(START, ROOT))
        self.triggers = [
            self._add_tree(tree, probability) for tree, probability in grammar.trees.items()
        ]
        self.triggers.append(Trigger([], [], [], self._always, 0))

    def _entity(self, goal: int) -> int:
        self.goal_of.append(goal)
        return len(self.goal_of) - 1

    def _goal(self, goal: Goal) -> int:
        if goal not in self.goals:
            self.goals[goal] = len(self.goals)
            self.initial_states.append(self._entity(self.goals[goal]))
        return self.goals[goal]

    def _whole(self, goal: Goal) -> int:
        number = self._goal(goal)
        if number not in self.wholes:
            whole = self.wholes[number] = self._entity(number)
            self._always += [whole, self.initial_states[number]]
            # At a root, adjoining is the same as substituting at the foot, so it is always on.
            for side in ("left", "right") if goal.place == ROOT else ():
                self._always += self._add_adjunction(goal, whole, side)
        return self.wholes[number]

    def _add_rule(self, goal: int, children: Sequence[int], symbol: int, score: float) -> list[int]:
        """Add a rule to its goal's trie, and return the state after each child."""
        states = [self.initial_states[goal]]
        for child in children:
            if (states[-1], child) not in self.edges:
                self.edges[states[-1], child] = self._entity(goal)
            states.append(self.edges[states[-1], child])
        # Trees that differ only in which terminal is called the anchor are one rule.
        _, earlier = self.completions.get(states[-1], (symbol, -math.inf))
        self.completions[states[-1]] = symbol, max(score, earlier)
        return states[1:]

    def _add_adjunction(self, goal: Goal, symbol: int, side: str) -> list[int]:
        if Goal(goal.symbol, side) not in self._auxiliary:
            return []
        auxiliary = self._whole(Goal(goal.symbol, side))
        children = (auxiliary, symbol) if side == "left" else (symbol, auxiliary)
        return self._add_rule(self.goals[goal], children, symbol, 0)

    def _leaf(self, leaf: Leaf, root: str) -> int:
        if not leaf.is_terminal:
            return self._whole(Goal(root if leaf.role == FOOT else leaf.symbol, ROOT))
        if leaf[1:] not in self.terminals:
            self.terminals[leaf.symbol, leaf.form] = self._entity(NONE)
        return self.terminals[leaf.symbol, leaf.form]

    def _add_tree(self, tree: Tree, probability: float) -> Trigger:
        # Each site ends its adjunctions exactly once, so the tree can pay for that at the outset.
        stops = (self._grammar.no_adjunction.get(node.symbol, 1) for node in sites(tree))
        score = math.log(probability) + sum(map(math.log, stops))
        goal = Goal(tree.symbol, tree.kind if adjoins(tree) else ROOT)
        whole = tree
        if adjoins(tree):
            tree = Tree(tree.symbol, tuple(each for each in tree.children if each != Leaf(FOOT)))
        entities: list[int] = []
        self._add_node(tree, goal, score, entities)
        if self.completions[entities[-1]][1] == score:
            self.trees[entities[-1]] = whole
        frontier = [self._leaf(leaf, "") if leaf.is_terminal else NONE for leaf in tree.frontier()]
        start, end = _key_of(tree)
        return Trigger(frontier[start:end], frontier[:start][::-1], frontier[end:], entities, score)

    def _add_node(self, node: Tree, goal: Goal, score: float, entities: list[int]) -> int:
        """Add a node's rules and return its symbol. `entities` collects all that it needs."""
        children = [
            self._add_node(child, Goal(child.symbol, INNER), 0, entities)
            if isinstance(child, Tree)
            else self._leaf(child, node.symbol)
            for child in node.children
        ]
        number = self._goal(goal)
        if goal.place != INNER:
            symbol = self._whole(goal)
        else:
            symbol = self._subtrees.get((number, *children)) or self._entity(number)
            self._subtrees[number, *children] = symbol
            entities += self.initial_states[number], symbol
            for side in self._adjunction:
                entities += self._add_adjunction(goal, symbol, side)
        entities += self._add_rule(number, children, symbol, score)
        return symbol


def _key_of(tree: Tree) -> tuple[int, int]:
    """Return the span on the frontier of the lowest node's first run of terminals."""
    *upper, lowest = tree.chain()
    offset = sum([isinstance(each, Tree) for each in node.children].index(True) for node in upper)
    is_terminal = [isinstance(each, Leaf) and each.is_terminal for each in lowest.children]
    start = [*is_terminal, True].index(True)
    return offset + start, offset + [*is_terminal, False].index(False, start)
