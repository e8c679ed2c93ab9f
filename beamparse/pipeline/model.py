"""The whole pipeline as one `Scorer`, in one file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Self

from beamparse.config import split_settings
from beamparse.errors import ConfigError
from beamparse.pipeline.config import PipelineConfig
from beamparse.pipeline.stages import Stages
from beamparse.pipeline.stream import TaggingStream
from beamparse.scorer import Model, Parse, SentenceLike, Tree
from beamparse.storage import Contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.trees.sentence import Sentence

# For a network whose weight was neither given nor fitted.
USUAL_WEIGHT = 0.12


class Pipeline(Model):
    def __init__(
        self, stages: Stages, parser: Model, config: PipelineConfig, training: dict[str, object]
    ) -> None:
        self._stages, self._parser, self._config = stages, parser, config
        self._training = training
        self._splitter = stages.tokeniser.split if stages.tokeniser else None

    @classmethod
    def restore(
        cls,
        contents: Contents,
        settings: Mapping[str, object],
        restore_parser: Callable[[Contents, Mapping[str, object]], Model],
    ) -> Self:
        own, (ours, theirs) = contents.part("pipeline"), split_settings(settings, PipelineConfig)
        config = PipelineConfig.model_validate(own.manifest["config"]).for_search(ours)
        stages = Stages.restore(own, config.device)
        return cls(stages, restore_parser(contents, theirs), config, own.manifest["training"])

    def _contents(self) -> Contents:
        own = Contents({"config": self._config.model_dump(), "training": self._training}, {})
        return self._parser._contents().with_part("pipeline", self._stages.added_to(own))

    def info(self) -> dict[str, object]:
        own = {"stages": [*self._stages.names(), "parser"], "training": self._training}
        return self._parser.info() | {"pipeline": own | {"config": self._config.model_dump()}}

    def complete(self, sentence: SentenceLike) -> Parse:
        return self._parser.complete(self._prepare([self._sentence(sentence, trees=True)])[0])

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        """A network needs the whole sentence, and so plays no part."""
        stream = self._parser.stream(threshold)
        if self._stages.tagger is None or self._parser._streams_untagged_words:
            return stream
        return TaggingStream(stream, self._stages.annotate)

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return self._parser._parse_batch(self._prepare(sentences))

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        return self._parser._nbest(self._prepare([sentence])[0], k)

    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        return self._parser._score_all(self._prepare([sentence])[0], trees)

    def _confident_parses(self, sentences: Sequence[Sentence]) -> list[Parse]:
        if self._stages.network:
            raise ConfigError("a model with a neural scorer gives no confidences")
        return self._parser._confident_parses(self._prepare(sentences))

    def _run_settings(self) -> dict[str, object]:
        return {"device": self._config.device}

    def _grammar_lines(self, style: str) -> Iterable[str]:
        return self._parser._grammar_lines(style)

    def _prepare(self, sentences: Sequence[Sentence]) -> list[Sentence]:
        weight = self._config.encoder_weight
        return self._stages.prepare(sentences, USUAL_WEIGHT if weight == "auto" else weight)
