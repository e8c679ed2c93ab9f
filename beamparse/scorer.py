"""The interface that every back-end has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, cast

from beamparse.errors import ConfigError, InputError
from beamparse.files import StrPath
from beamparse.formats import read_string
from beamparse.formats.brackets import write_bracket
from beamparse.formats.options import Splitter
from beamparse.formats.tokenlist import from_token_list, is_token_list, to_token_list
from beamparse.parallel import batches, ordered_map
from beamparse.storage import Contents, write_contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import constituency_view, dependency_view, reshaped
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, full_dependencies
from beamparse.trees.words import Word

if TYPE_CHECKING:
    from conllu.models import TokenList

SentenceLike: TypeAlias = "Sentence | TokenList | Sequence[Word | str] | str"
Tree: TypeAlias = DependencyTree | ConstituencyTree

# Small enough to keep output flowing and Ctrl-C prompt, large enough to keep threads busy.
WORDS_PER_BATCH = 500
_LIST_FOR_ARCS = 50


def as_sentence(
    sentence: SentenceLike, *, trees: bool = False, splitter: Splitter | None = None
) -> Sentence:
    if isinstance(sentence, Sentence):
        return sentence
    if is_token_list(sentence):
        return from_token_list(cast("TokenList", sentence), trees=trees)
    if isinstance(sentence, str):
        found = read_string(" ".join(sentence.split()), "lines", splitter)
        return next(found, None) or Sentence(())
    if isinstance(sentence, list | tuple):
        return Sentence(cast(tuple[Word, ...], sentence))
    raise InputError(f"expected a sentence, words or a string, found {type(sentence).__name__}")


@dataclass(frozen=True, slots=True)
class Parse:
    """The input sentence with its predicted tree. Higher scores are better."""

    sentence: Sentence
    score: float
    fallback: bool = False
    """True if search found no tree, and this one only stands in."""
    confidences: tuple[float, ...] | None = field(default=None, compare=False)
    """For each word, if the parse came from a stream: how likely its attachment is right."""

    @property
    def dependencies(self) -> DependencyTree:
        return dependency_view(self.sentence)

    @property
    def constituents(self) -> ConstituencyTree:
        return constituency_view(self.sentence)

    def to_conllu(self) -> "TokenList":
        return to_token_list(self.sentence)

    def to_brackets(self) -> str:
        """As `nltk.Tree.fromstring` reads them. Phrases are raised until no branches cross."""
        return write_bracket(reshaped(self.sentence, resolve=True), 1).strip()

    def _repr_svg_(self) -> str:
        """Jupyter calls this to draw it."""
        from beamparse.drawing import figures, svg

        return svg.markup(svg.draw(figures.figure_of(self.sentence)))


class Scorer(ABC):
    """A judge of trees from anywhere and, if it has `nbest`, a parser. Threads may share one.

    A sentence may also be a `conllu.TokenList`, a list of words, or a string.
    """

    _splitter: Splitter | None = None

    @abstractmethod
    def score(self, sentence: SentenceLike, tree: Tree) -> float:
        """The score that `parse` would give this tree; minus infinity if it cannot derive it."""

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        """Up to `k` distinct trees, best first, beginning with the one that `parse` gives."""
        raise ConfigError(f"{type(self).__name__} only scores trees; it has no `nbest`")

    def parse(self, sentence: SentenceLike) -> Parse:
        """The best tree. A tree that the sentence already has plays no part."""
        return self._parse_batch([self._sentence(sentence)])[0]

    def parse_all(self, sentences: Iterable[SentenceLike], threads: int = 1) -> Iterator[Parse]:
        """The best trees, in order, as the sentences arrive. `threads` changes only the speed."""
        if isinstance(sentences, str):
            raise InputError("expected sentences, found one string; `parse_text` splits a text")
        work = batches(map(self._sentence, sentences), WORDS_PER_BATCH)
        for parses in ordered_map(self._parse_batch, work, threads):
            yield from parses

    def parse_text(self, text: str, threads: int = 1) -> Iterator[Parse]:
        """The same for running text, in which a blank line ends a paragraph."""
        if not isinstance(text, str):
            raise InputError(f"expected one string, found {type(text).__name__}")
        return self.parse_all(read_string(text, "text", self._splitter), threads)

    def complete(self, sentence: SentenceLike) -> Parse:
        """The best tree that has the sentence's own arcs, where a head of -1 leaves one open."""
        raise ConfigError("only a beam model of dependencies can keep given arcs")

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        """Parse word by word, giving each piece once its validity reaches `threshold`."""
        raise ConfigError("streams and confidences need a beam or pitag model")

    def _sentence(self, sentence: SentenceLike, *, trees: bool = False) -> Sentence:
        return as_sentence(sentence, trees=trees, splitter=self._splitter)

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return [self.nbest(sentence, 1)[0] for sentence in sentences]

    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        """Several trees for one sentence, which may share much of the work."""
        return [self.score(sentence, tree) for tree in trees]

    def _confident_parses(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return list(map(self.stream()._parse, sentences))


class Model(Scorer):
    """A scorer that was trained, and lives in a file."""

    _streams_untagged_words = False

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        return self._nbest(self._sentence(sentence), checked_count(k))

    def score(self, sentence: SentenceLike, tree: Tree) -> float:
        if not isinstance(tree, DependencyTree | ConstituencyTree):
            raise InputError(f"expected dependencies or constituents, found {type(tree).__name__}")
        words = self._sentence(sentence)
        if isinstance(tree, DependencyTree):
            full_dependencies(Sentence(words.words, tree))
        return self._score_all(words, [tree])[0]

    def save(self, path: StrPath) -> None:
        write_contents(path, self._contents())

    @abstractmethod
    def info(self) -> dict[str, object]:
        """What the model is, and how it was made."""

    def _run_settings(self) -> dict[str, object]:
        """Those that it was opened with, and that its contents do not keep."""
        return {}

    def _grammar_lines(self, style: str) -> Iterable[str]:
        raise ConfigError("this model has no grammar to write")

    @abstractmethod
    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]: ...

    @abstractmethod
    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]: ...

    @abstractmethod
    def _contents(self) -> Contents: ...


def checked_count(k: int) -> int:
    if k < 1:
        raise ConfigError(f"cannot list the {k} best trees; ask for at least 1")
    return k


def with_tree(sentence: Sentence, tree: Tree) -> Sentence:
    """And with no other."""
    trees = (tree, None) if isinstance(tree, DependencyTree) else (None, tree)
    return Sentence(sentence.words, *trees, _source=sentence._source)


def scores_by_arcs(parser: Scorer, sentence: Sentence) -> dict[DependencyTree, float]:
    """Many phrase structures share their arcs, which so get the best score in a long list."""
    parses = parser.nbest(sentence, _LIST_FOR_ARCS)
    return {parse.dependencies: parse.score for parse in reversed(parses)}
