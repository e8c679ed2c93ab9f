"""Words and sentences, whatever file they came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from beamparse import limits
from beamparse.errors import InputError
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.dependency import DependencyTree, find_fault
from beamparse.trees.hints import Hints

EMPTY = "_"

UNIVERSAL_TAGS = frozenset(
    {"ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM"}
    | {"PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X"}
)
_NAME_OF_VALUE = {
    value: name
    for name, values in {
        "Case": "nom gen dat acc akk",
        "Number": "sg pl ev mv",
        "Gender": "masc fem neut",
        "Person": "1 2 3",
    }.items()
    for value in values.split()
}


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
    """In a CoNLL file, the fields of each line; a comment is one field."""
    word_rows: list[int]
    """Which of the rows each word stands on."""
    tree: DependencyTree | None
    """The tree that the rows hold."""
    identifier: str | None = None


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
        words = tuple([Word(each) if isinstance(each, str) else each for each in self.words])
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
        hint = "; this is plain text (to train on a written grammar, use the plcfrs back-end)"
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


def single_tags(words: Sequence[Word]) -> list[str]:
    """The tags for a format with one tag column: XPOS if there is any, else UPOS."""
    use_xpos = any(word.xpos != EMPTY for word in words)
    return [word.xpos if use_xpos else word.upos for word in words]


def retagged(sentence: Sentence, words: Sequence[Word]) -> Sentence:
    return replace(sentence, words=tuple(words), _tree_tags=single_tags(sentence.words))


def with_universal_tags(sentences: Sequence[tuple[Word, ...]]) -> Sequence[tuple[Word, ...]]:
    """Moves a single tag column to UPOS if that is what it holds; else returns its argument."""
    words = (word for each in sentences for word in each)
    if all(word.upos == EMPTY and word.xpos in UNIVERSAL_TAGS for word in words):
        return [tuple(it._replace(upos=it.xpos, xpos=EMPTY) for it in each) for each in sentences]
    return sentences


def without_xpos(sentence: Sentence) -> Sentence:
    """Keeps XPOS only where it is a word's one tag."""
    words = (word if word.upos == EMPTY else word._replace(xpos=EMPTY) for word in sentence.words)
    return replace(sentence, words=tuple(words))


def is_punctuation(form: str) -> bool:
    """The shared tasks' definition: nothing but Unicode punctuation."""
    return all(unicodedata.category(character).startswith("P") for character in form)


def morphology(feats: str) -> dict[str, str]:
    """Features by name, as in `Case=Nom`, `case=nom`, `Nom|Sg` or `N(soort,ev)`.

    A bare value that is no well-known case, number, gender or person is named by its place.
    """
    if feats == EMPTY:
        return {}
    features = {}
    is_barred = "|" in feats or "=" in feats
    parts = feats.split("|") if is_barred else re.findall(r"[^\s.,()]+", feats)
    for position, feature in enumerate(parts):
        name, equals, value = feature.partition("=")
        if equals:
            features[name[:1].upper() + name[1:]] = value
        else:
            usual = _NAME_OF_VALUE.get(feature.lower())
            features[usual if usual and usual not in features else str(position)] = feature
    return features
