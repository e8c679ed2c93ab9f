"""Sentences, whatever file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from beamparse import limits
from beamparse.errors import InputError
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.dependency import DependencyTree, find_fault
from beamparse.trees.hints import Hints
from beamparse.trees.words import EMPTY, Word, single_tags


class Source(NamedTuple):
    """Where a sentence was read, and its text, so that writing it back loses nothing."""

    file: str
    format: str
    number: int
    first_line: int
    lines: list[str]
    """Those of a CoNLL file, with one tab between fields."""
    word_rows: list[int]
    """Which of the lines each word stands on."""
    words: tuple[Word, ...] = ()
    """As the lines hold them, like the tree."""
    tree: DependencyTree | None = None
    identifier: str | None = None

    def rows(self) -> list[list[str]]:
        """The fields of each line; a comment is one field."""
        return [[line] if line.startswith("#") else line.split("\t") for line in self.lines]


class Notes(NamedTuple):
    """What a parser says about its tree, for the formats that have room for it."""

    rank: int | None = None
    score: float | None = None
    fallback: bool = False
    confidences: tuple[float, ...] | None = None

    def comments(self) -> list[str]:
        ranking = [f"rank = {self.rank}", f"score = {self.score:.6f}"] if self.rank else []
        return ranking + ["fallback = yes"] * self.fallback


@dataclass(frozen=True, slots=True)
class Sentence:
    """Words, with whichever trees they have."""

    words: tuple[Word, ...]
    dependencies: DependencyTree | None = None
    constituents: ConstituencyTree | None = None
    _source: Source | None = field(default=None, compare=False, repr=False, kw_only=True)
    _notes: Notes | None = field(default=None, compare=False, repr=False, kw_only=True)
    _tree_tags: Sequence[str] | None = field(default=None, compare=False, repr=False, kw_only=True)
    """The treebank's own tags, by which heads are still found once a tagger has replaced them."""
    _hints: Hints | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.words, str):
            raise InputError("a sentence is made of words, not of one string")
        words = tuple(self.words)
        if set(map(type, words)) != {Word}:
            words = tuple(map(_as_word, words))
        object.__setattr__(self, "words", words)
        if not self.words:
            raise InputError("a sentence needs at least one word")
        if len(self.words) > limits.WORDS:
            raise InputError(limits.TOO_MANY_WORDS)
        for tree in self.dependencies, self.constituents:
            if tree is not None and len(tree) != len(self.words):
                raise InputError(
                    f"a tree over {len(tree)} words does not fit a sentence of {len(self.words)}"
                )

    def __len__(self) -> int:
        return len(self.words)


def _as_word(word: object) -> Word:
    if not isinstance(word, Word | str):
        raise InputError(f"expected each word as a Word or a string, found {type(word).__name__}")
    return Word(word) if isinstance(word, str) else word


def error_at(sentence: Sentence, word: int, cause: str) -> InputError:
    """An error that names the file, line and sentence of a word, as far as they are known."""
    source = sentence._source
    if source is None:
        return InputError(cause)
    has_row = source.format != "text" and word <= len(source.word_rows)
    line = source.first_line + (source.word_rows[word - 1] if has_row else 0)
    return InputError(f"sentence {source.number}: {cause}", source.file, line)


def full_dependencies(sentence: Sentence) -> DependencyTree:
    """The sentence's dependency tree, which must be there and whole."""
    if sentence.dependencies is None:
        is_text = sentence._source and sentence._source.format in ("text", "tokens")
        hint = "; this is plain text (the plcfrs back-end also takes rules: `S(XY) -> A(X) B(Y)`)"
        raise error_at(sentence, 1, "it has no tree" + (hint if is_text else ""))
    if fault := find_fault(sentence.dependencies):
        raise error_at(sentence, *fault)
    return sentence.dependencies


def identifier(sentence: Sentence, number: int) -> str:
    """The id it had in its file, or else its `number` in the output."""
    name = (sentence._source and sentence._source.identifier) or str(number)
    return name + rank_suffix(sentence._notes)


def rank_suffix(notes: Notes | None) -> str:
    """A further tree for the same words needs an id of its own."""
    return f"-rank{notes.rank}" if notes and notes.rank not in (None, 1) else ""


def retagged(sentence: Sentence, words: Sequence[Word]) -> Sentence:
    return replace(sentence, words=tuple(words), _tree_tags=single_tags(sentence.words))


def without_xpos(sentence: Sentence) -> Sentence:
    """Keeps XPOS only where it is a word's one tag."""
    words = (word if word.upos == EMPTY else word._replace(xpos=EMPTY) for word in sentence.words)
    return replace(sentence, words=tuple(words))
