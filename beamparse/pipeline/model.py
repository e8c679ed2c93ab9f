"""A list of stages before a parser, which is itself a parser and is saved as one file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from beamparse.core.config import split_settings
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.stage import Annotation, Stage
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.errors import ConfigError
from beamparse.pipeline.stages import STAGES
from beamparse.pipeline.stream import TaggingStream
from beamparse.trees.sentence import Input, Sentence, Tree, extras, with_extras

Stages = Sequence[Stage[Any]]


def prepared(stages: Stages, sentences: Sequence[Sentence]) -> list[Sentence]:
    """Run the stages over sentences, which may have been through a pipeline before."""
    batch = [
        with_extras(it, given_words=None) if extras(it).given_words else it for it in sentences
    ]
    for stage in stages:
        batch = batch if "text" in stage.needs else stage(batch)
    return batch


def word_by_word(stages: Stages) -> Stages:
    """Keep the stages that can work on a sentence before all of it has arrived."""
    return [stage for stage in stages if stage.needs.isdisjoint({"text", "whole sentences"})]


class Pipeline(Parser):
    def __init__(
        self, stages: Stages, parser: Parser, config: PipelineConfig, training: dict[str, object]
    ) -> None:
        self.stages, self.parser = stages, parser
        self._config, self._training = config, training
        self.has_tokeniser = self._fills("words")

    @classmethod
    def restore(
        cls,
        contents: Contents,
        settings: Mapping[str, object],
        restore_parser: Callable[[Contents, Mapping[str, object]], Parser],
    ) -> Self:
        own, (ours, theirs) = contents.part("pipeline"), split_settings(settings, PipelineConfig)
        config = PipelineConfig.model_validate(own.manifest["config"]).for_search(ours)
        stages = [it.restore(own.part(it.name), config) for it in STAGES if it.name in own.manifest]
        return cls(stages, restore_parser(contents, theirs), config, own.manifest["training"])

    def contents(self) -> Contents:
        own = Contents({"config": self._config.model_dump(), "training": self._training}, {})
        for stage in self.stages:
            own = own.with_part(stage.name, stage.contents())
        return self.parser.contents().with_part("pipeline", own)

    def info(self) -> dict[str, object]:
        own = {"stages": [*(it.name for it in self.stages), "parser"], "training": self._training}
        return self.parser.info() | {"pipeline": own | {"config": self._config.model_dump()}}

    def run_settings(self) -> dict[str, object]:
        return {"device": self._config.device}

    def grammar_lines(self, style: str) -> Iterable[str]:
        return self.parser.grammar_lines(style)

    def tokenise(self, batch: Sequence[Input]) -> list[Sentence]:
        for stage in self.stages:
            batch = stage(batch) if "text" in stage.needs else batch
        return super().tokenise(batch)

    def parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return self.parser.parse_batch(prepared(self.stages, sentences))

    def nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        return self.parser.nbest(prepared(self.stages, [sentence])[0], k)

    def score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        return self.parser.score_all(prepared(self.stages, [sentence])[0], trees)

    def complete(self, sentence: Sentence) -> Parse:
        return self.parser.complete(prepared(self.stages, [sentence])[0])

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        stream, stages = self.parser.incremental(threshold), word_by_word(self.stages)
        if not self._fills("tags") or self.parser.streams_untagged_words:
            return stream
        return TaggingStream(stream, lambda words: prepared(stages, [Sentence(words)])[0].words)

    def confident_parses(self, sentences: Sequence[Sentence]) -> list[Parse]:
        if self._fills("arc scores"):
            raise ConfigError("a model with a neural scorer gives no confidences")
        return self.parser.confident_parses(prepared(self.stages, sentences))

    def _fills(self, annotation: Annotation) -> bool:
        return any(annotation in stage.fills for stage in self.stages)
