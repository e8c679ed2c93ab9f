"""Cutting one paragraph into tokens, with a decision after each on whether a sentence ends."""

import bisect
import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from beamparse.linear.labeller import Choices, Labeller, Priors
from beamparse.tagging.edits import EditClassifier
from beamparse.tagging.languages import Language
from beamparse.tagging.patterns import is_address
from beamparse.tagging.tokeniser.boundaries import (
    apply_abbreviation,
    end_evidence,
    keep_from_ending,
)
from beamparse.tagging.tokeniser.cutting import joined
from beamparse.tagging.tokeniser.hints import INSIDE, SENTENCE_END, STRONG, TOKEN_END
from beamparse.tagging.tokeniser.homographs import Homographs
from beamparse.tagging.tokeniser.layout import is_item_mark, line_breaks
from beamparse.tagging.tokeniser.segments import (
    BETWEEN_TOKENS,
    ONLY,
    WITHIN_SENTENCE,
    Chunk,
    Segment,
    Segmenter,
    is_ideographic,
)
from beamparse.trees.normalisation import Normaliser
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import CACHED_TYPES, Word

_SPACES = re.compile(r"(\s+)")
# A byte-order mark before a word, and HTML's line break, count as white space too.
_WIDER_SPACES = re.compile(r"((?:\s|(?<!\w)\ufeff|<br ?/?>)+)", re.IGNORECASE)
_CHUNKS_AHEAD = 8
_BREAK_AFTER_HYPHEN = re.compile(r"(?<=\S-)\s*\n\s*")
_WEIGHT_OF_ODDS = 0.3

WordEndOdds = Callable[[Sequence[str]], Priors]
"""An encoder's log-odds that a word ends after each of these segments."""


class Split(NamedTuple):
    tokens: list[SurfaceToken]
    ends: list[int]
    """For each sentence, the number of tokens up to its end."""
    margins: Sequence[float] = ()
    """How strongly a sentence end is favoured after each token, if that was asked for."""


_Reading = tuple[str, tuple[str, ...], tuple[int, ...], bool]
"""A token's form, words and word ends before its neighbours are seen, and if it is a homograph."""


class _Spaced(NamedTuple):
    """A paragraph's visible chunks, each with its offset and the gap after it."""

    texts: list[str]
    chunks: list[Chunk]
    starts: list[int]
    gaps: list[str]


