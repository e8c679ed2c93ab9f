"""Sentences, whatever file they came from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.trees import limits
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.dependency import NO_HEAD, DependencyTree, find_fault
from beamparse.trees.text import Document, Language, Passage, SentenceText
from beamparse.trees.words import EMPTY, Reading, Word, single_tags


class FurtherColumns(NamedTuple):
    """The columns of a CoNLL-U Plus file, with the fields of each line that is no comment."""

    names: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Source(NamedTuple):
    """Where a sentence was read and how it stood there, so that writing it back loses nothing."""

    file: str = ""
    format: str | None = None
    """None for a sentence that a program made."""
    number: int | None = None
    """Its place in the file. Text is tokenised in parallel, so its sentences have none."""
    first_line: int = 0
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
    deps: Sequence[str] = ()
    misc: Sequence[str] = ()
    """The last two columns of CoNLL-U, by word."""
    tree_tags: Sequence[str] | None = None
    """The treebank's own tags, by which heads are still found once a tagger has replaced them."""
    language: Language | None = None
    is_penn: bool = False
    """Whether a parser gave it a Penn tree, whose brackets are to show their function tags."""
    has_two_parses: bool = False
    """Whether its dependencies were parsed by themselves, and do not follow from its phrases."""
    readings: Sequence[Reading] = ()
    """What a tagger has left for the parser to decide, in sentence order."""
    enhanced: tuple[tuple[int, ...], tuple[str, ...]] | None = None
    """The heads and labels from which `deps` were made, unless they came from a file."""
    places: Sequence[tuple[int, int] | None] = ()
    """The offsets of the words, where a parsed file has recorded them."""
    has_made_lines: bool = False
    """Whether the lines were made from JSON or a table, and so are not the file's own."""

    def text_for(self, words: int) -> SentenceText | None:
        """Return the text, unless its tokens no longer fit a sentence of this length."""
        text = self.text
        return text if text and sum([len(it.words) for it in text.tokens]) == words else None

    def rows(self) -> list[list[str]]:
        """Split each line into its fields. A comment is one field."""
        return [[line] if line.startswith("#") else line.split("\t") for line in self.lines]

    def error(self, cause: str, line: int) -> InputError:
        message = f"sentence {self.number}: {cause}" if self.number else cause
        return InputError(message, self.file, line)


FALLBACK_NOTE = "fallback = yes"


class Notes(NamedTuple):
    """What a parser says about its tree, for the formats that have room for it."""

    rank: int | None = None
    score: float | None = None
    fallback: bool = False
    confidences: tuple[float, ...] | None = None
    shows_offsets: bool = False

    def comments(self) -> list[str]:
        ranking = [f"rank = {self.rank}", f"score = {self.score:.6f}"] if self.rank else []
        fallback = [FALLBACK_NOTE] if self.fallback else []
        mean = (
            [f"confidence = {sum(self.confidences) / len(self.confidences):.3f}"]
            if self.confidences
            else []
        )
        return [*ranking, *fallback, *mean]


@dataclass(frozen=True, slots=True)
class Sentence:
    """Words, with whichever trees they have."""

    words: tuple[Word, ...]
    dependencies: DependencyTree | None = None
    constituents: ConstituencyTree | None = None
    _source: Source = field(default=Source(), compare=False, repr=False, kw_only=True)
    _notes: Notes | None = field(default=None, compare=False, repr=False, kw_only=True)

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


def is_whole(sentence: Sentence, *, has_labels: bool = False) -> bool:
    tree = sentence.dependencies
    if tree is None:
        return sentence.constituents is not None
    return NO_HEAD not in tree.heads and not (has_labels and EMPTY in tree.labels)


def any_has_arcs(sentences: Iterable[Sentence]) -> bool:
    """With partial annotation, even the first sentences of a dependency treebank may have none."""
    return any(each.dependencies for each in sentences)


def word_count(sentences: Iterable[Sentence]) -> int:
    return sum(map(len, sentences))


def thinned(sentences: Sequence[Sentence], words: int) -> Sequence[Sentence]:
    """Keep evenly spread sentences with at most about this many words."""
    return sentences[:: math.ceil(word_count(sentences) / words) or 1]


def source_of(sentence: Sentence) -> Source:
    return sentence._source  # noqa: SLF001


def notes_of(sentence: Sentence) -> Notes | None:
    return sentence._notes  # noqa: SLF001


def is_noted_as_fallback(sentence: Sentence) -> bool:
    """Go by the parser's notes, or else by the comments that the sentence was read with."""
    notes = notes_of(sentence)
    return notes.fallback if notes else f"# {FALLBACK_NOTE}" in source_of(sentence).lines


