"""Parsing a sentence while it is still arriving.

A claim, such as a partial tree or an arc, is as valid as the share of the beam's weight that holds
it (Kato, Matsubara & Inagaki 2004, equation 5).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parse import Parse
from beamparse.errors import ConfigError, InputError
from beamparse.trees import limits
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

DEFAULT_THRESHOLD = 0.8


@dataclass(frozen=True, slots=True)
class Arc:
    """A labelled arc. Words count from 1 and the root is 0. Equality ignores the validity."""

    word: int
    head: int
    label: str
    validity: float = field(compare=False)


@dataclass(frozen=True, slots=True)
class PartialTree:
    """The tree over the first `length` words. Its last phrases may still grow."""

    length: int
    brackets: str
    validity: float = field(compare=False)


Structure = Arc | PartialTree


@dataclass(frozen=True, slots=True)
class Update:
    """What one more word changed."""

    position: int
    new: tuple[Structure, ...]
    withdrawn: tuple[Structure, ...]
    surprisal: float | None = None
    """The word's surprisal in bits, if the back-end has prefix probabilities."""
    recovered: bool = False
    """True if no analysis could take the word, and parsing went on regardless."""


class IncrementalParser(ABC):
    """The internal side of a `Stream`. A back-end that parses word by word derives from it."""

    def __init__(self, threshold: float) -> None:
        if not 0 <= threshold <= 1:
            raise ConfigError(f"the threshold must lie between 0 and 1, not {threshold}")
        self.threshold = threshold
        self.words: list[Word] = []
        self.shown: Sequence[Structure] = ()

    def feed(self, word: Word | str) -> Update:
        word = Word(word) if isinstance(word, str) else word
        if not isinstance(word, Word) or not word.form:
            raise InputError(f"expected a Word or a form, found {word!r}")
        if len(self.words) == limits.WORDS:
            raise InputError(f"{limits.TOO_MANY_WORDS}; close this one")
        surprisal, recovered = self.read(word)
        before, self.shown = self.shown, self.structures(self.threshold)
        known = set(before)
        new = tuple(structure for structure in self.shown if structure not in known)
        return Update(len(self.words), new, self.withdrawn(before), surprisal, recovered)

    def close(self) -> Parse:
        """End the sentence, and return its full parse with a confidence for each word."""
        if not self.words:
            raise InputError("a sentence needs at least one word")
        return self.parse(Sentence(tuple(self.words)))

    def parse(self, sentence: Sentence) -> Parse:
        """Read the words of the sentence that have not been fed yet, and close it."""
        try:
            for word in sentence.words[len(self.words) :]:
                self.read(word)
            return self.finish(sentence)
        finally:
            self.words, self.shown = [], ()

    def read(self, word: Word) -> tuple[float | None, bool]:
        self.words.append(word)
        return self.advance()

    def withdrawn(self, before: Sequence[Structure]) -> tuple[Structure, ...]:
        standing = set(self.shown)
        return tuple(structure for structure in before if structure not in standing)

    @abstractmethod
    def advance(self) -> tuple[float | None, bool]:
        """Read the last of `words`; return its surprisal, and whether it needed recovery."""

    @abstractmethod
    def structures(self, threshold: float | None) -> Sequence[Structure]:
        """Return the structures that reach the threshold; for None, the best hypothesis's."""

    @abstractmethod
    def finish(self, sentence: Sentence) -> Parse: ...

    @abstractmethod
    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        """Return every structure that a faultless parser could give for this sentence."""


class Stream:
    """Parses one sentence at a time: `feed` its words, `close` it, and go on with the next."""

    def __init__(self, parser: IncrementalParser) -> None:
        self._parser = parser

    def feed(self, word: Word | str) -> Update:
        """Read one more word, and return the structures that it added and withdrew."""
        return self._parser.feed(word)

    def close(self) -> Parse:
        """End the sentence, and return its full parse with a confidence for each word."""
        return self._parser.close()


Floats = NDArray[np.float64]
Indices = NDArray[np.intp] | NDArray[np.intc]

# Shares that should add up to exactly 1 fall short by rounding.
_TOLERANCE = 1e-9


def shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    normalised: Floats = weights / weights.sum()
    return normalised


def validities(
    weights: Floats, holders: Indices, claims: Indices, count: int, portions: Floats | float = 1.0
) -> Floats:
    """Return the validity of `count` claims, where hypothesis `holders[i]` holds `claims[i]`.

    A hypothesis that stands for several merged ones may hold a claim with a portion of its weight.
    """
    return np.bincount(claims, weights[holders] * portions, count).astype(float, copy=False)


def lowest_passing(threshold: float) -> float:
    return threshold - _TOLERANCE
