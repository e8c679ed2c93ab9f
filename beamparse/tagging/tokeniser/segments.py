"""The segments of a text, at whose ends a token or a sentence may end.

A segment is a run of letters, a run of digits or one other grapheme cluster. In scripts that put
no spaces between words, each letter is one.
"""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from beamparse.linear.labeller import Choices, choices_of
from beamparse.tagging.patterns import whole_tokens
from beamparse.tagging.tokeniser.abbreviations import Abbreviations, Found
from beamparse.tagging.tokeniser.cutting import ascii_ends, segments_of
from beamparse.tagging.tokeniser.hints import (
    INSIDE,
    SENTENCE_END,
    TOKEN_END,
    Hint,
    hints_in,
    note_in,
)
from beamparse.trees.normalisation import GRAPHEME, Normaliser, compiled
from beamparse.trees.words import CACHED_TYPES

ANYWHERE = choices_of([INSIDE, TOKEN_END, SENTENCE_END])
BETWEEN_TOKENS = choices_of([TOKEN_END, SENTENCE_END])
WITHIN_SENTENCE = choices_of([INSIDE, TOKEN_END])
ONLY = [choices_of([label]) for label in (INSIDE, TOKEN_END, SENTENCE_END)]

_LONGEST_CACHED = 200
_LONGEST_BEFORE_NUMBER = 5
_QUOTED_CRY = re.compile(r"""(?:[?!,]|\.\.|--)["']{1,2}$""")

_SEGMENT = (
    r"(?:(?=[\p{L}--[\p{Ideographic}\p{Hiragana}\p{Katakana}\p{Line_Break=Complex_Context}]])\X)++"
    r"|(?:(?=\p{Nd})\X)++|" + GRAPHEME
)
_IDEOGRAPH = r"[\p{Ideographic}\p{Hiragana}\p{Katakana}]"
# A tokeniser without rules has learned from these simpler segments.
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
_JOINED = "\u0300-\u036f\u20d0-\u20ff\ufe00-\ufe0f\U0001f3fb-\U0001f3ff"
_SIMPLE_SEGMENT = rf"(?:[^\W\d_{_UNSPACED}]+|\d+|\S)(?:[{_JOINED}]|\u200d\S)*"

LOWER, OPENER, NAME = "lower", "opener", "name"
"""An opener is a word in lower case that often begins a sentence, such as `the` or `but`."""

_FEWEST_WITHIN = 2
_SHARE_OF_OPENINGS = 0.002
_FEWEST_OPENINGS = 3
_MOST_WORDS = 12_000


class Segment(NamedTuple):
    """The fields are the attributes that the tokeniser's templates read."""

    form: str
    space: str
    """One space, if any follows."""
    size: str
    usual: str
    """How the word is usually written, if it is common; see `usual_casing`."""


Ending = Literal["stop and note", "quoted cry", "number"] | None
"""How a chunk ends, where that and the next words say whether its sentence does."""


class Chunk(NamedTuple):
    """The segments of a text between two spaces. One that is all invisible has none."""

    segments: tuple[Segment, ...]
    choices: tuple[Choices, ...]
    ends: tuple[int, ...]
    """Where each segment ends in the raw text, or 0 inside a character, such as an ellipsis."""
    abbreviation: Found | None = None
    """Its start and end count segments."""
    hints: tuple[Hint, ...] = ()
    """Their offsets count segments too."""
    ending: Ending = None


