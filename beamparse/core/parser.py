"""The internal interface that a back-end, a pipeline and a reranker all have.

Users see it only through the `Scorer` that wraps it, so its names can change.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from beamparse.core.explanation import NO_EXPLANATION, Explanation
from beamparse.core.parallel import batches, ordered_map
from beamparse.core.parse import Parse, set_parses
from beamparse.core.rereading import PrefixReader, Tagging
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.errors import ConfigError, warn
from beamparse.formats.plain import looks_untokenised, split_at_spaces
from beamparse.trees.batch import Batch
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Input, Sentence, Tree

# Small enough to keep output flowing and Ctrl-C prompt, large enough to keep threads busy.
WORDS_PER_BATCH = 500
_LIST_FOR_ARCS = 50

NO_COMPLETION = "only a beam model of dependencies can keep given arcs"
NO_STREAM = "streams and confidences need a beam or pitag model"

Result = TypeVar("Result")


class Parser(ABC):
    """The stage that fills in trees. Threads may share one.

    A back-end needs `nbest`, `score_all`, `info` and `contents`. Where a method's argument is named
    `one`, it is a batch of one sentence.
    """

    has_tokeniser = False
    ignores_tags = False
    streams_untagged_words = gives_confidences = False
    words_per_batch = WORDS_PER_BATCH
    encoder_weights: tuple[float, ...] = 0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 2.0
    """The weights of an encoder's scores that dev data chooses among."""

    @abstractmethod
    def nbest(self, one: Batch, k: int) -> list[Parse]:
        """Return up to `k` distinct trees, best first."""

    @abstractmethod
    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        """Score several trees of one sentence, which may share much of the work."""

    def info(self) -> dict[str, object]:
        """Say what the parser is and how it was made, in values that JSON can hold."""
        return {}

    def contents(self) -> Contents:
        """Return what its model file holds."""
        raise ConfigError("only a trained model can be saved")

    def run_settings(self) -> dict[str, object]:
        """Return the settings that it was opened with, and that its contents do not keep."""
        return {}

    def grammar_lines(self, style: str) -> Iterable[str]:
        raise ConfigError("this model has no grammar to write")

    def in_language(self, code: str) -> "Parser | None":
        """Return the parser for text in this language, unless the model is not known to have it."""
        return None

    def with_languages(self, inputs: Iterable[Input]) -> Iterable[Input]:
        """Mark the language of each input. That needs its neighbours, and so precedes batches."""
        return inputs

    def tokenise(self, inputs: Sequence[Input]) -> list[Batch]:
        """Turn passages into their sentences, and put all into batches, none of them empty."""
        parts = ([it] if isinstance(it, Sentence) else split_at_spaces(it) for it in inputs)
        sentences = [sentence for part in parts for sentence in part]
        has_text = not all(isinstance(each, Sentence) for each in inputs)
        if has_text and any(map(looks_untokenised, sentences)):
            warn("this model has no tokeniser, so it needs one tokenised sentence a line")
        return [Batch.of(sentences)] if sentences else []

    def annotate(self, batch: Batch) -> None:
        set_parses(batch, self.parse_batch(batch))

    def parse_batch(self, batch: Batch) -> list[Parse]:
        return [self.nbest(one, 1)[0] for one in batch.each()]

    def map_batches(
        self, work: Callable[[Batch], Result], inputs: Iterable[Input], threads: int
    ) -> Iterator[Result]:
        """Tokenise the inputs and do `work` on each batch, on threads, with results in order."""

        def run(some: Sequence[Input]) -> list[Result]:
            return list(map(work, self.tokenise(some)))

        in_batches = batches(self.with_languages(inputs), self.words_per_batch)
        for results in ordered_map(run, in_batches, threads):
            yield from results

    def parse_all(self, inputs: Iterable[Input], threads: int = 1) -> Iterator[Parse]:
        for parses in self.map_batches(self.parse_batch, inputs, threads):
            yield from parses

    def complete(self, one: Batch) -> Parse:
        """Return the best tree that has the sentence's own arcs."""
        raise ConfigError(NO_COMPLETION)

    def explain(self, one: Batch) -> Explanation:
        raise ConfigError(NO_EXPLANATION)

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        raise ConfigError(NO_STREAM)

    def prefix_reader(self, tagging: Tagging) -> PrefixReader | None:
        """Return what parses an unfinished sentence, if the parser has learned to."""
        return None

    def confident_parses(self, batch: Batch) -> list[Parse]:
        """Parse word by word, which gives each word's attachment a confidence."""
        return list(map(self.incremental().parse, batch.sentences(viewed=True)))


def scores_by_arcs(parser: Parser, one: Batch) -> dict[DependencyTree, float]:
    """Score each dependency tree by the best phrase structure in a long list that has its arcs."""
    parses = parser.nbest(one, _LIST_FOR_ARCS)
    return {parse.dependencies: parse.score for parse in reversed(parses)}
