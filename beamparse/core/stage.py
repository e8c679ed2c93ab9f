"""The protocol of the stages before a parser: tokeniser, encoder, tagger and lemmatiser."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

from beamparse.core.distilled import Distilled
from beamparse.core.monitor import Run
from beamparse.core.parser import Parser
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.trees.sentence import Input, Sentence
from beamparse.trees.words import Word

Annotation = Literal["text", "words", "whole sentences", "tags", "lemmas", "arc scores"]
Given = TypeVar("Given", bound=Input)
Sentences = Sequence[Sentence]


@dataclass(frozen=True)
class TrainingData:
    """All that a stage may learn from."""

    as_written: Sentences
    """The treebank with its own typography. All the other fields have the normalised view."""
    view: Callable[[Sentence], Sentence]
    sentences: Sentences
    dev: Sentences
    tagged: Sequence[tuple[Word, ...]]
    """The gold words of the sentences in which most words have a tag."""
    folds: Sequence[int]
    """The jackknifing fold of each sentence in `tagged`."""
    derived_arcs: Callable[[], tuple[Sentences, Sentences]] | None
    """Gives `sentences` and `dev` with the arcs that the parser builds, if it takes arc scores."""
    config: PipelineConfig
    seed: int
    run: Run
    unlabelled: Callable[[], Iterable[str]] = tuple
    """Gives the paragraphs of any plain text."""
    distilled: Distilled[Sentence] | None = None
    distilled_words: Counter[Word] = field(default_factory=Counter)
    """The common words of `distilled`, with their counts."""


class HeldOut(NamedTuple):
    """A training sentence that the stages annotate, so that the parser learns from predictions."""

    sentence: Sentence
    fold: int | None
    """None if the sentence keeps the tags that it has."""


class Trial(NamedTuple):
    """A trained pipeline with its dev data, on which a stage may tune its settings."""

    dev: Sentences
    inputs: Sentences
    """The same sentences with only the tags that the model is meant to be given."""
    after: Callable[[Sentences], list[Sentence]]
    """Runs the stages that follow the one being tuned."""
    parser: Parser
    run: Run


class Stage(ABC, Generic[Given]):
    """One step of a pipeline. List a new one in `beamparse.pipeline.stages`.

    A stage that needs text is given passages and sentences, and any other only sentences. One
    that needs whole sentences is left out of streams.
    """

    name: ClassVar[str]
    """The key of its part of the model file."""
    needs: ClassVar[frozenset[Annotation]]
    fills: ClassVar[frozenset[Annotation]]

    @abstractmethod
    def __call__(self, batch: Sequence[Given]) -> list[Sentence]:
        """Fill in what the batch lacks, and keep what it has. Threads may call this at once."""

    @classmethod
    def title(cls) -> str:
        """Name the stage in messages."""
        return cls.__name__.lower()

    @classmethod
    @abstractmethod
    def is_wanted(cls, config: PipelineConfig) -> bool: ...

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        """Say why the data cannot teach this stage, or return None if it can."""
        return None

    @classmethod
    @abstractmethod
    def train(cls, data: TrainingData) -> Self: ...

    @classmethod
    @abstractmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self: ...

    @abstractmethod
    def contents(self) -> Contents: ...

    def annotate_held_out(self, held_out: Sequence[HeldOut], data: TrainingData) -> list[Sentence]:
        """Annotate training sentences as if they were new. Most stages can simply be run."""
        return self([each.sentence for each in held_out])  # type: ignore[misc]

    def resegment(self, batch: Sentences, view: Callable[[Sentence], Sentence]) -> list[Sentence]:
        """Correct the tokeniser's sentence ends. `view` gives the words that models read."""
        return list(batch)

    def training_record(self) -> dict[str, object]:
        """Return what `info` should show of its training."""
        return {}

    def tune(self, trial: Trial) -> dict[str, object]:
        """Fit settings that depend on the trained parser, adopt them, and return them."""
        return {}
