"""Tokens: a sentence as it was written, which CoNLL-U keeps in ranges, SpaceAfter and comments."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.text import SentenceText, SurfaceToken
from beamparse.trees.words import EMPTY

# UD has escapes for no other white space, and its validator refuses such characters in MISC.
_ESCAPES = {"\t": "\\t"} | dict.fromkeys("\n\r\v\f\x85\u2028\u2029", "\\n")
_TEXT = re.compile(r"# *text *= *(.*)")
_NO_SPACE = "SpaceAfter=No"
_PARAGRAPH = re.compile(r"# *new(par|doc)\b")


def tokens_of(sentence: Sentence) -> list[SurfaceToken]:
    """Return a sentence's tokens. Where its format has none, each word is one, with a space."""
    if text := text_read(sentence):
        return list(text.tokens)
    forms, lines = [word.form for word in sentence.words], _lines(sentence)
    if not lines:
        return [SurfaceToken(form, (form,)) for form in forms]
    tokens, covered = [], 0
    for fields in (line.split("\t") for line in lines):
        first, _, last = fields[0].partition("-")
        if first.isdecimal() and int(first) > covered:
            words, covered = forms[int(first) - 1 : int(last or first)], int(last or first)
            space = "" if _NO_SPACE in fields[-1].split("|") else " "
            tokens.append(SurfaceToken(fields[1] if last else words[0], tuple(words), space))
    comment = next(filter(None, map(_TEXT.match, lines)), None)
    is_unmarked = all(token.space_after for token in tokens)
    return _spaced_like(comment[1], tokens) if comment and is_unmarked else tokens


def _spaced_like(text: str, tokens: list[SurfaceToken]) -> list[SurfaceToken]:
    """Take the spacing from the sentence's text, if its tokens spell that."""
    spaced, end = [], 0
    for token in tokens:
        if not text.startswith(token.form, end):
            return tokens
        start = end = end + len(token.form)
        while text[end : end + 1].isspace():
            end += 1
        spaced.append(token._replace(space_after=" " if end > start else ""))
    # A script that has no spaces within a sentence has none after it.
    is_unspaced = len(tokens) > 3 and " " not in text and not text.isascii()
    return spaced if is_unspaced else [*spaced[:-1], tokens[-1]]


def text_read(sentence: Sentence) -> SentenceText | None:
    """Return the text that a tokeniser made the sentence of, unless its words no longer fit."""
    return source_of(sentence).text_for(len(sentence))


def text_of(tokens: Iterable[SurfaceToken]) -> str:
    """Join tokens, with one space after each that any white space follows."""
    return "".join([token.form + _one_space(token.space_after) for token in tokens])


def _one_space(space: str) -> str:
    """Keep a single space of any width, such as a no-break space, and make all else a plain one."""
    is_kept = space in ("", " ") or (len(space) == 1 and unicodedata.category(space) == "Zs")
    return space if is_kept else " "


def opens_paragraph(sentence: Sentence) -> bool:
    text = text_read(sentence)
    return text.opens_paragraph if text else any(map(_PARAGRAPH.match, _lines(sentence)))


def paragraphs(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    paragraph: list[Sentence] = []
    for sentence in sentences:
        if paragraph and opens_paragraph(sentence):
            yield paragraph
            paragraph = []
        paragraph.append(sentence)
    yield from [paragraph] if paragraph else []


def spacing_of(space: str) -> str:
    """Return what MISC says of the white space after a token."""
    if space in ("", " "):
        return EMPTY if space else _NO_SPACE
    # Some of what parts tokens is no white space to others, as HTML's line break.
    escaped = escaped_spaces(re.sub("<[^>]*>", "", space))
    return EMPTY if escaped in ("", "\\s") else f"SpacesAfter={escaped}"


def escaped_spaces(space: str) -> str:
    kept = filter(str.isspace, space.replace("\r\n", "\n"))
    return "".join(_ESCAPES.get(each, "\\s") for each in kept)


def _lines(sentence: Sentence) -> Sequence[str]:
    source = source_of(sentence)
    if source.format not in ("conllu", "conllx"):
        return []
    return source.lines if len(source.word_rows) == len(sentence) else []


class PlacedWord(NamedTuple):
    form: str
    """The input's own characters, in whatever composition, if the word has a range of its own."""
    start: int | None
    end: int | None


def sentence_text(sentence: Sentence) -> str:
    """Return the text as it stood in the input, or else as the words and their spacing give it."""
    read = text_read(sentence)
    return read.text if read else text_of(tokens_of(sentence)).rstrip()


def placed_words(sentence: Sentence) -> Iterator[PlacedWord]:
    """Yield each word's place, which is None unless the sentence is known to come from a text."""
    read = text_read(sentence)
    if read is None:
        places = source_of(sentence).places
        places = places if len(places) == len(sentence) else [None] * len(sentence)
        for word, place in zip(sentence.words, places, strict=True):
            yield PlacedWord(word.form, *place) if place else PlacedWord(word.form, None, None)
        return
    first = read.tokens[0].start
    for token in read.tokens:
        if len(token.words) > 1 and not token.word_ends:
            yield from (
                PlacedWord(word, *read.in_file(token.start, token.end)) for word in token.words
            )
            continue
        ends = [token.start + end for end in token.word_ends] or [token.end]
        for start, end in itertools.pairwise([token.start, *ends]):
            yield PlacedWord(read.text[start - first : end - first], *read.in_file(start, end))
