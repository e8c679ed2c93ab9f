"""Category splits (section 5.3.2), declared as `CATEGORY:BY`.

CATEGORY is a label or tag, or `phrases` or `tags` for all. A tag's splits by what can be seen in
the input make its signature; the parser has to guess all other splits.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from beamparse.errors import unknown
from beamparse.parsers.plcfrs.grammar import FUNCTION, quoted
from beamparse.trees.constituency import NO_FUNCTION, Node
from beamparse.trees.words import EMPTY, Word, morphology

NAMED_SPLITS = {
    "relative-clause": "S:function=RC",
    "np": "NP:function",
    "function": "phrases:function",
    "morphology": "tags:feats",
}

_SEEN = ("fine", "feats", "word")
_GUESSED = ("function", "parent", "head", "unary")
_DECLARATION = re.compile(r"(?P<category>.+?):(?P<by>[a-z]+)(=(?P<value>.+)|\[(?P<name>.+)\])?")


class Context(NamedTuple):
    """What a split may depend on if it cannot be seen in the input."""

    node: Node
    parent: Node
    head_word: Node


class Split(NamedTuple):
    category: str
    by: str
    argument: str | None
    """The one function that `function=X` splits off, or the one feature of `feats[X]`."""

    @classmethod
    def parse(cls, text: str) -> Self:
        parts = _DECLARATION.fullmatch(NAMED_SPLITS.get(text, text))
        if parts is None:
            raise ValueError(f"expected CATEGORY:BY or one of {', '.join(NAMED_SPLITS)}")
        if parts["by"] not in _SEEN + _GUESSED:
            raise ValueError(unknown("split", parts["by"], _SEEN + _GUESSED))
        if parts["category"] == "phrases" and parts["by"] in _SEEN:
            raise ValueError(f"only tags can be split by {parts['by']}")
        return cls(parts["category"], parts["by"], parts["value"] or parts["name"])

    def applies_to(self, label: str, *, is_tag: bool) -> bool:
        return self.category in (label, "tags" if is_tag else "phrases")


def seen_values(splits: Iterable[Split], word: Word) -> list[str]:
    """Return the word's tag, which is in `upos`, and the value of each observable split."""
    values = [word.upos]
    for split in splits:
        if split.by in _SEEN and split.applies_to(word.upos, is_tag=True):
            if split.by == "feats" and split.argument:
                values.append(morphology(word.feats).get(split.argument, EMPTY))
            else:
                values.append(
                    {"fine": word.xpos, "feats": word.feats, "word": word.form.lower()}[split.by]
                )
    return values


def guessed_values(splits: Sequence[Split], context: Context) -> list[str]:
    node, values = context.node, []
    for split in splits:
        if not split.applies_to(node.label, is_tag=node.word is not None):
            continue
        if split.by == "function" and node.function != NO_FUNCTION:
            if split.argument in (None, node.function):
                values.append(FUNCTION + quoted(node.function))
        elif split.by == "parent":
            values.append(quoted(context.parent.label))
        elif split.by == "head" and node.word is None:
            values.append(quoted(context.head_word.label))
        elif split.by == "unary" and len((node if node.children else context.parent).children) == 1:
            values.append("1")
    return list(dict.fromkeys(values))
