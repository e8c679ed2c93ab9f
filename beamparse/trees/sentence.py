"""Words and sentences, whatever file they came from."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.trees.dependency import DependencyTree, find_fault

EMPTY = "_"

UNIVERSAL_TAGS = frozenset(
    {"ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM"}
    | {"PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X"}
)


class Word(NamedTuple):
    """A syntactic word. A format with a single tag column fills `xpos`."""

    form: str
    lemma: str = EMPTY
    upos: str = EMPTY
    xpos: str = EMPTY
    feats: str = EMPTY


class Source(NamedTuple):
    """Where a sentence was read, and its text, so that writing it back loses nothing."""

    file: str
    format: str
    number: int
    first_line: int
    rows: list[list[str]]
    """The fields of each line; a comment is one field."""
    word_rows: list[int]
    """Which of the rows each word stands on."""
    tree: DependencyTree | None
    """The tree that the rows hold."""


class Notes(NamedTuple):
    """What a parser says about its tree, for the formats that have room for it."""

    rank: int
    score: float


@dataclass(frozen=True, slots=True)
class Sentence:
    """Words, with their tree if they have one."""

    words: tuple[Word, ...]
    dependencies: DependencyTree | None = None
    _source: Source | None = field(default=None, compare=False, repr=False, kw_only=True)
    _notes: Notes | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "words", tuple(self.words))
        if not self.words:
            raise InputError("a sentence needs at least one word")
        if self.dependencies is not None and len(self.dependencies) != len(self.words):
            raise InputError(
                f"a tree over {len(self.dependencies)} words "
                f"does not fit a sentence of {len(self.words)}"
            )

    def __len__(self) -> int:
        return len(self.words)


def error_at(sentence: Sentence, word: int, cause: str) -> InputError:
    """An error that names the file, line and sentence of a word, as far as they are known."""
    source = sentence._source
    if source is None:
        return InputError(cause)
    line = source.first_line + source.word_rows[word - 1]
    return InputError(f"sentence {source.number}: {cause}", source.file, line)


def full_dependencies(sentence: Sentence) -> DependencyTree:
    """The sentence's dependency tree, which must be there and whole."""
    if sentence.dependencies is None:
        raise error_at(sentence, 1, "there is no tree: the HEAD column is empty")
    if fault := find_fault(sentence.dependencies):
        raise error_at(sentence, *fault)
    return sentence.dependencies


def without_xpos(sentence: Sentence) -> Sentence:
    """Keeps XPOS only where it is a word's one tag."""
    words = (word if word.upos == EMPTY else word._replace(xpos=EMPTY) for word in sentence.words)
    return replace(sentence, words=tuple(words))


def is_punctuation(form: str) -> bool:
    """The shared tasks' definition: nothing but Unicode punctuation."""
    return all(unicodedata.category(character).startswith("P") for character in form)


def morphology(feats: str) -> dict[str, str]:
    """Features by name. A bare value, as in `Nom|Sg|*`, is named after its position."""
    if feats == EMPTY:
        return {}
    features = {}
    for position, feature in enumerate(feats.split("|" if "|" in feats else None)):
        name, equals, value = feature.partition("=")
        features[name if equals else str(position)] = value if equals else feature
    return features
