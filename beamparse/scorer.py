"""The interface that every back-end has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from beamparse.errors import ConfigError, InputError
from beamparse.files import StrPath
from beamparse.formats.tokenlist import from_token_list, is_token_list, to_token_list
from beamparse.parallel import batches, ordered_map
from beamparse.storage import Contents, write_contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import constituency_view, dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, full_dependencies

if TYPE_CHECKING:
    from conllu.models import TokenList

SentenceLike: TypeAlias = "Sentence | TokenList"

# Small enough to keep output flowing and Ctrl-C prompt, large enough to keep threads busy.
WORDS_PER_BATCH = 500


def as_sentence(sentence: SentenceLike, *, trees: bool = False) -> Sentence:
    if isinstance(sentence, Sentence):
        return sentence
    if is_token_list(sentence):
        return from_token_list(sentence, trees=trees)
    raise InputError(f"expected a Sentence or a conllu.TokenList, found {type(sentence).__name__}")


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


class Scorer(ABC):
    """A parser, and a judge of trees from anywhere. One may be shared between threads."""

    def parse(self, sentence: SentenceLike) -> Parse:
        """The best tree. A tree that the sentence already has plays no part."""
        return self._parse_batch([as_sentence(sentence)])[0]

    def parse_all(self, sentences: Iterable[SentenceLike], threads: int = 1) -> Iterator[Parse]:
        """The best trees, in order, as the sentences arrive. `threads` changes only the speed."""
        work = batches(map(as_sentence, sentences), WORDS_PER_BATCH)
        for parses in ordered_map(self._parse_batch, work, threads):
            yield from parses

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        """Up to `k` distinct trees, best first, beginning with the one that `parse` gives."""
        if k < 1:
            raise ConfigError(f"cannot list the {k} best trees; ask for at least 1")
        return self._nbest(as_sentence(sentence), k)

    def score(self, sentence: SentenceLike, tree: DependencyTree | ConstituencyTree) -> float:
        """The score that `parse` would give this tree; minus infinity if it cannot derive it."""
        words = as_sentence(sentence).words
        if isinstance(tree, ConstituencyTree):
            return self._score(Sentence(words, constituents=tree))
        candidate = Sentence(words, tree)
        full_dependencies(candidate)
        return self._score(candidate)

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        """Parse word by word, giving each piece once its validity reaches `threshold`."""
        raise ConfigError("this back-end needs whole sentences; beam and pitag models can stream")

    @abstractmethod
    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]: ...

    @abstractmethod
    def _score(self, candidate: Sentence) -> float: ...

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return [self._nbest(sentence, 1)[0] for sentence in sentences]


class Model(Scorer):
    """A scorer that was trained, and lives in a file."""

    def save(self, path: StrPath) -> None:
        write_contents(path, self._contents())

    @abstractmethod
    def info(self) -> dict[str, object]:
        """What the model is, and how it was made."""

    def _grammar_lines(self, style: str) -> Iterable[str]:
        raise ConfigError("this model has no grammar to write")

    @abstractmethod
    def _contents(self) -> Contents: ...
