"""A word of a parse, with its place in the text and in the tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Token:
    """A syntactic word. `id` counts from 1, and a `head` of 0 is the root.

    `start` and `end` are offsets into the text that was parsed, or None if words were given.
    """

    id: int
    form: str
    lemma: str
    upos: str
    xpos: str
    feats: str
    head: int
    deprel: str
    start: int | None
    end: int | None
    _sentence: list["Token"] = field(default_factory=list, compare=False, repr=False, kw_only=True)
    _children: list[int] = field(default_factory=list, compare=False, repr=False, kw_only=True)

    @property
    def parent(self) -> "Token | None":
        """The head, or None for a root."""
        return self._sentence[self.head - 1] if self.head > 0 else None

    @property
    def children(self) -> tuple["Token", ...]:
        """The dependents, in sentence order."""
        return tuple(self._sentence[place] for place in self._children)

    @property
    def subtree(self) -> tuple["Token", ...]:
        """This word and all below it, in sentence order."""
        found = [self]
        for token in found:
            found += token.children
        return tuple(sorted(found, key=lambda token: token.id))

    def __str__(self) -> str:
        return self.form


def linked_tokens(records: Sequence[Mapping[str, Any]]) -> tuple[Token, ...]:
    children: list[list[int]] = [[] for _ in records]
    for place, record in enumerate(records):
        if record["head"]:
            children[record["head"] - 1].append(place)
    sentence: list[Token] = []
    sentence += (
        Token(**it, _sentence=sentence, _children=own)
        for it, own in zip(records, children, strict=True)
    )
    return tuple(sentence)
