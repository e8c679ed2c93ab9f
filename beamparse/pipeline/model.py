"""A list of stages before a parser, which is itself a parser and is saved as one file."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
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
from beamparse.pipeline.stream import TaggingStream, ViewingStream
from beamparse.pipeline.view import TextView
from beamparse.tagging.abbreviations import entries_of
from beamparse.trees.conversion import dependency_view
from beamparse.trees.guidelines import mended
from beamparse.trees.sentence import Input, Sentence, Tree, extras, with_extras, with_tree
from beamparse.trees.words import Word

Stages = Sequence[Stage[Any]]

_NO_VALUES = Word("")[1:]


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
        self,
        view: TextView,
        stages: Stages,
        parser: Parser,
        config: PipelineConfig,
        training: dict[str, object],
    ) -> None:
        self.view, self.stages, self.parser = view, stages, parser
        self._config, self._training = config, training
        self.has_tokeniser = self._fills("words")
        # An encoder is faster the more sentences of one length it finds in a batch.
        self.words_per_batch *= 5 if self._fills("arc scores") else 1

    @classmethod
    def restore(
        cls,
        contents: Contents,
        settings: Mapping[str, object],
        restore_parser: Callable[[Contents, Mapping[str, object]], Parser],
    ) -> Self:
        own, (ours, theirs) = contents.part("pipeline"), split_settings(settings, PipelineConfig)
        saved = PipelineConfig.model_validate(own.manifest["config"])
        config = with_abbreviations_read(saved.for_search(ours), saved.abbreviations)
        stages = [it.restore(own.part(it.name), config) for it in STAGES if it.name in own.manifest]
        parser = restore_parser(contents, theirs)
        return cls(TextView(own.manifest["view"]), stages, parser, config, own.manifest["training"])

    def contents(self) -> Contents:
        facts = {"config": self._config.model_dump(), "training": self._training}
        own = Contents(facts | {"view": self.view.manifest()}, {})
        for stage in self.stages:
            own = own.with_part(stage.name, stage.contents())
        return self.parser.contents().with_part("pipeline", own)

    def info(self) -> dict[str, object]:
        if not self.stages:
            return self.parser.info()
        own = {"stages": [*(it.name for it in self.stages), "parser"], "training": self._training}
        return self.parser.info() | {"pipeline": own | {"config": self._config.model_dump()}}

    def run_settings(self) -> dict[str, object]:
        return {"device": self._config.device}

    def grammar_lines(self, style: str) -> Iterable[str]:
        return self.parser.grammar_lines(style)

    def tokenise(self, batch: Sequence[Input]) -> list[Sentence]:
        if not self.has_tokeniser:
            return super().tokenise(batch)
        groups = itertools.groupby(batch, lambda each: isinstance(each, Sentence))
        return [it for is_given, group in groups for it in self._tokenised(list(group), is_given)]

    def _tokenised(self, batch: list[Any], is_given: bool) -> list[Sentence]:
        for stage in () if is_given else self.stages:
            batch = stage(batch) if "text" in stage.needs else stage.resegment(batch, self.view)
        return batch

    def parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return self._each_parsed(self.parser.parse_batch, sentences)

    def nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        viewed = self.view(sentence)
        best, *others = self.parser.nbest(prepared(self.stages, [viewed])[0], k)
        first = self._finished(best, sentence, viewed)
        if first.sentence.dependencies != best.sentence.dependencies:
            others = [each for each in others if each.dependencies != first.dependencies]
        return [first, *(self.view.undone(parse, sentence, viewed) for parse in others)]

    def score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        """A mended tree stands for the best one, and has its score."""
        [words] = prepared(self.stages, [self.view(sentence)])
        scores = self.parser.score_all(words, trees)
        if self._config.guidelines is not True:
            return scores
        [best] = self.parser.parse_batch([words])
        arcs = self._mended(best, sentence).sentence.dependencies
        if arcs == best.sentence.dependencies:
            return scores
        found = (dependency_view(with_tree(sentence, tree)) for tree in trees)
        return [best.score if it == arcs else own for it, own in zip(found, scores, strict=True)]

    def complete(self, sentence: Sentence) -> Parse:
        viewed = self.view(sentence)
        parse = self.parser.complete(prepared(self.stages, [viewed])[0])
        return self.view.undone(parse, sentence, viewed)

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        stream, stages = self.parser.incremental(threshold), word_by_word(self.stages)
        if self._fills("tags") and not self.parser.streams_untagged_words:
            stream = TaggingStream(
                stream, lambda words: prepared(stages, [Sentence(words)])[0].words
            )
        return ViewingStream(stream, self.view, self._finished)

    def confident_parses(self, sentences: Sequence[Sentence]) -> list[Parse]:
        if self._fills("arc scores"):
            raise ConfigError("a model with a neural scorer gives no confidences")
        return self._each_parsed(self.parser.confident_parses, sentences)

    def _each_parsed(
        self, parse: Callable[[Sequence[Sentence]], list[Parse]], sentences: Sequence[Sentence]
    ) -> list[Parse]:
        viewed = list(map(self.view, sentences))
        return list(map(self._finished, parse(prepared(self.stages, viewed)), sentences, viewed))

    def _finished(self, parse: Parse, given: Sentence, viewed: Sentence) -> Parse:
        return self.view.undone(self._mended(parse, given), given, viewed)

    def _mended(self, parse: Parse, given: Sentence) -> Parse:
        if self._config.guidelines is not True or parse.sentence.constituents:
            return parse
        sentence = mended(parse.sentence, [word[1:] == _NO_VALUES for word in given.words])
        return parse if sentence is parse.sentence else replace(parse, sentence=sentence)

    def _fills(self, annotation: Annotation) -> bool:
        return any(annotation in stage.fills for stage in self.stages)


def with_abbreviations_read(config: PipelineConfig, saved: tuple[str, ...] = ()) -> PipelineConfig:
    """Add a user's abbreviations to the `saved` ones. A model's own never name a file to read."""
    added = entries_of(each for each in config.abbreviations if each not in saved)
    return config.changed({"abbreviations": (*saved, *added)})
