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

# Phrases are plain lists in `user_data`, so that they are saved and sent along with the Doc. They
# count characters, and so outlast a merging of tokens.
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
    if found := [_phrases(tokens, parse) for tokens, parse in pairs if parse.sentence.constituents]:
        doc.user_data[_KEY] = found


def _phrases(tokens: Sequence[Token], parse: Parse) -> list[list[Any]]:
    """List each chain's characters, labels and functions, from the root down, which has none."""
    root, found = nodes_of(reshaped(parse.sentence, resolve=True)), []
    collapse_chains(root)
    for node, words in reversed(word_sets(root).items()):
        if node.children:
            [(start, end)] = blocks_of(words)
            names = [[] if node is root else it.split(CHAIN) for it in (node.label, node.function)]
            found.append([tokens[start].idx, tokens[end - 1].idx + len(tokens[end - 1]), *names])
    return found


def _rows(doc: Doc, phrases: Sequence[Sequence[Any]]) -> list[_Row]:
    """Find the phrases among today's tokens. Of several over the same ones, the lowest stays."""
    whole = doc.char_span(phrases[0][0], phrases[0][1], alignment_mode="expand")
    names: dict[tuple[int, int], Any] = {
        (it.i, it.i + 1): ((), ()) for it in whole if not it.is_space
    }
    for start, end, *own in phrases:
        if (span := doc.char_span(start, end)) is not None:
            names[span.start, span.end] = own
    rows, path = list[_Row](), [-1]
    for start, end in sorted(names, key=lambda each: (each[0], -each[1])):
        while path[1:] and rows[path[-1]].end <= start:
            path.pop()
        labels, functions = names[start, end]
        rows.append(_Row(start, end, labels, functions, path[-1]))
        path.append(len(rows) - 1)
    return rows


class _Place(NamedTuple):
    doc: Doc
    rows: list[_Row]
    number: int

    @classmethod
    def of(cls, item: Span | Token) -> "_Place":
        span = item.doc[item.i : item.i + 1] if isinstance(item, Token) else item
        words = [token for token in span if not token.is_space]
        sentences = span.doc.user_data.get(_KEY, ())
        at = bisect.bisect(sentences, words[0].idx, key=lambda own: own[0][0]) if words else 0
        rows = _rows(span.doc, sentences[at - 1]) if at else []
        for number, row in enumerate(rows):
            if (row.start, row.end) == (words[0].i, words[-1].i + 1):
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