class Splitter:
    def __init__(
        self,
        segmenter: Segmenter,
        labeller: Labeller[Segment],
        expander: EditClassifier | None,
        homographs: Homographs | None,
        view: Normaliser,
        *,
        contractions: Sequence[str] | None,
        keeps_stops: bool,
        has_rules: bool,
        language: Language,
    ) -> None:
        self._segmenter, self._labeller, self._expander = segmenter, labeller, expander
        self._view, self._keeps_stops, self._has_rules = view, keeps_stops, has_rules
        self._homographs, self._language = homographs, language
        self._contractions = None if contractions is None else frozenset(contractions)
        self.word_end_odds: WordEndOdds | None = None
        self._token = functools.lru_cache(CACHED_TYPES)(self._reading_of)

    def split(
        self, text: str, offset: int, *, with_margins: bool = False, is_sentence: bool = False
    ) -> Split:
        """Split a paragraph that begins at `offset`. Its tokens and gaps give the text back.

        A text that `is_sentence` has a token even if it is only HTML's line break.
        """
        spaced = self._spaced(text, is_sentence)
        if not spaced.chunks:
            return Split([], [])
        segments = [segment for chunk in spaced.chunks for segment in chunk.segments]
        if not spaced.gaps[-1]:
            segments[-1] = segments[-1]._replace(space="")
        choices, priors = self._constraints(text, spaced)
        if self.word_end_odds and is_ideographic(text):
            odds = self.word_end_odds([segment.form for segment in segments])
            priors[:, INSIDE] -= _WEIGHT_OF_ODDS * odds
        labels = self._labeller.label(segments, choices, priors)
        tokens = self._tokens(text, offset, spaced, labels)
        if not text.isascii() or not text.replace("\n", "").isprintable():
            tokens = [
                _with_invisibles(it, "", it.space_after) if it.space_after.strip() else it
                for it in tokens
            ]
            tokens[0] = _with_invisibles(tokens[0], text[: spaced.starts[0]], "")
        after_token = [label for label in labels if label != INSIDE]
        ends = [count for count, label in enumerate(after_token, 1) if label == SENTENCE_END]
        if not with_margins:
            return Split(tokens, ends)
        margins = self._labeller.margins(segments, labels, SENTENCE_END, TOKEN_END)
        extra = (priors[:, SENTENCE_END] - priors[:, TOKEN_END]).tolist()
        fixed = {
            ONLY[SENTENCE_END]: math.inf,
            ONLY[TOKEN_END]: -math.inf,
            WITHIN_SENTENCE: -math.inf,
        }
        rows = zip(labels, choices, margins, extra, strict=True)
        kept = [
            fixed.get(own, margin + prior) for label, own, margin, prior in rows if label != INSIDE
        ]
        return Split(tokens, ends, kept)

    def _spaced(self, text: str, is_sentence: bool) -> _Spaced:
        is_odd = "\ufeff" in text or (self._has_rules and "<" in text)
        is_odd = is_odd and (not is_sentence or bool(_WIDER_SPACES.sub("", text)))
        parts = [*(_WIDER_SPACES if is_odd else _SPACES).split(text), ""]
        starts = list(itertools.accumulate(map(len, parts), initial=0))[:-1:2]
        texts, gaps = parts[::2], parts[1::2]
        chunks = self._segmenter.chunks(texts)
        for place in reversed([n for n, chunk in enumerate(chunks) if not chunk.segments]):
            if place:
                gaps[place - 1] += texts[place] + gaps[place]
            del texts[place], chunks[place], starts[place], gaps[place]
        return _Spaced(texts, chunks, starts, gaps)

    def _constraints(self, text: str, spaced: _Spaced) -> tuple[list[Choices], Priors]:
        chunks, choices, marked = spaced.chunks, list[Choices](), []
        for place, chunk in enumerate(chunks):
            if chunk.hints or chunk.ending:
                marked.append((place, len(choices)))
            if chunk.abbreviation:
                following = next(iter(chunks[place + 1 : place + 2]), None)
                choices += apply_abbreviation(
                    chunk,
                    chunk.abbreviation,
                    following,
                    self._language,
                    keeps_stop=self._keeps_stops,
                )
            else:
                choices += chunk.choices
        priors = np.zeros((len(choices), len(ONLY)), np.float32)
        for place, start in marked:
            self._add_hints(spaced, place, priors[start:])
        if self._has_rules and is_item_mark(spaced.texts[0]):
            keep_from_ending(choices, 0, len(chunks[0].segments))
        if self._has_rules and ("\n" in text.rstrip() or "<" in text):
            self._apply_layout(text, spaced, choices, priors)
        if not text.isascii():
            ends = (end for chunk in chunks for end in chunk.ends)
            choices = [own if end else ONLY[INSIDE] for own, end in zip(choices, ends, strict=True)]
        choices[-1] = ONLY[SENTENCE_END]
        return choices, priors

    def _add_hints(self, spaced: _Spaced, place: int, priors: Priors) -> None:
        """`priors` begin at the chunk's first segment."""
        chunk, before = spaced.chunks[place], spaced.texts[place - 1] if place else ""
        # A dash before a number is no sign at the start of an item, or within a range.
        is_sign = before[-1:].isalpha() or (
            before[-1:] in ":=,;" and "\n" not in spaced.gaps[place - 1]
        )
        for count, label in chunk.hints:
            if is_sign or count > 1 or chunk.segments[0].form != "-":
                priors[count - 1, label] += STRONG
        if chunk.ending and (chunk.ending != "number" or "\n" not in spaced.gaps[place]):
            following = spaced.chunks[place + 1 : place + 1 + _CHUNKS_AHEAD]
            evidence = end_evidence(chunk, following, self._language)
            priors[len(chunk.segments) - 1, SENTENCE_END] += evidence

    def _apply_layout(
        self, text: str, spaced: _Spaced, choices: list[Choices], priors: Priors
    ) -> None:
        ends = list(itertools.accumulate(len(chunk.segments) for chunk in spaced.chunks))
        for offset, weight in line_breaks(text):
            place = bisect.bisect(spaced.starts, offset) - 1
            if not 0 <= place < len(ends) - 1:
                continue
            priors[ends[place] - 1, SENTENCE_END] += weight
            if weight > STRONG:  # An abbreviation before it must not forbid the end.
                choices[ends[place] - 1] = BETWEEN_TOKENS
            if is_item_mark(spaced.texts[place + 1]):
                keep_from_ending(choices, ends[place], ends[place + 1])
        for place, gap in enumerate(spaced.gaps[:-1]):
            if "<" in gap:
                is_capital = not spaced.texts[place + 1][0].islower()
                priors[ends[place] - 1, SENTENCE_END] += STRONG * (is_capital or gap.count("<") > 1)
                choices[ends[place] - 1] = BETWEEN_TOKENS
            elif "\n" in gap and _is_hyphenated(*spaced.chunks[place : place + 2]):
                choices[ends[place] - 2 : ends[place]] = [ONLY[INSIDE]] * 2

    def _tokens(
        self, text: str, offset: int, spaced: _Spaced, labels: list[int]
    ) -> list[SurfaceToken]:
        tokens, doubtful = joined(text, offset, spaced, labels, self._token)
        for place in doubtful:
            if self._homographs and not self._homographs.is_parted(tokens, place):
                tokens[place] = tokens[place]._replace(words=(tokens[place].form,), word_ends=())
        return tokens

    def _reading_of(self, raw: str) -> _Reading:
        listed = self._contractions
        if listed and raw.isascii() and raw.isalpha() and raw.lower() not in listed:
            return raw, (raw,), (), False
        # A token may hold spaces, or the line break after a hyphen.
        form = " ".join(_BREAK_AFTER_HYPHEN.sub("", unicodedata.normalize("NFC", raw)).split())
        view, raw_ends = self._view.aligned(raw)
        is_homograph = bool(self._homographs and view.lower() in self._homographs.parts)
        words = self._words(view) if len(raw.split()) == 1 else []
        if len(words) < 2:
            return form, (form,), (), False
        if "".join(words) != view:
            return form, tuple(words), (), is_homograph
        ends = tuple(raw_ends[end] or 0 for end in itertools.accumulate(map(len, words)))
        spans = itertools.pairwise([0, *ends])
        cut = tuple(unicodedata.normalize("NFC", raw[start:end]) for start, end in spans)
        return (form, cut, ends, is_homograph) if all(ends) else (form, (form,), (), False)

    def _words(self, view: str) -> list[str]:
        if self._expander is None or not view or (self._has_rules and is_address(view)):
            return []
        listed = self._contractions
        # Where contractions are a closed class, only an apostrophe makes a new one.
        is_plain = view.isalpha() or (self._has_rules and "'" not in view)
        if listed is not None and is_plain and view.lower() not in listed:
            return (
                self._expander.exceptions.get(Word(view), "").split() if not view.isalpha() else []
            )
        is_capitals = self._has_rules and len(view) > 1 and view.isupper()
        if self._homographs and (words := self._homographs.parts.get(view.lower())):
            words = words.capitalize() if view[0].isupper() else words
        else:
            [words] = self._expander.rewrite([Word(view.lower() if is_capitals else view)])
        first, *rest = (words.upper() if is_capitals else words).split() or [view]
        # An edit rule takes off one clitic, and there may be more before it.
        has_more = self._has_rules and rest and "'" in first[1:-1] and len(first) < len(view)
        return [*((self._words(first) or [first]) if has_more else [first]), *rest]


def _is_hyphenated(before: Chunk, after: Chunk) -> bool:
    """Tell whether a line ends within a word, and not between two words of a compound."""
    if len(before.segments) < 2 or before.segments[-1].form != "-":
        return False
    first, second = before.segments[-2], after.segments[0]
    return first.form.isalpha() and second.form.islower() and not (first.usual and second.usual)


def _with_invisibles(token: SurfaceToken, before: str, after: str) -> SurfaceToken:
    """Keep invisible characters that stand alone between spaces, in the form beside them."""
    before, after = (_WIDER_SPACES.sub("", each) for each in (before, after))
    if not before and not after:
        return token
    words = [before + token.words[0], *token.words[1:]]
    words[-1] += after
    return token._replace(form=before + token.form + after, words=tuple(words))
