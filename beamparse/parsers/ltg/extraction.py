"""Head-driven decomposition of treebank trees (section 2)."""

from collections.abc import Iterator, Sequence

from beamparse.parsers.ltg.config import LtgConfig
from beamparse.parsers.ltg.elementary import ANCHOR, CO_ANCHOR, FOOT, SUBSTITUTION, Leaf, Tree
from beamparse.trees.constituency import ROOT_LABEL, Node
from beamparse.trees.heads import is_punctuation_tag
from beamparse.trees.words import Word

START = f"{ROOT_LABEL}\t"

# Elementary trees nest, so a longer head chain is cut like any other phrase. Real ones are short.
_LONGEST_CHAIN = 40


class Decomposition:
    """The elementary trees of one tree, made by cutting off every phrase that is no head.

    For an insertion grammar, a phrase that begins or ends with one of its own label is factored
    out as an auxiliary tree. An adjoining grammar also has trees with such a phrase inside.
    """

    def __init__(
        self, root: Node, words: Sequence[Word], heads: dict[Node, Node], config: LtgConfig
    ) -> None:
        self._words, self._heads, self._config = words, heads, config
        self.trees: list[Tree] = []
        self._cut_off = [(root, START)]
        while self._cut_off:
            node, symbol = self._cut_off.pop()
            core = node if node is root else self._peel(node, symbol)
            foot = None if node is root else self._foot(core, core.children[1:-1], "adjoining")
            self.trees.append(self._head_chain(core, symbol, foot))
            if foot:
                self._cut_off.append((foot, symbol))

    def _peel(self, node: Node, symbol: str, depth: int = 0) -> Node:
        """Factor out left and right recursion, and return the node that those trees adjoin to."""
        grammars = "insertion", "adjoining"
        while foot := self._foot(node, [node.children[0], node.children[-1]], *grammars):
            self.trees.append(self._head_chain(node, symbol, foot, depth))
            node = foot
        return node

    def _foot(self, node: Node, places: list[Node], *grammars: str) -> Node | None:
        if self._config.grammar not in grammars or len(node.children) < 2:
            return None
        feet = [each for each in places if each.word is None and each.label == node.label]
        head = self._head(node, None)
        return head if head in feet else next(iter(feet), None)

    def _head(self, node: Node, foot: Node | None) -> Node:
        """Choose the head child. The paper's DIRECTION breaks ties, and replaces a foot."""
        head, others = self._heads[node], [each for each in node.children if each is not foot]
        candidates = [
            each
            for each in others
            if each is head
            or (each.children and (each.label, each.function) == (head.label, head.function))
        ]
        if not candidates or head is foot:
            candidates = [each for each in others if not is_punctuation_tag(each.label)] or others
        return candidates[0 if self._config.direction == "left" else -1]

    def _head_chain(self, node: Node, symbol: str, foot: Node | None, depth: int = 0) -> Tree:
        head, children = self._head(node, foot), list[Tree | Leaf]()
        for child in node.children:
            below = child.label + (f"\t{node.label}" if self._config.parent_annotation else "")
            if child is foot:
                children.append(Leaf(FOOT))
            elif child.word is not None:
                form = self._words[child.word].form.lower()
                children.append(Leaf(ANCHOR if child is head else CO_ANCHOR, child.label, form))
            elif child is head and depth < _LONGEST_CHAIN:
                core = self._peel(child, below, depth + 1)
                children.append(self._head_chain(core, below, None, depth + 1))
            else:
                children.append(Leaf(SUBSTITUTION, below))
                self._cut_off.append((child, below))
        return Tree(symbol, tuple(children))


def sister_trees(root: Node, heads: dict[Node, Node]) -> Iterator[Tree]:
    """Yield each phrase with its head alone, and an auxiliary tree a sister (Chiang 2000)."""

    def leaf(node: Node) -> Leaf:
        return Leaf(SUBSTITUTION if node.children else ANCHOR, node.label)

    for phrase, head in heads.items():
        symbol, place = START if phrase is root else phrase.label, phrase.children.index(head)
        yield Tree(symbol, (leaf(head),))
        yield from (Tree(symbol, (leaf(each), Leaf(FOOT))) for each in phrase.children[:place])
        yield from (Tree(symbol, (Leaf(FOOT), leaf(each))) for each in phrase.children[place + 1 :])
