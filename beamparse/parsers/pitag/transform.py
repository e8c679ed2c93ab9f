"""Parent annotation and left factoring (Roark & Johnson 1999), and undoing them.

Factoring turns `A → B C` into `A → B A|B`, `A|B → C A|B,C` and `A|B,C → ε`. So nothing is
decided about a phrase's later children, not even whether there are any, until they begin.
A symbol is a label, then its annotations, parted by tabs, which no label holds.
"""

from beamparse.parsers.grammars.treebank import bare_label
from beamparse.parsers.pitag.config import PitagConfig
from beamparse.trees.constituency import ROOT_LABEL, Node, bottom_up

_FACTORED = "\t|"


def tag_symbol(tag: str) -> str:
    return f"{tag}\t"


def label_of(symbol: str) -> str | None:
    """Return a symbol's label, or None for a symbol that factoring made."""
    return None if _FACTORED in symbol else bare_label(symbol)


def transformed(root: Node, config: PitagConfig, *, one_head_word: bool) -> Node:
    """Return an annotated and factored copy of a tree.

    With `one_head_word`, a factored symbol records whether the phrase's word has come.
    """
    copies = {root: Node(f"{ROOT_LABEL}\t\t")}
    for phrase in reversed(bottom_up(root)):
        parent = copies[phrase]
        for child in phrase.children:
            if child.word is not None:
                symbol = tag_symbol(child.label)
            elif child is phrase.children[0] and child.label == phrase.label and phrase is not root:
                symbol = parent.label  # A foot must be named like its root to be adjoined to.
            else:
                symbol = (
                    f"{child.label}\t^{label_of(parent.label)}"
                    if config.parent_annotation
                    else child.label
                )
            copies[child] = Node(symbol, word=child.word)
            parent.children.append(copies[child])
        # Below a unary X → X there must be no room for more, or it would pass for an adjunction.
        is_stutter = [each.label for each in parent.children] == [parent.label]
        if config.left_factoring and parent.children and not is_stutter:
            _factor(parent, config.h, one_head_word)
    return copies[root]


def _factor(phrase: Node, h: int, one_head_word: bool) -> None:
    children, labels = phrase.children, [""]
    node, has_word = phrase, False
    for child in children:
        labels.append(bare_label(child.label))
        has_word = has_word or (one_head_word and child.word is not None)
        context = ",".join(labels[-h:] if h else ()) + ("!" if has_word else "")
        node.children = [child, Node(f"{phrase.label}{_FACTORED}{context}")]
        node = node.children[1]


def restore(root: Node) -> None:
    """Undo the transform in place: splice factored nodes out, and take annotations off."""
    for child in root.children:
        if child.label == root.label:  # A tree that was begun afresh.
            child.label += _FACTORED
    phrases = [node for node in bottom_up(root) if label_of(node.label) is not None]
    for phrase in phrases:
        agenda, phrase.children = phrase.children[::-1], []
        while agenda:
            child = agenda.pop()
            if _FACTORED in child.label:
                agenda += child.children[::-1]
            else:
                phrase.children.append(child)
        phrase.label = label_of(phrase.label) or ""