def as_penn(sentence: Sentence) -> Sentence:
    return replace(sentence, _source=source_of(sentence)._replace(is_penn=True))


def has_spacing(sentence: Sentence) -> bool:
    """Tell whether its source says how its text was written."""
    return format_read(sentence) in ("conllu", "text")


def format_read(sentence: Sentence) -> str | None:
    """Name the format that the sentence was read in, if it came from a file or a text."""
    return source_of(sentence).format


def with_tree(sentence: Sentence, tree: Tree) -> Sentence:
    """Return a copy that carries only `tree`."""
    trees = (tree, None) if isinstance(tree, DependencyTree) else (None, tree)
    source = source_of(sentence)._replace(tree_tags=None, has_two_parses=False, readings=())
    return Sentence(sentence.words, *trees, _source=source)


def _as_word(word: object) -> Word:
    if not isinstance(word, Word | str):
        raise InputError(f"expected each word as a Word or a string, found {type(word).__name__}")
    return Word(word) if isinstance(word, str) else word


def error_at(sentence: Sentence, word: int, cause: str) -> InputError:
    """Make an error that names a word's file, line and sentence, as far as they are known."""
    source = source_of(sentence)
    if source.format is None:
        return InputError(cause)
    row = source.word_rows[word - 1] if word <= len(source.word_rows) else 0
    return source.error(cause, source.first_line + (0 if source.has_made_lines else row))


def full_dependencies(sentence: Sentence, advice: str = "") -> DependencyTree:
    """Return the sentence's dependency tree, which must be there and whole."""
    if sentence.dependencies is None:
        is_text = format_read(sentence) in ("text", "tokens")
        hint = "; this is plain text (the plcfrs back-end also takes rules: `S(XY) -> A(X) B(Y)`)"
        raise error_at(sentence, 1, "it has no tree" + (hint if is_text else advice))
    if fault := find_fault(sentence.dependencies):
        raise error_at(sentence, fault.word, fault.cause + advice)
    return sentence.dependencies


def with_sound_arcs(sentence: Sentence) -> Sentence:
    """Return the sentence, whose arcs, if it has any, must be part of a tree."""
    if sentence.dependencies and (fault := find_fault(sentence.dependencies, partial=True)):
        raise error_at(sentence, *fault)
    return sentence


def deps_of(sentence: Sentence) -> Sequence[str]:
    """Return the column DEPS, if it is filled and belongs to the tree that the sentence has now."""
    source, tree = source_of(sentence), sentence.dependencies
    if not tree or len(source.deps) != len(sentence) or set(source.deps) == {EMPTY}:
        return ()
    is_current = (
        source.enhanced == (tree.heads, tree.labels) if source.enhanced else source.tree == tree
    )
    return source.deps if is_current else ()


def edges_in(deps: str) -> tuple[tuple[int, str], ...]:
    """Return the heads and labels in one word's DEPS, less those of empty nodes."""
    parts = (each.partition(":") for each in deps.split("|"))
    return tuple((int(head), label) for head, _, label in parts if head.isdecimal())


def edges_of(sentence: Sentence) -> list[tuple[tuple[int, str], ...]]:
    """Return each word's edges in the enhanced graph, or nothing if there is no graph."""
    return [
        tuple(edge for edge in edges_in(own) if edge[0] <= len(sentence))
        for own in deps_of(sentence)
    ]


def identifier(sentence: Sentence, number: int | str) -> str:
    """Return the id that the sentence had in its file, or else its `number` in the output.

    The ids of several files may clash, and only those of CoNLL-U are mended as they are read.
    """
    source = source_of(sentence)
    may_clash = source.document and source.format != "conllu"
    name = number if may_clash else source.identifier or number
    return f"{name}{rank_suffix(notes_of(sentence))}"


def rank_suffix(notes: Notes | None) -> str:
    """Return what sets the id of a further tree apart from that of the first."""
    return f"-rank{notes.rank}" if notes and notes.rank not in (None, 1) else ""


def retagged(
    sentence: Sentence, words: Sequence[Word], readings: Sequence[Reading] = ()
) -> Sentence:
    """Give a training sentence other tags, but go on finding its heads by its own."""
    source = source_of(sentence)._replace(tree_tags=single_tags(sentence.words), readings=readings)
    return replace(sentence, words=tuple(words), _source=source)


def without_xpos(sentence: Sentence) -> Sentence:
    """Return a copy that keeps XPOS only where it is a word's one tag."""
    words = (word if word.upos == EMPTY else word._replace(xpos=EMPTY) for word in sentence.words)
    return replace(sentence, words=tuple(words))
