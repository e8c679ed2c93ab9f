"""Tokens: a sentence as it was written, which CoNLL-U keeps in ranges, SpaceAfter and comments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY

_ESCAPES = {" ": "\\s", "\t": "\\t", "\n": "\\n"}
_NO_SPACE = "SpaceAfter=No"
_PARAGRAPH = re.compile(r"# *new(par|doc)\b")


class Token(NamedTuple):
    form: str
    words: tuple[str, ...]
    """Several for a multiword token."""
    space_after: str = " "


def tokens_of(sentence: Sentence) -> list[Token]:
    """A format that knows nothing of tokens gives the words, with a space after each."""
    forms, lines = [word.form for word in sentence.words], _lines(sentence)
    if not lines:
        return [Token(form, (form,)) for form in forms]
    tokens, covered = [], 0
    for fields in (line.split("\t") for line in lines):
        first, _, last = fields[0].partition("-")
        if first.isdecimal() and int(first) > covered:
            words, covered = forms[int(first) - 1 : int(last or first)], int(last or first)
            space = "" if _NO_SPACE in fields[-1].split("|") else " "
            tokens.append(Token(fields[1] if last else words[0], tuple(words), space))
    return tokens


def text_of(tokens: Iterable[Token]) -> str:
    """With one space for any white space, and also after the last token if it has any."""
    return "".join(token.form + " " * bool(token.space_after) for token in tokens)


def opens_paragraph(sentence: Sentence) -> bool:
    return any(map(_PARAGRAPH.match, _lines(sentence)))


def paragraphs(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    paragraph: list[Sentence] = []
    for sentence in sentences:
        if paragraph and opens_paragraph(sentence):
            yield paragraph
            paragraph = []
        paragraph.append(sentence)
    yield from [paragraph] if paragraph else []


def token_rows(tokens: Sequence[Token]) -> tuple[list[list[str]], list[int]]:
    """CoNLL-U rows with only forms and spacing, and which of them are words."""
    rows: list[list[str]] = []
    word_rows: list[int] = []
    for token in tokens:
        spacing, first = _spacing(token.space_after), len(word_rows) + 1
        if len(token.words) > 1:
            rows.append(
                [f"{first}-{first + len(token.words) - 1}", token.form, *[EMPTY] * 7, spacing]
            )
            spacing = EMPTY
        for number, word in enumerate(token.words, first):
            word_rows.append(len(rows))
            rows.append([str(number), word, *[EMPTY] * 7, spacing])
    return rows, word_rows


def _spacing(space: str) -> str:
    if space in ("", " "):
        return EMPTY if space else _NO_SPACE
    return "SpacesAfter=" + "".join(_ESCAPES.get(each, f"\\u{ord(each):04X}") for each in space)


def _lines(sentence: Sentence) -> list[str]:
    source = sentence._source
    if source is None or source.format not in ("conllu", "conllx", "text"):
        return []
    return source.lines if len(source.word_rows) == len(sentence) else []