class Segmenter:
    def __init__(
        self,
        view: Normaliser,
        casing: dict[str, str],
        abbreviations: Abbreviations,
        *,
        spaced: bool,
        has_rules: bool,
    ) -> None:
        """If `spaced`, a token may hold a space."""
        self._view, self._casing, self._abbreviations = view, casing, abbreviations
        self._at_space, self._has_rules = ANYWHERE if spaced else BETWEEN_TOKENS, has_rules
        self._cached = functools.lru_cache(CACHED_TYPES)(self._chunk)

    def chunks(self, texts: list[str]) -> list[Chunk]:
        is_short = max(map(len, texts), default=0) <= _LONGEST_CACHED
        return list(map(self._cached if is_short else self._chunk, texts))

    def _chunk(self, raw: str) -> Chunk:
        if raw.isascii() and raw.isprintable():
            text, ends = raw, ascii_ends(raw)
            raw_ends = tuple(ends)
        else:
            text, aligned = self._view.aligned(raw)
            ends = [end for end in self._ends(text) if self._has_rules or aligned[end] is not None]
            raw_ends = tuple(aligned[end] or 0 for end in ends)
        if not ends:
            return Chunk((), (), ())
        segments = segments_of(Segment, text, ends, self._casing)
        if self._has_rules and ("``" in text or "''" in text):
            segments, ends, raw_ends = _with_whole_quotes(text, segments, ends, raw_ends)
        choices = [ANYWHERE] * (len(ends) - 1) + [self._at_space]
        if text.isascii() and (text.isalpha() or text.isdigit()):
            is_number = self._has_rules and text.isdigit()
            return Chunk(
                segments, tuple(choices), raw_ends, None, (), "number" if is_number else None
            )
        found = self._abbreviations.last_in(text)
        wholes = whole_tokens(text) if self._has_rules else []
        hints, ending = self._hints(text) if self._has_rules and not wholes else ([], None)
        is_marked = found or wholes or hints
        count_at = {end: count for count, end in enumerate([0, *ends])} if is_marked else {}
        for start, end in wholes:
            if start in count_at and end in count_at:
                first, last = count_at[start], count_at[end] - 1
                choices[first : last + 1] = *[ONLY[INSIDE]] * (last - first), BETWEEN_TOKENS
                choices[first - 1] = BETWEEN_TOKENS if first else choices[-1]
                found = None if found and found.start < end else found
        if found and found.start in count_at and found.end in count_at:
            found = Found(count_at[found.start], count_at[found.end], found.kind)
        else:
            found = None
        counted = (it._replace(offset=count_at[it.offset]) for it in hints if it.offset in count_at)
        return Chunk(segments, tuple(choices), raw_ends, found, tuple(counted), ending)

    def _hints(self, text: str) -> tuple[list[Hint], Ending]:
        if text[:-1].isalpha() and text[-1] in ".,;:?!":
            return [], None
        of_note, has_stop = note_in(text)
        found = self._abbreviations.last_in(text.rstrip("0123456789,-")) if of_note else None
        if found and found.end - found.start <= _LONGEST_BEFORE_NUMBER:
            of_note, has_stop = [], False
        ending: Ending = "quoted cry" if _QUOTED_CRY.search(text[-4:]) else None
        return [*hints_in(text, self._casing), *of_note], "stop and note" if has_stop else ending

    def _ends(self, text: str) -> Iterable[int]:
        if text.isascii():
            return ascii_ends(text)
        pattern = compiled(_SEGMENT) if self._has_rules else re.compile(_SIMPLE_SEGMENT)
        return (each.end() for each in pattern.finditer(text))


def _with_whole_quotes(
    text: str, segments: Sequence[Segment], ends: list[int], raw_ends: Sequence[int]
) -> tuple[tuple[Segment, ...], list[int], tuple[int, ...]]:
    """Read the two marks that TeX and the Penn Treebank write for a quote as that one segment."""
    middles = {found.start() + 1 for found in re.finditer("``|''", text)} & {it - 1 for it in ends}
    kept = [place for place, end in enumerate(ends) if end not in middles]
    joined = (
        segments[it]._replace(form='"') if ends[it] - 1 in middles else segments[it] for it in kept
    )
    return tuple(joined), [ends[it] for it in kept], tuple(raw_ends[it] for it in kept)


def segments_in(text: str) -> list[str]:
    return [each for each in compiled(_SEGMENT).findall(text) if not each.isspace()]


def is_ideographic(text: str) -> bool:
    """Tell whether much of a text is in the scripts of Chinese and Japanese."""
    return not text.isascii() and 4 * len(compiled(_IDEOGRAPH).findall(text)) > len(text)


def usual_casing(sentences: Iterable[Sequence[str]]) -> dict[str, str]:
    """Class the common words, by their lower-case forms."""
    lower, upper, opening = Counter[str](), Counter[str](), Counter[str]()
    for forms in sentences:
        words = [form for form in forms if form.isalpha()]
        opening.update(form.lower() for form in words[:1] if not form.islower())
        for form in words[1:]:
            (lower if form == form.lower() else upper)[form.lower()] += 1
    often = max(_FEWEST_OPENINGS, _SHARE_OF_OPENINGS * opening.total())
    casing = {}
    for form, count in (lower + upper + opening).most_common(_MOST_WORDS):
        # A word of one letter may have a capital anywhere, and yet be no name.
        if opening[form] >= often and (opening[form] > upper[form] or len(form) == 1):
            casing[form] = OPENER
        elif count - opening[form] >= _FEWEST_WITHIN:
            casing[form] = LOWER if lower[form] > upper[form] else NAME
    return casing
