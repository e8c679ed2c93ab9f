"""Constituency trees as labelled spans, which is how an encoder scores them (Stern et al. 2017).

Phrases over the same words make one chain, so that a span has one label. A phrase with gaps has a
span for each of its blocks, and those may also be phrases themselves.
"""

from collections.abc import Iterator
from typing import NamedTuple

from beamparse.trees.constituency import (
    NO_FUNCTION,
    ConstituencyTree,
    Node,
    block_starts,
    bottom_up,
    thaw,
    word_sets,
)

CHAIN = "\t"
"""Parts the labels of a chain, from the top down, and so too its functions. No format allows it."""


class Span(NamedTuple):
    start: int
    end: int
    label: str
    function: str | None = None
    """None for a block of a phrase with gaps."""


def block_label(label: str, place: int) -> str:
    return f"{label} {'later' if place else 'first'} block"


def is_block_label(label: str) -> bool:
    return label.endswith(" block")


def collapse_chains(root: Node, heads: dict[Node, Node] | None = None) -> None:
    """Join each phrase below the root with any that is its only child. `heads` is kept in step."""
    for phrase in bottom_up(root)[:-1]:
        if len(phrase.children) == 1 and phrase.children[0].children:
            [below] = phrase.children
            phrase.label += CHAIN + below.label
            phrase.function += CHAIN + below.function
            phrase.children = below.children
            if heads:
                heads[phrase] = heads.pop(below)


def expand_chain(phrase: Node) -> list[Node]:
    """Undo the collapsing of one phrase, and list the phrases that it stood for."""
    labels, functions = phrase.label.split(CHAIN), phrase.function.split(CHAIN)
    if len(functions) != len(labels):
        functions = [NO_FUNCTION] * len(labels)
    chain = [phrase]
    phrase.label, phrase.function = labels[0], functions[0]
    for label, function in zip(labels[1:], functions[1:], strict=True):
        chain.append(Node(label, chain[-1].children, function))
        chain[-2].children = [chain[-1]]
    return chain


def blocks_of(words: int) -> list[tuple[int, int]]:
    """List where each unbroken stretch of a set of words starts and ends."""
    return list(zip(block_starts(words), block_starts(~words & words << 1), strict=True))


def spans_of(tree: ConstituencyTree) -> Iterator[Span]:
    """Yield the spans of all phrases but the root."""
    root = thaw(tree, [""] * len(tree))
    collapse_chains(root)
    for node, words in word_sets(root).items():
        if node.children and node is not root:
            blocks = blocks_of(words)
            if len(blocks) == 1:
                yield Span(*blocks[0], node.label, node.function)
            else:
                yield from (Span(*it, block_label(node.label, n)) for n, it in enumerate(blocks))
