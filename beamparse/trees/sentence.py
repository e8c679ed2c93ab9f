"""Sentences, whatever file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from beamparse.errors import InputError
from beamparse.trees import limits
from beamparse.trees.arc_scores import ArcScores
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.dependency import DependencyTree, find_fault
from beamparse.trees.evidence import Encoded, TagScores
from beamparse.trees.text import Document, Passage, SentenceText
from beamparse.trees.words import EMPTY, Word, single_tags


class FurtherColumns(NamedTuple):
    """The columns of a CoNLL-U Plus file, with the fields of each line that is no comment."""

    names: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Source(NamedTuple):
    """Where a sentence was read and how it stood there, so that writing it back loses nothing."""

    file: str
    format: str
    number: int | None
    """Its place in the file. Text is tokenised in parallel, so its sentences have none."""
    first_line: int
    lines: Sequence[str] = ()
    """The lines of a CoNLL file, with one tab between fields."""
    word_rows: Sequence[int] = ()
    """Which of the lines each word stands on."""
    words: tuple[Word, ...] = ()
    tree: DependencyTree | None = None
    """The words and the tree as the lines hold them."""
    identifier: str | None = None
    text: SentenceText | None = None
    """The text and its tokens, if the sentence was cut from text."""
    is_provisional: bool = False
    """Whether the text was cut at its spaces only because no model was at hand."""
    document: Document | None = None
    further_columns: FurtherColumns | None = None
    has_outer_bracket: bool = False

    def rows(self) -> list[list[str]]:
        """Split each line into its fields. A comment is one field."""
        return [[line] if line.startswith("#") else line.split("\t") for line in self.lines]

    def error(self, cause: str, line: int) -> InputError:
        return InputError(f"sentence {self.number}: " * bool(self.number) + cause, self.file, line)


class Notes(NamedTuple):
    """What a parser says about its tree, for the formats that have room for it."""

    rank: int | None = None
    score: float | None = None
    fallback: bool = False
    confidences: tuple[float, ...] | None = None
    shows_offsets: bool = False

    def comments(self) -> list[str]:
        ranking = [f"rank = {self.rank}", f"score = {self.score:.6f}"] if self.rank else []
        return ranking + ["fallback = yes"] * self.fallback


class Extras(NamedTuple):
    """What the package keeps with a sentence besides its public fields."""

    source: Source | None = None
    notes: Notes | None = None
    tree_tags: Sequence[str] | None = None
    """The treebank's own tags, by which heads are still found once a tagger has replaced them."""
    given_words: tuple[Word, ...] | None = None
    """The words as they entered the pipeline, if a stage has changed them since."""
    arc_scores: ArcScores | None = None
    tag_scores: TagScores | None = None
    lemmas: Sequence[str | None] | None = None
    """The lemmas that an encoder is sure of."""
    encoded: Encoded | None = None


@dataclass(frozen=True, slots=True)
class Sentence:
    """Words, with whichever trees they have."""

    words: tuple[Word, ...]
    dependencies: DependencyTree | None = None
    constituents: ConstituencyTree | None = None
    _extras: Extras = field(default=Extras(), compare=False, repr=False, kw_only=True)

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


Input = Sentence | Passage
"""What a pipeline takes: words, or text that it has to tokenise first."""
Tree = DependencyTree | ConstituencyTree


def extras(sentence: Sentence) -> Extras:
    return sentence._extras  # noqa: SLF001


def source_of(sentence: Sentence) -> Source | None:
    return extras(sentence).source


def format_read(sentence: Sentence) -> str | None:
    """Name the format that the sentence was read in, if it came from a file or a text."""
    source = source_of(sentence)
    return source.format if source else None


def with_extras(sentence: Sentence, **changes: Any) -> Sentence:
    return replace(sentence, _extras=extras(sentence)._replace(**changes))


def given_words(sentence: Sentence) -> tuple[Word, ...]:
    return extras(sentence).given_words or sentence.words


def with_words(sentence: Sentence, words: Sequence[Word]) -> Sentence:
    """Return a copy with the words that a stage has filled in, which remembers the given ones."""
    if words is sentence.words:
        return sentence
    kept = extras(sentence)._replace(given_words=given_words(sentence))
    return Sentence(tuple(words), sentence.dependencies, sentence.constituents, _extras=kept)


def with_tree(sentence: Sentence, tree: Tree) -> Sentence:
    """Return a copy that carries only `tree`."""
    trees = (tree, None) if isinstance(tree, DependencyTree) else (None, tree)
    return Sentence(sentence.words, *trees, _extras=Extras(source_of(sentence)))


def _as_word(word: object) -> Word:
    if not isinstance(word, Word | str):
        raise InputError(f"expected each word as a Word or a string, found {type(word).__name__}")
    return Word(word) if isinstance(word, str) else word


def error_at(sentence: Sentence, word: int, cause: str) -> InputError:
    """Make an error that names a word's file, line and sentence, as far as they are known."""
    source = source_of(sentence)
    if source is None:
        return InputError(cause)
    row = source.word_rows[word - 1] if word <= len(source.word_rows) else 0
    return source.error(cause, source.first_line + row)


def full_dependencies(sentence: Sentence, advice: str = "") -> DependencyTree:
    """Return the sentence's dependency tree, which must be there and whole."""
    if sentence.dependencies is None:
        is_text = format_read(sentence) in ("text", "tokens")
        hint = "; this is plain text (the plcfrs back-end also takes rules: `S(XY) -> A(X) B(Y)`)"
        raise error_at(sentence, 1, "it has no tree" + (hint if is_text else advice))
    if fault := find_fault(sentence.dependencies):
        raise error_at(sentence, fault.word, fault.cause + advice)
    return sentence.dependencies


def identifier(sentence: Sentence, number: int | str) -> str:
    """Return the id that the sentence had in its file, or else its `number` in the output."""
    source = source_of(sentence)
    return ((source and source.identifier) or str(number)) + rank_suffix(extras(sentence).notes)


def rank_suffix(notes: Notes | None) -> str:
    """Return what sets the id of a further tree apart from that of the first."""
    return f"-rank{notes.rank}" if notes and notes.rank not in (None, 1) else ""


def retagged(sentence: Sentence, words: Sequence[Word]) -> Sentence:
    """Give a training sentence other tags, but go on finding its heads by its own."""
    return with_extras(replace(sentence, words=tuple(words)), tree_tags=single_tags(sentence.words))


def without_xpos(sentence: Sentence) -> Sentence:
    """Return a copy that keeps XPOS only where it is a word's one tag."""
    words = (word if word.upos == EMPTY else word._replace(xpos=EMPTY) for word in sentence.words)
    return replace(sentence, words=tuple(words))
