"""Parsing a sentence while it is still arriving.

A claim, such as a partial tree or an arc, is as valid as the share of the beam's weight that holds
it (Kato, Matsubara & Inagaki 2004, equation 5).
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parse import Parse
from beamparse.errors import ConfigError, InputError
from beamparse.formats.plain import split_at_spaces
from beamparse.formats.reading import read_string
from beamparse.trees import limits
from beamparse.trees.conversion import dependency_view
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


def arcs_of(sentence: Sentence, validities: Sequence[float] | None = None) -> Iterator[Arc]:
    tree = dependency_view(sentence)
    return map(Arc, itertools.count(1), tree.heads, tree.labels, validities or itertools.repeat(1))


class Measures(NamedTuple):
    """What a generative model says of one word. docs/measures.md defines each."""

    surprisal: float
    syntactic_surprisal: float
    lexical_surprisal: float
    entropy: float
    entropy_reduction: float
    depth: int
    opened: int
    closed: int


NO_MEASURES = (
    "only a pitag model gives surprisal and the other measures; "
    "en-pitag is one, and `train --backend pitag` makes more"
)


@dataclass(frozen=True, slots=True)
class Update:
    """What one more word changed."""

    position: int
    """How many words of the sentence have been read."""
    new: tuple[Structure, ...]
    """The arcs or partial trees that have reached the threshold."""
    withdrawn: tuple[Structure, ...]
    """Those that were given before, and no longer stand."""
    surprisal: float | None = None
    """The word's surprisal in bits. Only a PITAG gives this and the other measures."""
    recovered: bool = False
    """True if no analysis could take the word, and parsing went on regardless."""
    syntactic_surprisal: float | None = None
    lexical_surprisal: float | None = None
    entropy: float | None = None
    entropy_reduction: float | None = None
    depth: int | None = None
    opened: int | None = None
    closed: int | None = None


class IncrementalParser(ABC):
    """The internal side of a `Stream`. A back-end that parses word by word derives from it."""

    gives_measures = False
    speech_starts: Callable[[Sequence[Word]], list[bool]] | None = None
    """Says which words of unpunctuated speech begin a sentence, if the model has learned that."""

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
        measures = self.read(word)
        update = self.changes()
        if measures is None:
            return update
        return replace(update, recovered=measures.surprisal == math.inf, **measures._asdict())

    def changes(self) -> Update:
        """Show the structures that are valid now, in place of those that were."""
        before, self.shown = self.shown, self.structures(self.threshold)
        known = set(before)
        new = tuple(structure for structure in self.shown if structure not in known)
        return Update(len(self.words), new, self.withdrawn(before))

    def cut(self, text: str) -> list[Sentence]:
        """Cut text into the model's own sentences and words."""
        return [each for passage in read_string(text, "text") for each in split_at_spaces(passage)]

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
            self.forget()

    def forget(self) -> None:
        self.words, self.shown = [], ()

    def read(self, word: Word) -> Measures | None:
        self.words.append(word)
        return self.advance()

    def withdrawn(self, before: Sequence[Structure]) -> tuple[Structure, ...]:
        standing = set(self.shown)
        return tuple(structure for structure in before if structure not in standing)

    @abstractmethod
    def advance(self) -> Measures | None:
        """Read the last of `words`. Its surprisal is infinite if it needed recovery."""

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

    def __init__(self, opened: Callable[[], IncrementalParser]) -> None:
        self._opened, self._parser = opened, opened()

    def feed(self, word: Word | str) -> Update:
        """Read one more word, and return the structures that it added and withdrew."""
        return self._parser.feed(word)

    def feed_text(self, text: str) -> list[Update]:
        """Read more of the sentence as people write it, and return an update for each word."""
        if not isinstance(text, str):
            raise InputError(f"expected a string, found {type(text).__name__}")
        return [self.feed(word) for each in self._parser.cut(text) for word in each.words]

    def close(self) -> Parse:
        """End the sentence, and return its full parse with a confidence for each word."""
        return self._parser.close()

    def fork(self) -> "Stream":
        """Return a stream that has read the same words, and goes on by itself."""
        other = Stream(self._opened)
        other._replay(self._parser.words)
        return other

    def undo(self) -> Update:
        """Take back the last word of the open sentence, and return what that changes."""
        old = self._parser
        if not old.words:
            raise InputError("there is no word to undo; a closed sentence stays closed")
        self._parser = self._opened()
        self._replay(old.words[:-1])
        before, now = old.shown, self._parser.shown
        new, gone = (
            tuple(it for it in own if it not in other)
            for own, other in ((now, before), (before, now))
        )
        return Update(len(old.words) - 1, new, gone)

    def __copy__(self) -> "Stream":
        return self.fork()

    def __deepcopy__(self, memo: object) -> "Stream":
        return self.fork()

    def _replay(self, words: Sequence[Word]) -> None:
        for word in words:
            self._parser.read(word)
        if words:
            self._parser.changes()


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
