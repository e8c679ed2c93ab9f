"""Telling a text's language by naive Bayes over hashed n-grams of letters.

No library has all the languages that there are treebanks for, and a model may have any of them.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from beamparse.core.storage import Contents, deflated, inflated
from beamparse.tagging.patterns import is_address
from beamparse.trees.normalisation import compiled

_ORDERS, _MULTIPLIER = 5, np.uint64(0x9E3779B97F4A7C15)
_BITS_PER_LANGUAGE, _MOST_BITS, _COMMONEST = 14, 18, 24_000
# An n-gram that a language lacks gets the logarithm of this. Bytes count steps above it.
_FLOOR, _STEP = 2e-6, 0.25
_LETTERS_READ = 3000
_WORD = r"[\p{L}\p{M}]+"
_HELD_OUT = 8
# A language with more text knows more of the n-grams that it shares with a close one. For each
# letter it gives back this times the logarithm of its size.
_HANDICAP = 0.1


class Evidence(NamedTuple):
    """What a text says about each language. The evidence of two texts adds up."""

    scores: NDArray[np.float64]
    """Log-likelihoods. The n-grams of all orders at one letter count as one observation."""
    plain_scores: NDArray[np.float64]
    """The same without capitalised words, since names fit any language badly."""
    letters: int
    plain_letters: int

    def joined(self, other: "Evidence") -> "Evidence":
        return Evidence(
            self.scores + other.scores,
            self.plain_scores + other.plain_scores,
            self.letters + other.letters,
            self.plain_letters + other.plain_letters,
        )


class _Spec(BaseModel):
    """The fields are file keys."""

    names: list[str]
    usual: list[float]
    """Each language's plain score for a letter of its own unseen text."""
    letters: list[Annotated[int, Field(ge=1)]]
    """How much text each has learned from."""
    bits: int


class Identifier:
    def __init__(self, spec: _Spec, table: NDArray[np.uint8]) -> None:
        self._spec, self._table, self.names = spec, table, spec.names
        self._handicaps = _HANDICAP * np.log(spec.letters)

    @classmethod
    def train(cls, texts: Mapping[str, Sequence[str]]) -> Self:
        """Learn from the sentences of each language."""
        bits = min(_BITS_PER_LANGUAGE + len(texts).bit_length(), _MOST_BITS)
        columns, usual, alone = [], [], _Spec(names=[""], usual=[0], letters=[1], bits=bits)
        for own in texts.values():
            cut = len(own) - len(own) // _HELD_OUT
            trial = cls(alone, _column(own[:cut], bits)[:, None])
            found = trial.evidence(" ".join(own[cut:] or own), most=None)
            usual.append(round(float(found.plain_scores[0]) / max(found.plain_letters, 1), 3))
            columns.append(_column(own, bits))
        letters = [1 + sum(map(len, own)) for own in texts.values()]
        spec = _Spec(names=list(texts), usual=usual, letters=letters, bits=bits)
        return cls(spec, np.column_stack(columns))

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        spec = _Spec.model_validate(contents.manifest)
        if not len(spec.names) == len(spec.usual) == len(spec.letters) or spec.bits > _MOST_BITS:
            raise ValueError("its languages do not fit their table")
        table = np.frombuffer(inflated(contents.arrays["table"]), np.uint8)
        return cls(spec, table.reshape(1 << spec.bits, len(spec.names)))

    def contents(self) -> Contents:
        return Contents(self._spec.model_dump(), {"table": deflated(self._table.tobytes())})

    def evidence(self, text: str, most: int | None = _LETTERS_READ) -> Evidence:
        words = _words(text[:most])
        plain, others = (
            " ".join(word for word in words if word[0].isupper() == is_capitalised)
            for is_capitalised in (False, True)
        )
        if len(plain) < len(others) / 3:  # A heading has no other words.
            plain, others = " ".join(words), ""
        scores, of_others = (
            self._table[_buckets(each, self._spec.bits)].sum(0, np.int64) * (_STEP / _ORDERS)
            for each in (plain, others)
        )
        letters = len(plain) + len(others) // 2
        return Evidence(
            scores + of_others / 2 - letters * self._handicaps, scores, letters, len(plain)
        )

    def fit(self, evidence: Evidence, language: int) -> float:
        """Say how well a text fits a language, where that language's own text has about 1."""
        expected = self._spec.usual[language] * evidence.plain_letters
        return float(evidence.plain_scores[language] / expected) if expected else 1


def _words(text: str) -> list[str]:
    kept = (it for it in text.split() if it[0] not in "@#" and not is_address(it))
    words: list[str] = compiled(_WORD).findall(unicodedata.normalize("NFKC", " ".join(kept)))
    return words


def _buckets(words: str, bits: int) -> NDArray[np.intp]:
    """Hash the n-grams of words with spaces between them."""
    text = f" {words.lower()} " if words else ""
    letters = np.frombuffer(text.encode("utf-32-le"), np.uint32).astype(np.uint64)
    keys, found = np.zeros_like(letters), []
    for order in range(min(_ORDERS, len(letters))):
        keys = (keys[: len(letters) - order] + letters[order:]) * _MULTIPLIER
        keys ^= keys >> np.uint64(29)
        found.append(keys if order else keys[letters != ord(" ")])
    mixed = np.concatenate(found or [keys]) * _MULTIPLIER
    return (mixed >> np.uint64(64 - bits)).astype(np.intp)


def _column(sentences: Sequence[str], bits: int) -> NDArray[np.uint8]:
    """Keep equally many n-grams for all languages, so that one with more text has no advantage."""
    words = " ".join(_words(" ".join(sentences)))
    counts = np.bincount(_buckets(words, bits), minlength=1 << bits)
    counts[np.argsort(-counts, kind="stable")[_COMMONEST:]] = 0
    shares = np.maximum(counts - 0.5, 0) / max(len(words), 1)
    return np.array(np.rint(np.log1p(shares / _FLOOR) / _STEP), np.uint8)
