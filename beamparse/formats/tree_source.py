"""What the constituency formats share."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from beamparse.errors import InputError, warn
from beamparse.formats.options import ReadOptions
from beamparse.trees import limits
from beamparse.trees.constituency import (
    ROOT_LABEL,
    ConstituencyTree,
    Node,
    Phrase,
    bottom_up,
    freeze,
)
from beamparse.trees.conversion import constituency_view
from beamparse.trees.sentence import Sentence, Source
from beamparse.trees.words import EMPTY, Word

ROOT_LABELS = frozenset({"", "ROOT", "TOP", "VROOT", "S1"})
NO_VALUE = "--"
FIRST_PHRASE_NUMBER = 500

Chunk = TypeVar("Chunk")


class Place(NamedTuple):
    """Where a sentence stands in its file."""

    file: str
    number: int | None
    line: int

    def error(self, cause: str, line: int | None = None) -> InputError:
        return Source(self.file, "", self.number, self.line).error(cause, line or self.line)

    def sentence(
        self,
        format: str,
        words: Sequence[Word],
        root: Node | None,
        identifier: str | None = None,
        *,
        has_outer_bracket: bool = False,
    ) -> Sentence:
        if not words:
            raise self.error("there are no words")
        if len(words) > limits.WORDS:
            raise self.error(limits.TOO_MANY_WORDS)
        if root and len(bottom_up(root)) - len(words) > limits.PHRASES:
            raise self.error(limits.TOO_MANY_PHRASES)
        source = Source(
            self.file,
            format,
            self.number,
            self.line,
            identifier=identifier,
            has_outer_bracket=has_outer_bracket,
        )
        return Sentence(tuple(words), constituents=freeze(root) if root else None, _source=source)


def read_each(
    chunks: Iterable[tuple[int, Chunk]],
    file: str,
    options: ReadOptions,
    read_chunk: Callable[[Chunk, Place, ReadOptions], Sentence],
) -> Iterator[Sentence]:
    """Read a sentence from each chunk, which comes with the number of its first line."""
    placed = ((chunk, Place(file, number, line)) for number, (line, chunk) in enumerate(chunks, 1))
    return options.each_sound(placed, lambda each: read_chunk(*each, options))


def tagged_word(form: str, lemma: str | None, tag: str | None, morph: str | None) -> Word:
    def value(text: str | None) -> str:
        return text if text and text != NO_VALUE else EMPTY

    return Word(form, form if lemma == form else value(lemma), EMPTY, value(tag), value(morph))


def or_no_value(text: str) -> str:
    return NO_VALUE if text == EMPTY else text


def without_spaces(text: str) -> str:
    """Replace white space by `_`, for the formats in which it separates fields."""
    return re.sub(r"[ \t\r\n]", "_", text) or EMPTY


def warn_of_spaces(sentence: Sentence) -> None:
    if any(" " in word.form for word in sentence.words):
        warn("this format has no room for a space in a word, so each is written as _")


def tree_to_write(sentence: Sentence) -> ConstituencyTree:
    """Return the sentence's phrases. Words that have no tree yet all hang from the root."""
    if sentence.constituents or sentence.dependencies:
        return constituency_view(sentence)
    return ConstituencyTree((Phrase(ROOT_LABEL, tuple(range(len(sentence)))),))
