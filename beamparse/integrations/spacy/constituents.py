"""Phrases as attributes of spans and tokens, under the names that benepar has for them."""

import bisect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from spacy.tokens import Doc, Span, Token

from beamparse.core.parse import Parse
from beamparse.formats.brackets import escape
from beamparse.trees.constituency import NO_FUNCTION, word_sets
from beamparse.trees.conversion import nodes_of, reshaped
from beamparse.trees.spans import CHAIN, blocks_of, collapse_chains

# The rows are plain lists in `user_data`, so that they are saved and sent along with the Doc.
_KEY = "beamparse.constituents"


class _Row(NamedTuple):
    """A word or a chain of phrases. The rows of a sentence are in preorder."""

    start: int
    end: int
    labels: Sequence[str]
    functions: Sequence[str]
    parent: int
    """Its parent's row, or -1."""


def set_constituents(
    doc: Doc, sentences: Sequence[Sequence[Token]], parses: Sequence[Parse]
) -> None:
    doc.user_data.pop(_KEY, None)
    pairs = zip(sentences, parses, strict=True)
    if found := [_rows(tokens, parse) for tokens, parse in pairs if parse.sentence.constituents]:
        doc.user_data[_KEY] = [[list(row) for row in rows] for rows in found]


def _rows(tokens: Sequence[Token], parse: Parse) -> list[_Row]:
    """The root is left out where it has one child, and a word shares its phrase's row."""
    root = nodes_of(reshaped(parse.sentence, resolve=True))
    collapse_chains(root)
    sets, rows = word_sets(root), list[_Row]()
    agenda = [(root.children[0] if len(root.children) == 1 else root, -1)]
    while agenda:
        node, parent = agenda.pop()
        [(start, end)] = blocks_of(sets[node])
        is_phrase = node.children and node is not root
        labels, functions = (
            it.split(CHAIN) if is_phrase else [] for it in (node.label, node.function)
        )
        if len(node.children) > 1:
            agenda += [(child, len(rows)) for child in reversed(node.children)]
        rows.append(_Row(tokens[start].i, tokens[end - 1].i + 1, labels, functions, parent))
    return rows


class _Place(NamedTuple):
    doc: Doc
    rows: list[_Row]
    number: int

    @classmethod
    def of(cls, item: Span | Token) -> "_Place":
        span = item.doc[item.i : item.i + 1] if isinstance(item, Token) else item
        words = [token.i for token in span if not token.is_space]
        sentences = span.doc.user_data.get(_KEY, ())
        at = bisect.bisect(sentences, words[0], key=lambda rows: rows[0][0]) if words else 0
        rows = [_Row(*row) for row in sentences[at - 1]] if at else []
        for number, row in enumerate(rows):
            if (row.start, row.end) == (words[0], words[-1] + 1):
                return cls(span.doc, rows, number)
        raise ValueError(f"{span.text[:40]!r} is not a constituent")

    def span(self, number: int) -> Span:
        row = self.rows[number]
        return Span(self.doc, row.start, row.end, label=row.labels[0] if row.labels else "")

    def below(self) -> list[int]:
        """List this row and all that are inside it."""
        end = self.rows[self.number].end
        return [n for n in range(self.number, len(self.rows)) if self.rows[n].start < end]


def _labels(place: _Place) -> tuple[str, ...]:
    return tuple(place.rows[place.number].labels)


def _parent(place: _Place) -> Span | None:
    parent = place.rows[place.number].parent
    return None if parent < 0 else place.span(parent)


def _children(place: _Place) -> Iterator[Span]:
    return (place.span(n) for n in place.below() if place.rows[n].parent == place.number)


def _constituents(place: _Place) -> Iterator[Span]:
    return map(place.span, place.below())


def _parse_string(place: _Place) -> str:
    below: dict[int, list[str]] = {}
    for number in reversed(place.below()):
        row = place.rows[number]
        word = place.doc[row.start]
        leaf = f"({escape(word.tag_ or word.pos_)} {escape(word.text)})"
        text = " ".join(reversed(below.pop(number, [leaf])))
        for label in reversed(row.labels or ([""] if row.end > row.start + 1 else [])):
            text = f"({label and escape(label)} {text})"
        below.setdefault(row.parent, []).append(text)
    return text


def _functions(place: _Place) -> tuple[str, ...]:
    return tuple("" if it == NO_FUNCTION else it for it in place.rows[place.number].functions)


def register() -> None:
    """Add the attributes, but for any that another package, such as benepar, has taken."""
    getters: list[Callable[[_Place], Any]]
    getters = [_labels, _functions, _parse_string, _parent, _children, _constituents]
    for getter in getters:
        for kind in Span, Token:
            if not kind.has_extension(name := getter.__name__.removeprefix("_")):
                kind.set_extension(name, getter=partial(_of_item, getter))


def _of_item(getter: Callable[[_Place], Any], item: Span | Token) -> Any:
    return getter(_Place.of(item))
