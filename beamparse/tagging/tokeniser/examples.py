"""What the tokeniser learns from: a treebank's tokens, put together again as text."""

import itertools
import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from beamparse.formats.tokens import paragraphs, text_of, tokens_of
from beamparse.linear.labeller import Example
from beamparse.tagging.tokeniser.hints import INSIDE, SENTENCE_END, TOKEN_END
from beamparse.tagging.tokeniser.segments import (
    ANYWHERE,
    ONLY,
    Segment,
    Segmenter,
)
from beamparse.trees.normalisation import FULL_VIEW
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import Word

Paragraph = Sequence[Sequence[SurfaceToken]]

_SENTENCES_PER_EXAMPLE = 4
_STOPS, _QUOTES = (".", "?", "!"), '"\u201c\u201d\u201e\u00ab\u00bb'
_SHARE_ALTERED = 0.04
# Where clitics join any word, as in Spanish, more than this share of the rarest forms have one.
_SHARE_PRODUCTIVE = 0.003
_SLIP = re.compile("Typo=Yes|CorrectSpaceAfter=Yes")
# A misspelling counts if it is made so often and the form is mostly one, or else far more often.
_TIMES_A_SLIP_COUNTS, _TIMES_ANY_SLIP_COUNTS = 3, 10


def paragraphs_of(sentences: Iterable[Sentence]) -> list[Paragraph]:
    return [list(map(tokens_of, paragraph)) for paragraph in paragraphs(sentences)]


def altered_copies(texts: Sequence[Paragraph], rng: random.Random) -> Iterator[Paragraph]:
    """Yield some pairs of sentences as people also write them, and treebanks seldom show."""
    for first, second in (pair for text in texts for pair in itertools.pairwise(text)):
        *before, stop = first
        has_stop = stop.form in _STOPS and stop.space_after and before and before[-1].form.isalpha()
        if not has_stop or before[-1].space_after or rng.random() > _SHARE_ALTERED:
            continue
        joined, kind = [*before, stop._replace(space_after="")], rng.random()
        if kind < 0.4:
            yield [*joined, _token(str(rng.randrange(1, 60)), " ")], second  # A footnote.
        elif kind < 0.7 and second[0].form.istitle():
            yield joined, second
        elif not any(token.form in _QUOTES for token in first):
            yield [_token('"', ""), *joined, _token('"', " ")], second


def _token(form: str, space_after: str) -> SurfaceToken:
    return SurfaceToken(form, (form,), space_after)


def examples_of(
    paragraph: Paragraph, segmenter: Segmenter, expansions: list[tuple[Word, str]]
) -> Iterator[Example[Segment]]:
    """Yield a few sentences at a time, and add each token with its words to `expansions`.

    Tokens that meet inside a segment, as `can` and `not` may, are learned as one multiword token.
    """
    for start in range(0, max(len(paragraph) - 1, 1), _SENTENCES_PER_EXAMPLE):
        # One sentence more, so that each boundary is inside some example.
        text, ends = _text_with_ends(paragraph[start : start + _SENTENCES_PER_EXAMPLE + 1])
        found = list(re.finditer(r"\S+", text))
        chunks = segmenter.chunks([each[0] for each in found])
        offsets = [
            at.start() + end for at, it in zip(found, chunks, strict=True) for end in it.ends
        ]
        if not offsets:
            continue
        labels = [ends[offset][1] if offset in ends else INSIDE for offset in offsets]
        cuts = [offset for offset in offsets if offset in ends]
        for first, last in itertools.pairwise([0, *cuts]):
            joined = [ends[end][0] for end in range(first + 1, last + 1) if end in ends]
            words = " ".join(FULL_VIEW(word) for token in joined for word in token.words)
            expansions.append((Word(FULL_VIEW(text[first:last].strip())), words))
        labels[-1] = SENTENCE_END
        allowed = (choices for chunk in chunks for choices in chunk.choices)
        # Where the treebank goes against a rule, it still has to be able to win.
        choices = [
            own if label in memoryview(own).cast("i") else ANYWHERE
            for own, label in zip(allowed, labels, strict=True)
        ]
        segments = [segment for chunk in chunks for segment in chunk.segments]
        yield Example(segments, [*choices[:-1], ONLY[SENTENCE_END]], labels)


def closed_contractions(
    expansions: Sequence[tuple[Word, str]], sentences: Iterable[Sentence]
) -> list[str] | None:
    """List the tokens of letters alone that are several words, or return None if any word may be.

    In English, a classifier would part `regatta` like `gotta`, and a plural like a possessive that
    some writer left without its apostrophe.
    """
    cases = [(it.form.lower(), " " in words) for it, words in expansions if it.form.isalpha()]
    seen, parted = Counter(form for form, _ in cases), Counter(it for it, are in cases if are)
    misspelt = (text_of(tokens_of(each)).lower() for each in sentences if _has_slip(each))
    slips = {run for text in misspelt for run in re.findall(r"[^\W\d_]+", text)}
    listed = [
        form
        for form, count in parted.items()
        if form not in slips
        or count >= (_TIMES_A_SLIP_COUNTS if 2 * count > seen[form] else _TIMES_ANY_SLIP_COUNTS)
    ]
    rarest = {form for form, count in seen.items() if count == 1}
    return None if len(rarest.intersection(listed)) > _SHARE_PRODUCTIVE * len(rarest) else listed


def _has_slip(sentence: Sentence) -> bool:
    return bool(_SLIP.search("".join(source_of(sentence).lines)))


def _text_with_ends(sentences: Paragraph) -> tuple[str, dict[int, tuple[SurfaceToken, int]]]:
    text, ends = "", {}
    for sentence in sentences:
        for place, token in enumerate(sentence, 1):
            text += token.form
            ends[len(text)] = token, SENTENCE_END if place == len(sentence) else TOKEN_END
            text += token.space_after
    return text, ends
