"""The public face of every parser, which takes sentences in whatever form users have them."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeAlias, cast

import numpy as np

from beamparse.core.arc_table import ArcTable, GivenArcScores
from beamparse.core.documents import DocumentLike, GivenDocuments
from beamparse.core.enhancing import enhance
from beamparse.core.parse import Parse, batch_of, parses_of
from beamparse.core.parser import NO_COMPLETION, NO_STREAM, Parser
from beamparse.core.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.errors import ConfigError, InputError
from beamparse.formats.passages import as_passages_again
from beamparse.formats.reading import as_one_sentence, read_string
from beamparse.formats.tokenlist import from_token_list, is_token_list
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Input, Sentence, Tree, full_dependencies, with_tree
from beamparse.trees.words import Word

if TYPE_CHECKING:
    from conllu.models import TokenList

SentenceLike: TypeAlias = "Sentence | TokenList | Sequence[Word | str] | str"


def as_sentence(
    sentence: SentenceLike, parser: Parser | None = None, *, trees: bool = False
) -> Sentence:
    """Convert any form of a sentence. A string is tokenised by `parser`, or cut at its spaces."""
    if isinstance(sentence, Sentence):
        return sentence
    if is_token_list(sentence):
        return from_token_list(cast("TokenList", sentence), trees=trees)
    if isinstance(sentence, str):
        found = parser.tokenise([as_one_sentence(sentence)]) if parser else None
        words = cast(tuple[Word, ...], sentence.split())
        return found[0].sentences()[0] if found else Sentence(words)
    if isinstance(sentence, list | tuple):
        return Sentence(cast(tuple[Word, ...], sentence))
    raise InputError(f"expected a sentence, words or a string, found {type(sentence).__name__}")


def _as_input(sentence: SentenceLike, index: int) -> Input:
    """Convert one item of a batch, but leave a string for the threads to tokenise."""
    try:
        return as_one_sentence(sentence) if isinstance(sentence, str) else as_sentence(sentence)
    except InputError as error:
        raise InputError(f"item {index} of the batch: {error.cause}") from error


class Scorer(ABC):
    """Scores trees from anywhere and, if it has `nbest`, parses. Threads may share one.

    A sentence may also be a `conllu.TokenList`, a list of words, or a string.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.arc_scores is not Scorer.arc_scores and cls.score is Scorer.score:
            cls.score = _sum_of_arcs  # type: ignore[method-assign]

    def arc_scores(self, sentence: Sentence) -> GivenArcScores:
        """Score each arc, so that `rescore` takes this scorer into the beam.

        Return a row for each word with a column for each head, the root first. Or return a
        dictionary by (word, head) or (word, head, label), in which a missing arc scores 0.
        """
        raise ConfigError(f"{type(self).__name__} has no `arc_scores`")

    @abstractmethod
    def score(self, sentence: SentenceLike, tree: Tree) -> float:
        """Return the score that `parse` would give the tree, or -inf if it is underivable."""

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        """Return up to `k` distinct trees, best first, beginning with that of `parse`."""
        raise ConfigError(f"{type(self).__name__} only scores trees; it has no `nbest`")

    def parse(self, sentence: SentenceLike, *, enhanced: bool = False) -> Parse:
        """Return the best tree. A tree that the sentence already has plays no part.

        With `enhanced`, as in all methods that parse, the tokens also get UD's enhanced graph.
        """
        parser = parser_of(self)
        return _parsed(parser, enhanced, Batch.of([as_sentence(sentence, parser)]))[0]

    def parse_all(
        self, sentences: Iterable[SentenceLike], threads: int = 1, *, enhanced: bool = False
    ) -> Iterator[Parse]:
        """Yield the best trees in order, as the sentences arrive. `threads` changes only speed."""
        if isinstance(sentences, str):
            advice = "`parse_text` splits a text, and `beamparse.read` opens a file"
            raise InputError(f"expected sentences, found one string; {advice}")
        inputs = (_as_input(each, index) for index, each in enumerate(sentences))
        yield from _all_parsed(self, as_passages_again(inputs), threads, enhanced)

    def parse_text(self, text: str, threads: int = 1, *, enhanced: bool = False) -> Iterator[Parse]:
        """Split running text into sentences and parse them. A blank line ends a paragraph."""
        if not isinstance(text, str):
            raise InputError(f"expected one string, found {type(text).__name__}")
        return _all_parsed(self, read_string(text, "text"), threads, enhanced)

    def parse_documents(
        self, documents: Iterable[DocumentLike], threads: int = 1, *, enhanced: bool = False
    ) -> Iterator[list[Parse]]:
        """Yield the parses of each text in turn, and an empty list for one without words.

        An item may also be a text and a dictionary, which becomes the `metadata` of its parses.
        """
        if isinstance(documents, str):
            raise InputError("expected documents, found one string; `parse_text` takes that")
        if isinstance(documents, Mapping) or hasattr(documents, "columns"):
            raise InputError("expected documents, found a dictionary or table; give its texts")
        given = GivenDocuments(documents)
        return given.grouped(_all_parsed(self, given.passages(), threads, enhanced))

    def complete(self, sentence: SentenceLike) -> Parse:
        """Return the best tree that has the sentence's own arcs. A head of -1 is left open."""
        raise ConfigError(NO_COMPLETION)

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        """Parse word by word, giving each structure once its validity reaches `threshold`."""
        raise ConfigError(NO_STREAM)


