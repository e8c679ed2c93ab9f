"""Constituency trees, whose phrases may have gaps.

`ConstituencyTree` is flat and frozen, so that a tree of any depth can be compared and hashed.
Code that builds or reshapes trees works on `Node`s, and nothing here recurses.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from beamparse.errors import InputError

NO_FUNCTION = "--"
ROOT_LABEL = "ROOT"


class Phrase(NamedTuple):
    """An inner node of a `ConstituencyTree`, with the numbers of its children."""

    label: str
    children: tuple[int, ...]


class SecondaryEdge(NamedTuple):
    child: int
    function: str
    parent: int


@dataclass(frozen=True, slots=True)
class ConstituencyTree:
    """With `n` words, nodes 0 to `n - 1` are the words, and node `n + i` is `phrases[i]`.

    A phrase comes after its children, and the last is the root, which stands for the sentence.
    """

    phrases: tuple[Phrase, ...]
    functions: tuple[str, ...] = ()
    """The label of the edge above each node, or `--`."""
    secondary_edges: tuple[SecondaryEdge, ...] = ()

    def __post_init__(self) -> None:
        phrases = tuple(Phrase(label, tuple(children)) for label, children in self.phrases)
        attached = sorted(child for phrase in phrases for child in phrase.children)
        nodes = len(attached) + 1
        object.__setattr__(self, "phrases", phrases)
        object.__setattr__(self, "functions", tuple(self.functions) or (NO_FUNCTION,) * nodes)
        in_order = all(
            phrase.children and max(phrase.children) < node
            for node, phrase in enumerate(phrases, nodes - len(phrases))
        )
        if not (phrases and in_order and attached == list(range(nodes - 1))):
            raise InputError("each node but the last must be the child of exactly one later phrase")
        if len(self.functions) != nodes:
            raise InputError(f"a tree has {nodes} nodes but {len(self.functions)} functions")

    def __len__(self) -> int:
        """Return the number of words."""
        return len(self.functions) - len(self.phrases)

    def brackets(self) -> list[tuple[str, tuple[int, ...]]]:
        """List the label of each phrase, with the words that it dominates."""
        yields: list[tuple[int, ...]] = [(word,) for word in range(len(self))]
        for phrase in self.phrases:
            yields.append(tuple(sorted(word for each in phrase.children for word in yields[each])))
        labels = [phrase.label for phrase in self.phrases]
        return list(zip(labels, yields[len(self) :], strict=True))


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """A phrase, or with `word` set a word under its tag."""

    label: str
    children: list["Node"] = field(default_factory=list)
    function: str = NO_FUNCTION
    word: int | None = None
    secondary: list[tuple[str, "Node"]] = field(default_factory=list)


def bottom_up(root: Node) -> list[Node]:
    """List every node, after its children and its left siblings."""
    order, agenda = [], [root]
    while agenda:
        order.append(agenda.pop())
        agenda.extend(order[-1].children)
    return order[::-1]


def word_sets(root: Node) -> dict[Node, int]:
    """Map each node, bottom-up, to an integer with a bit for each word that it dominates."""
    sets: dict[Node, int] = {}
    for node in bottom_up(root):
        below = sum(sets[child] for child in node.children)
        sets[node] = below if node.word is None else 1 << node.word
    return sets


def first_word(words: int) -> int:
    return (words & -words).bit_length() - 1


def block_starts(words: int) -> list[int]:
    """List where each unbroken stretch of a set of words begins."""
    starts, remaining = [], words & ~(words << 1)
    while remaining:
        starts.append(first_word(remaining))
        remaining &= remaining - 1
    return starts


def has_gap(words: Sequence[int]) -> bool:
    return words[-1] - words[0] >= len(words)


def gap_degree(tree: ConstituencyTree) -> int:
    """Count the gaps of the phrase that has the most."""
    gaps = (sum(b - a > 1 for a, b in itertools.pairwise(words)) for _, words in tree.brackets())
    return max(gaps)


def is_discontinuous(tree: ConstituencyTree) -> bool:
    return has_crossing_branches(thaw(tree, [""] * len(tree)))


def has_crossing_branches(root: Node) -> bool:
    return any((words & ~(words << 1)).bit_count() > 1 for words in word_sets(root).values())


def freeze(root: Node) -> ConstituencyTree:
    """Make a flat tree, without empty phrases and with children ordered by first word."""
    sets = word_sets(root)
    for node in sets:
        node.children = sorted(
            filter(sets.get, node.children), key=lambda each: first_word(sets[each])
        )
    nodes = bottom_up(root)
    phrases = [node for node in nodes if node.word is None]
    words = sorted((node for node in nodes if node.word is not None), key=sets.__getitem__)
    number = {node: each for each, node in enumerate([*words, *phrases])}
    return ConstituencyTree(
        tuple(
            Phrase(node.label, tuple(number[each] for each in node.children)) for node in phrases
        ),
        tuple(node.function for node in number),
        tuple(
            SecondaryEdge(number[node], function, number[parent])
            for node in number
            for function, parent in node.secondary
            if parent in number
        ),
    )


def thaw(tree: ConstituencyTree, tags: Iterable[str]) -> Node:
    nodes = [Node(tag, word=word) for word, tag in enumerate(tags)]
    for label, children in tree.phrases:
        nodes.append(Node(label, [nodes[child] for child in children]))
    for node, function in zip(nodes, tree.functions, strict=True):
        node.function = function
    for child, function, parent in tree.secondary_edges:
        nodes[child].secondary.append((function, nodes[parent]))
    return nodes[-1]
