"""Elementary trees, and their kinds (section 2)."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

Kind = Literal["initial", "left", "right", "wrapping"]

ANCHOR, CO_ANCHOR, SUBSTITUTION, FOOT = "anchor", "co-anchor", "substitution", "foot"


class Leaf(NamedTuple):
    """A terminal has a tag as its symbol, and perhaps a form. With neither, it is the constant."""

    role: str
    symbol: str = ""
    form: str = ""

    @property
    def is_terminal(self) -> bool:
        return self.role in (ANCHOR, CO_ANCHOR)


class Tree(NamedTuple):
    """An elementary tree. At most one child is a tree itself: the next link of its head chain."""

    symbol: str
    children: tuple["Tree | Leaf", ...]

    @property
    def kind(self) -> Kind:
        """A left auxiliary tree lies to the left of its foot (Schabes & Waters 1995)."""
        if Leaf(FOOT) not in self.children:
            return "initial"
        first, last = (self.children[end] == Leaf(FOOT) for end in (0, -1))
        return "right" if first else "left" if last else "wrapping"

    def chain(self) -> Iterator["Tree"]:
        node: Tree | None = self
        while node:
            yield node
            node = next((each for each in node.children if isinstance(each, Tree)), None)

    def frontier(self) -> Iterator[Leaf]:
        for child in self.children:
            yield from child.frontier() if isinstance(child, Tree) else [child]

    def with_terminals(self, change: Callable[[Leaf], Leaf]) -> "Tree":
        def changed(child: Tree | Leaf) -> Tree | Leaf:
            if isinstance(child, Tree):
                return child.with_terminals(change)
            return change(child) if child.is_terminal else child

        return Tree(self.symbol, tuple(map(changed, self.children)))

    def one_level(self) -> "Tree":
        """Return the top level alone, with the head chain cut off and marked for substitution."""
        cut = (
            Leaf(SUBSTITUTION, each.symbol) if isinstance(each, Tree) else each
            for each in self.children
        )
        return Tree(self.symbol, tuple(cut))

    def text(self) -> str:
        """Write the tree in brackets, with the paper's marks for feet and for the constant."""
        marks = {SUBSTITUTION: "{1}↓", FOOT: f":{self.kind[0]}foot"}
        parts = [
            each.text()
            if isinstance(each, Tree)
            else marks.get(each.role, _terminal_text(each)).format(*each)
            for each in self.children
        ]
        return f"({self.symbol} {' '.join(parts)})".replace("\t", "^")

    @classmethod
    def restore(cls, dumped: list[Any]) -> "Tree":
        symbol, parts = dumped
        children = [cls.restore(it) if len(it) == 2 else Leaf(*map(str, it)) for it in parts]
        if children in ([], [Leaf(FOOT)]):
            raise ValueError("one of its trees is empty")
        return cls(str(symbol), tuple(children))


def _terminal_text(leaf: Leaf) -> str:
    text = "({1} {2})" if leaf.form else "{1}" if leaf.symbol else ":term"
    return f"{text}◇" if leaf.role == ANCHOR else text
