"""Everything about a network but its weights, and words as the arrays of numbers that it reads."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from beamparse.core.storage import Arrays
from beamparse.linear.words import shape
from beamparse.tagging.edits import Edit
from beamparse.tagging.tagset import Tags
from beamparse.trees.batch import DEPTH
from beamparse.trees.words import CACHED_TYPES, Word, is_untagged

Outputs = dict[str, NDArray[Any]]
"""What a network finds in one sentence. Each array has a row for each word.

`heads` are its likeliest heads, and `arcs` their scores by label. If the network has learned them,
`tags` are the log-probabilities of the combinations of tags, `edits` and `edit_chances` give its
likeliest lemma rule, and `ends` are the log-odds that a sentence ends after it. `span_ends`,
`spans` and `functions` are the `ends`, `odds` and `function_scores` of `SpanScores`.
"""

SPAN_OUTPUTS = "span_ends", "spans", "functions"


class NetworkSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    is_pretrained: bool
    encoder: dict[str, Any]
    traits: tuple[str, ...]
    """The word features that enter the encoder: shapes, given tags, and the ids of treebanks."""
    labels: tuple[str, ...]
    tags: tuple[Tags, ...]
    """Empty if the network does not tag."""
    arc_size: int = 256
    label_size: int = 96
    span_size: int = 128
    reads_last_piece: bool
    affixes: tuple[str, ...] = ()
    """The word endings that the output layers see beside the encoder's state."""
    edits: tuple[Edit, ...] = ()
    """The commonest lemma rules. One more class stands for all others."""
    finds_sentence_ends: bool = False
    scored_factors: tuple[str, ...] = ()
    """With several treebanks, the network scores these, and `tags` are those of one treebank."""
    multiplies_labels: bool = False
    """Whether labels are scored from a product of two vectors, which is cheaper than biaffine."""
    distances: int = 0
    """How many distances to each side an arc's score tells apart."""
    span_labels: tuple[str, ...] = ()
    """The labels of phrases without gaps, of which a span has at most one."""
    block_labels: tuple[str, ...] = ()
    functions: tuple[tuple[str, str], ...] = ()
    """The common pairs of a phrase's label and function. One more class stands for all others."""
    span_treebanks: tuple[str, ...] = ()
    """The ids that only the span head reads, so that one pass can serve it and the arcs."""

    @property
    def guides_grammar(self) -> bool:
        """Whether its spans are for the model's own parser, and not for one beside the beam."""
        return bool(self.span_labels) and not self.span_treebanks

    def factors(self) -> list[str]:
        found = self.scored_factors or (factor for tags in self.tags for factor in tags.factors())
        return list(dict.fromkeys(found))

    def membership(self, tags: Sequence[Tags]) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """Number the factors that these combinations of tags have, and mark those of each.

        The scores of its factors add up to a combination's own.
        """
        numbers = {factor: number for number, factor in enumerate(self.factors())}
        by_tags = [[numbers[it] for it in each.factors() if it in numbers] for each in tags]
        used = np.array(sorted({number for own in by_tags for number in own} or {0}), np.int64)
        table = np.zeros((len(used), len(tags)), np.float32)
        for column, own in enumerate(by_tags):
            table[used.searchsorted(own), column] = 1
        return used, table


Numbers = NDArray[np.int64]
Feed = dict[str, NDArray[Any]]
"""The input of one sentence. Each array has a row for each word, or for each window of pieces."""

BY_WINDOW = "pieces", "piece_features"
"""The arrays that have a row for each window. All others have one for each word."""

UNSEEN_WORD = "\0"
"""Stands for a word that has not arrived yet. No reader lets this character through."""

PADDING, UNKNOWN, FIRST_KNOWN = range(3)

_CHARACTERS_AT_EACH_END = 8
_LONGEST_AFFIX = 4
_STOPS = "\u3002", "!", "?"
_ENOUGH_LETTERS, _MOST_LETTERS = 70, 150


class Runner(Protocol):
    arrays: Arrays
    """Its part of the model file."""

    def __call__(self, feeds: Sequence[Feed]) -> list[Outputs]: ...