def _parsed(parser: Parser, enhanced: bool, batch: Batch) -> list[Parse]:
    parses = parser.parse_batch(batch)
    return parses_of(enhance(batch_of(parses))) if enhanced else parses


def _all_parsed(
    scorer: Scorer, inputs: Iterable[Input], threads: int, enhanced: bool
) -> Iterator[Parse]:
    parser = parser_of(scorer)
    for parses in parser.map_batches(partial(_parsed, parser, enhanced), inputs, threads):
        yield from parses


def _sum_of_arcs(self: Scorer, sentence: SentenceLike, tree: Tree) -> float:
    words = as_sentence(sentence)
    return table_of(self, words).total(dependency_view(with_tree(words, tree)))


def table_of(scorer: Scorer, sentence: Sentence) -> ArcTable:
    name = f"{type(scorer).__name__}.arc_scores"
    return ArcTable(scorer.arc_scores(sentence), len(sentence), name)


class BuiltInScorer(Scorer):
    """One of the package's own parsers. It checks the caller's arguments, and hands them on."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser

    def score(self, sentence: SentenceLike, tree: Tree) -> float:
        if not isinstance(tree, DependencyTree | ConstituencyTree):
            raise InputError(f"expected dependencies or constituents, found {type(tree).__name__}")
        words = as_sentence(sentence, self._parser)
        if isinstance(tree, DependencyTree):
            full_dependencies(Sentence(words.words, tree))
        return self._parser.score_all(Batch.of([words]), [tree])[0]

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        one = Batch.of([as_sentence(sentence, self._parser)])
        return self._parser.nbest(one, checked_count(k))

    def complete(self, sentence: SentenceLike) -> Parse:
        return self._parser.complete(Batch.of([as_sentence(sentence, self._parser, trees=True)]))

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        return Stream(partial(self._parser.incremental, threshold))

    def explain(self, sentence: SentenceLike) -> dict[str, Any]:
        """Give the derivation, the parts of its score, and the runner-up with why it lost."""
        return self._parser.explain(Batch.of([as_sentence(sentence, self._parser)])).as_json()

    def info(self) -> dict[str, Any]:
        """Say what the parser is, and how it was made."""
        return self._parser.info()


class _UsersParser(Parser):
    """Gives a user's own `Scorer` the internal interface."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        return self._scorer.nbest((one.originals or one.sentences())[0], k)

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        [sentence] = one.originals or one.sentences()
        scores = [self._scorer.score(sentence, tree) for tree in trees]
        for score in scores:
            if not hasattr(score, "__float__") or np.size(score) != 1 or math.isnan(score):
                name = type(self._scorer).__name__
                raise ConfigError(f"{name}.score must return a number, and gave {score!r:.40}")
        return scores


def parser_of(scorer: Scorer) -> Parser:
    if isinstance(scorer, BuiltInScorer):
        return scorer._parser  # noqa: SLF001
    return _UsersParser(scorer)


def checked_count(k: int) -> int:
    if not isinstance(k, SupportsIndex):
        raise ConfigError(f"the number of trees must be a whole number, not {k!r}")
    if k < 1:
        raise ConfigError(f"cannot list the {k} best trees; ask for at least 1")
    return operator.index(k)
