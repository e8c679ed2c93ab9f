"""ITAG (section 2): elementary trees, taking a tree apart into them, and putting it together."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from beamparse.trees.constituency import Node, bottom_up

AFRESH = -1
"""As `Step.closed`, it gives up all open nodes and begins a new tree under the root."""


class OpenNode(NamedTuple):
    """A leaf to substitute at or, if `is_site`, a node to adjoin to once it is complete."""

    symbol: str
    is_site: bool


class Level(NamedTuple):
    """A node on the path to the anchor, with the leaves to the right of that path."""

    symbol: str
    leaves: tuple[str, ...] = ()


class Elementary(NamedTuple):
    """A leftmost-expanded tree. The top level of an auxiliary tree has its foot on the left."""

    spine: tuple[Level, ...]
    anchor: str
    auxiliary: bool = False

    def open_nodes(self, sites: Collection[str]) -> Iterator[OpenNode]:
        """Yield the nodes that the tree leaves open, the nearest last."""
        for symbol, leaves in self.spine:
            if symbol in sites:
                yield OpenNode(symbol, True)
            yield from (OpenNode(leaf, False) for leaf in reversed(leaves))


class Step(NamedTuple):
    """What a derivation does for one word: close `closed` open nodes, then attach a tree.

    A word that no tree fits has none, and joins the nearest open phrase as it is.
    """

    closed: int
    tree: Elementary | None


def is_left_recursive(node: Node) -> bool:
    return len(node.children) > 1 and node.children[0].label == node.label


def adjunction_sites(roots: Iterable[Node]) -> frozenset[str]:
    """Return the symbols that are ever adjoined to. For all others, P(nil) is 1."""
    return frozenset(
        node.label for root in roots for node in bottom_up(root) if is_left_recursive(node)
    )


def decompose(root: Node, sites: Collection[str]) -> Iterator[Step]:
    """Yield the steps of a tree's one derivation (section 2.2)."""
    # For each open node, what is still to go there: one subtree, or adjunctions, innermost last.
    stack: list[tuple[bool, list[Node]]] = [(False, [root])]
    closed = 0

    def level(node: Node, leaves: list[Node], adjunctions: list[Node]) -> Level:
        if node.label in sites:
            stack.append((True, adjunctions))
        stack.extend((False, [] if _is_empty(leaf) else [leaf]) for leaf in reversed(leaves))
        return Level(node.label, tuple(leaf.label for leaf in leaves))

    while stack:
        is_site, waiting = stack.pop()
        if not waiting:
            closed += 1
            continue
        node, spine = waiting.pop(), []
        if is_site:
            spine.append(level(node, node.children[2:], waiting))
            node = node.children[1]
        while node.word is None:
            adjunctions = []
            while is_left_recursive(node) and node.label in sites:
                adjunctions.append(node)
                node = node.children[0]
            spine.append(level(node, node.children[1:], adjunctions))
            node = node.children[0]
        yield Step(closed, Elementary(tuple(spine), node.label, is_site))
        closed = 0


def _is_empty(node: Node) -> bool:
    return node.word is None and not node.children


def operations(
    start: str, steps: Iterable[Step], sites: Collection[str]
) -> Iterator[tuple[OpenNode, Elementary | None]]:
    """Yield each open node of a derivation with its tree, or with None if it is closed."""
    stack = [OpenNode(start, False)]
    for closed, tree in steps:
        yield from ((stack.pop(), None) for _ in range(closed))
        if tree is not None:
            yield stack.pop(), tree
            stack += tree.open_nodes(sites)
    yield from ((node, None) for node in reversed(stack))


def derive(start: str, steps: Iterable[Step], sites: Collection[str]) -> Node:
    """Build the partial tree of these steps, by substitution and adjunction."""
    root = Node(start)
    stack = [(root, root)]  # Each open node, and the phrase that a stray word would join.
    for word, (closed, tree) in enumerate(steps):
        if closed == AFRESH:
            stack = [(Node(start), root)]
            root.children.append(stack[0][0])
        del stack[len(stack) - max(closed, 0) :]
        if tree is None:
            (stack[-1][1] if stack else root).children.append(Node("", word=word))
            continue
        node, _ = stack.pop()
        strays, node.children = node.children, []
        before = [Node(node.label, strays)] if tree.auxiliary else strays
        for symbol, leaves in tree.spine:
            below, right = Node(""), list(map(Node, leaves))
            node.label, node.children = symbol, [*before, below, *right]
            if symbol in sites:
                stack.append((node, node))
            stack += [(leaf, node) for leaf in reversed(right)]
            node, before = below, []
        node.label, node.word = tree.anchor, word
    return root