def log_odds(log_probabilities: NDArray[Any]) -> NDArray[np.float64]:
    """Keep both ends finite, since scores have a floor and floats cannot tell the surest apart."""
    bounded = np.clip(log_probabilities.astype(np.float64), -DEPTH, -1e-5)
    found: NDArray[np.float64] = bounded - np.log(-np.expm1(bounded))
    return found


class Vocabulary:
    def __init__(self, entries: Sequence[str]) -> None:
        self._numbers = {entry: number for number, entry in enumerate(entries, FIRST_KNOWN)}

    def numbers(self, entries: Iterable[str], unknown: int = UNKNOWN) -> list[int]:
        return [self._numbers.get(entry, unknown) for entry in entries]


def repeated(entries: Iterable[str], times: int = 2) -> list[str]:
    """List the common entries. The rest are left to teach what unknown ones look like."""
    return [entry for entry, count in Counter(entries).most_common() if count >= times]


def word_features(word: Word, treebank: str = "") -> list[str]:
    tags = [] if is_untagged(word) else Tags.of(word).factors()
    return [f"\t{shape(str(word.form))}", *tags, *([id_feature(treebank)] if treebank else [])]


def id_feature(treebank: str) -> str:
    return f"\ttreebank {treebank}"


def by_letters(treebank: str) -> str:
    """Name the id under which a network reads single letters, and finds ends of words."""
    return f"{treebank} by letters"


def stretches(letters: Sequence[str]) -> Iterator[slice]:
    """Cut letters into stretches of about a sentence, at punctuation wherever there is some."""
    start = 0
    for end, letter in enumerate(letters, 1):
        size = end - start
        is_full = size >= (_MOST_LETTERS if letter.isalnum() else _ENOUGH_LETTERS)
        if is_full or letter in _STOPS or end == len(letters):
            yield slice(start, end)
            start = end


def affixes(form: str) -> list[str]:
    marked = f"\t{form.lower()}"
    return [marked[-size:] for size in range(1, _LONGEST_AFFIX + 1)]


def spelling(form: str) -> str:
    if len(form) > 2 * _CHARACTERS_AT_EACH_END:
        form = form[:_CHARACTERS_AT_EACH_END] + form[-_CHARACTERS_AT_EACH_END:]
    return f"\t{form}\n"


def padded(rows: Sequence[Sequence[int]], filler: int = PADDING) -> Numbers:
    width = max(map(len, rows))
    return np.array([[*row, *[filler] * (width - len(row))] for row in rows], np.int64)


class EncoderInput(Protocol):
    def __call__(self, forms: Sequence[str], features: Numbers) -> Feed:
        """Return what one kind of encoder reads of a sentence."""


class BiLstmInput:
    def __init__(self, spec: NetworkSpec) -> None:
        self._forms = Vocabulary(spec.encoder["forms"])
        self._characters = Vocabulary(spec.encoder["characters"])

    def __call__(self, forms: Sequence[str], features: Numbers) -> Feed:
        return {
            "forms": np.array(self._forms.numbers(map(str.lower, forms)), np.int64),
            "characters": padded([self._characters.numbers(spelling(form)) for form in forms]),
            "features": features,
        }


class NetworkInput:
    """Makes the whole feed of a sentence."""

    def __init__(self, spec: NetworkSpec, encoder_input: EncoderInput) -> None:
        self._encoder_input, self._has_affixes = encoder_input, bool(spec.affixes)
        self._span_treebanks = Vocabulary(spec.span_treebanks) if spec.span_treebanks else None
        features, endings = Vocabulary(spec.traits), Vocabulary(spec.affixes)
        cached = lru_cache(CACHED_TYPES)
        self._features = cached(lambda *key: features.numbers(word_features(*key), PADDING))
        self._affixes = cached(lambda form: endings.numbers(affixes(form), PADDING))

    def __call__(self, words: Sequence[Word], treebank: str = "", phrases: str = "") -> Feed:
        """`phrases` names the treebank whose spans are wanted."""
        forms = [word.form for word in words]
        feed = self._encoder_input(forms, padded([self._features(it, treebank) for it in words]))
        if self._has_affixes:
            feed["affixes"] = np.array(list(map(self._affixes, forms)), np.int64)
        if self._span_treebanks:
            number = self._span_treebanks.numbers([phrases], PADDING)
            feed["span_treebank"] = np.full((len(words), 1), number, np.int64)
        return feed
