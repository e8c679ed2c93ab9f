"""Parsing a sentence while it is still arriving."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from beamparse import limits
from beamparse.errors import ConfigError, InputError
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

if TYPE_CHECKING:
    from beamparse.scorer import Parse

DEFAULT_THRESHOLD = 0.8


@dataclass(frozen=True, slots=True)
class Arc:
    """Words count from 1, and 0 is the root. Validity plays no part in equality."""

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


Piece = Arc | PartialTree


@dataclass(frozen=True, slots=True)
class Update:
    """What one more word changed."""

    position: int
    new: tuple[Piece, ...]
    withdrawn: tuple[Piece, ...]
    surprisal: float | None = None
    """In bits, from a back-end that has prefix probabilities."""
    recovered: bool = False
    """True if no analysis could take the word, and parsing went on regardless."""


class Stream(ABC):
    """One sentence at a time: `feed` its words, `close` it, and go on with the next."""

    def __init__(self, threshold: float) -> None:
        if not 0 <= threshold <= 1:
            raise ConfigError(f"the threshold must lie between 0 and 1, not {threshold}")
        self._threshold = threshold
        self._words: list[Word] = []
        self._shown: Sequence[Piece] = ()

    def feed(self, word: Word | str) -> Update:
        word = Word(word) if isinstance(word, str) else word
        if not isinstance(word, Word) or not word.form:
            raise InputError(f"expected a Word or a form, found {word!r}")
        if len(self._words) == limits.WORDS:
            raise InputError(f"{limits.TOO_MANY_WORDS}; close this one")
        surprisal, recovered = self._read(word)
        before, self._shown = self._shown, self._pieces(self._threshold)
        known = set(before)
        new = tuple(piece for piece in self._shown if piece not in known)
        return Update(len(self._words), new, self._withdrawn(before), surprisal, recovered)

    def close(self) -> "Parse":
        """The full parse, which replaces all pieces, with a confidence for each word."""
        if not self._words:
            raise InputError("a sentence needs at least one word")
        return self._parse(Sentence(tuple(self._words)))

    def _parse(self, sentence: Sentence) -> "Parse":
        """Close a sentence, of which any words that are missing are read first, in silence."""
        try:
            for word in sentence.words[len(self._words) :]:
                self._read(word)
            return self._finish(sentence)
        finally:
            self._words, self._shown = [], ()

    def _read(self, word: Word) -> tuple[float | None, bool]:
        self._words.append(word)
        return self._advance()

    def _withdrawn(self, before: Sequence[Piece]) -> tuple[Piece, ...]:
        standing = set(self._shown)
        return tuple(piece for piece in before if piece not in standing)

    @abstractmethod
    def _advance(self) -> tuple[float | None, bool]:
        """Read the last of `_words`; return its surprisal, and whether it needed recovery."""

    @abstractmethod
    def _pieces(self, threshold: float | None) -> Sequence[Piece]:
        """What is valid enough now; for None, what the best hypothesis holds."""

    @abstractmethod
    def _finish(self, sentence: Sentence) -> "Parse": ...

    @abstractmethod
    def _right_pieces(self, gold: Sentence) -> frozenset[Hashable]:
        """All that a faultless parser could give for this sentence."""
