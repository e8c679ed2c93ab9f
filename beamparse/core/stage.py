"""A stage, which fills columns of a batch: its interface, its settings, and what it learns from."""

import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, NamedTuple, Protocol, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from beamparse.core.config import Config, split_commas
from beamparse.core.parallel import check_in
from beamparse.core.storage import Contents
from beamparse.core.training import Distilled, Membership, Run
from beamparse.core.view import TextView
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Sentence
from beamparse.trees.text import UNDETERMINED
from beamparse.trees.words import Word

StageName = Literal["tokeniser", "tagger", "parser"]
NO_PHRASES = "none"


def _with_parser(stages: tuple[StageName, ...]) -> tuple[StageName, ...]:
    if "parser" not in stages:
        raise ValueError("a pipeline ends in the parser")
    return stages


def _one_or_more(value: object) -> object:
    return [os.fspath(value)] if isinstance(value, str | os.PathLike) else value


class PipelineConfig(Config):
    """The settings of the stages beside the parser. configs/pipeline.toml explains each.

    A default here is only for a saved model that lacks the key.
    """

    search_settings: ClassVar = frozenset(
        {"abbreviations", "cut_by_rule", "fill_lemmas", "guidelines"}
        | {"encoder_weight", "device", "treebank", "language", "lemmas", "phrases_like", "speech"}
    )

    pipeline: Annotated[
        tuple[StageName, ...], BeforeValidator(split_commas), AfterValidator(_with_parser)
    ]
    labellers: str
    jackknife: Annotated[float, Field(ge=0, le=1)]
    folds: Annotated[int, Field(ge=2, le=100)]
    readings: Annotated[int, Field(ge=1, le=10)] | Literal["auto"] = 1
    speech: bool = False
    abbreviations: Annotated[
        tuple[Annotated[str, Field(pattern=r"[^.+#\s]")], ...], BeforeValidator(split_commas)
    ]
    lemmas: Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]
    cut_by_rule: bool
    fill_lemmas: bool
    guidelines: bool | Literal["auto"]
    passes: Annotated[float, Field(ge=0, le=100)]
    treebank: Annotated[str, BeforeValidator(str)]
    language: Annotated[str, BeforeValidator(str)]
    languages: Annotated[tuple[str, ...], BeforeValidator(split_commas)]
    pretokenised: Annotated[tuple[str, ...], BeforeValidator(split_commas)]
    phrases: Annotated[tuple[str, ...], BeforeValidator(split_commas)] = ()
    phrase_grammar: str = "plcfrs-accurate"
    phrases_like: Annotated[str, BeforeValidator(str)] = NO_PHRASES

    encoder: str
    encoder_layers: Annotated[int, Field(ge=1)] | Literal["all"]
    encoder_epochs: Annotated[int, Field(ge=1)] | Literal["auto"]
    encoder_passes: Annotated[float, Field(ge=0, le=100)] = 0
    learning_rate: Annotated[float, Field(gt=0, le=1)] | Literal["auto"]
    encoder_weight: Annotated[float, Field(ge=0, le=1000)] | Literal["auto"]
    vocabulary: Literal["whole", "scripts"]
    embedding_bits: Literal[2, 6]
    device: Annotated[str, Field(exclude=True)] = "cpu"

    @property
    def reading_count(self) -> int:
        """Training settles "auto" before any stage reads this."""
        return 1 if self.readings == "auto" else self.readings


Annotation = Literal["text", "words", "whole sentences", "tags", "lemmas", "arc scores"]
Sentences = Sequence[Sentence]
Kind = TypeVar("Kind", bound="TrainedStage")


class Stage(Protocol):
    def annotate(self, batch: Batch) -> None:
        """Fill in what the batch lacks, and keep what was given. Threads may call this at once."""


def run_stages(stages: Iterable[Stage], batch: Batch) -> Batch:
    for stage in stages:
        check_in()
        stage.annotate(batch)
    return batch


def annotated(stages: Iterable[Stage], sentences: Sentences) -> list[Sentence]:
    """Run stages over sentences that are in the normalised view already, as training data is."""
    return run_stages(stages, Batch.of(sentences)).sentences(viewed=True)


class Lender(NamedTuple):
    """A constituency treebank that teaches a model of dependencies to give phrases too."""

    name: str
    sentences: Sentences
    """Any tags and arcs that they have are a teacher's, in the scheme of the dependencies."""
    dev: Sentences
    repeats: float


@dataclass(frozen=True)
class TrainingData:
    """All that a stage may learn from one treebank."""

    as_written: Sentences
    """The treebank with its own typography. All other sentences have the normalised view."""
    view: TextView
    sentences: Sentences
    dev: Sentences
    tagged: Sequence[tuple[Word, ...]]
    """The gold words of the sentences in which most words have a tag."""
    folds: Sequence[int]
    """The jackknifing fold of each sentence in `tagged`."""
    encoder_trees: Callable[[], tuple[Sentences, Sentences]] | None
    """Gives `sentences` and `dev` with the trees that the parser builds, if it takes an encoder."""
    config: PipelineConfig
    seed: int
    run: Run
    unlabelled: Callable[[], Iterable[str]]
    """Gives the paragraphs of any plain text."""
    distilled: Distilled[Sentence] | None
    distilled_words: Counter[Word]
    """The common words of `distilled`, with their counts."""
    name: str
    """What the user calls the treebank, if there are several."""
    membership: Membership
    initial: Sequence["TrainedStage"]
    """The stages of the model that training goes on from, if there is one."""
    is_same_language: bool
    """Whether that model knows most of the words. Only then are its word lists of any use."""
    lenders: Sequence[Lender] = ()
    encoder_text: Distilled[Sentence] | None = None
    """The teacher's parses for the encoder, which has a number of passes of its own."""

    @property
    def has_real_text(self) -> bool:
        """Whether its text is spaced and punctuated as people write."""
        return self.name not in (*self.config.pretokenised, UNDETERMINED)

    def earlier(self, kind: type[Kind]) -> Kind | None:
        return next((stage for stage in self.initial if isinstance(stage, kind)), None)

    def without_fold(self, fold: int) -> Self:
        """Leave a fold out. A fold's tagger only shows typical mistakes, and needs less text."""
        kept = [words for words, own in zip(self.tagged, self.folds, strict=True) if own != fold]
        passes = self.config.passes / self.config.folds
        distilled = self.distilled and replace(self.distilled, passes=passes)
        return replace(self, tagged=kept, folds=(), distilled=distilled)


class TrainedStage(ABC):
    """A stage before the parser, with a part in the model file. `pipeline.stages` lists them.

    One that needs whole sentences is left out of streams.
    """

    needs: ClassVar[frozenset[Annotation]]
    fills: ClassVar[frozenset[Annotation]]

    @abstractmethod
    def annotate(self, batch: Batch) -> None: ...

    @classmethod
    @abstractmethod
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        """Return a stage for each treebank. They may share weights, and go on from earlier ones."""

    @classmethod
    @abstractmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self: ...

    @abstractmethod
    def contents(self) -> Contents: ...
