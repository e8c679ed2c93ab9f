"""A list of stages before a parser, which is itself a parser and is saved as one file."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any, Self

from beamparse.core.config import split_settings
from beamparse.core.explanation import Explanation
from beamparse.core.language_names import code_of, name_of
from beamparse.core.parse import Parse, parses_of, set_parses
from beamparse.core.parser import Parser
from beamparse.core.rereading import RereadingStream
from beamparse.core.stage import (
    NO_PHRASES,
    Annotation,
    PipelineConfig,
    Stage,
    TrainedStage,
    annotated,
    run_stages,
)
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.core.view import TextView
from beamparse.errors import ConfigError, warn
from beamparse.formats.plain import split_at_spaces
from beamparse.pipeline.catalogue import advice_for_other_languages
from beamparse.pipeline.phrases import GRAMMAR_SETTINGS, Phrases
from beamparse.pipeline.phrases import PART as PHRASES
from beamparse.pipeline.speech import PART as SPEECH
from beamparse.pipeline.speech import SpeechEnds, is_spaced_speech
from beamparse.pipeline.stages import STAGES, word_by_word
from beamparse.pipeline.stream import TaggingStream, ViewingStream, tagged_prefix
from beamparse.pipeline.word_lists import with_lists_added
from beamparse.tagging.constructions import PerfectClitics, Stranding
from beamparse.tagging.languages import rules_of
from beamparse.tagging.own_lemmas import OwnLemmas
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import dependency_view
from beamparse.trees.guidelines import Guidelines
from beamparse.trees.sentence import Input, Sentence, Tree, with_tree
from beamparse.trees.text import Passage

# How often a mended arc is right, on the dev sets of English-EWT and GUM.
_RIGHT_AS_DEP, _RIGHT_IF_MENDED = 0.01, 0.15


class Pipeline(Parser):
    def __init__(
        self,
        view: TextView,
        stages: dict[str, TrainedStage],
        parser: Parser,
        config: PipelineConfig,
        training: dict[str, object],
        phrases: Phrases | None = None,
        speech: SpeechEnds | None = None,
    ) -> None:
        self.view, self.stages, self.parser = view, stages, parser
        self.config, self.training = config, training
        self.phrases, self.speech = phrases, speech
        self._before: list[Stage] = [
            view,
            *(it for it in stages.values() if "text" not in it.needs),
        ]
        self._guidelines = _mending(config, stages) if config.guidelines is True else []
        self._of_lemmas = _of_lemmas(config, stages.get("lemmatiser"))
        own_lemmas = OwnLemmas(config.lemmas)
        self._last: list[Stage] = [view.spelling, *([own_lemmas] if own_lemmas else [])]
        self._last += [phrases] if phrases else []
        self.has_tokeniser = self._fills("words")
        tokeniser: Any = stages.get("tokeniser")
        encoder: Any = stages.get("network")
        if tokeniser and encoder and encoder.scorer.finds_word_ends:
            tokeniser.splitter.word_end_odds = encoder.scorer.word_end_odds
        if tokeniser and speech and config.speech:
            tokeniser.is_cut_later = is_spaced_speech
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
        if ours.get("treebank", saved.treebank) != saved.treebank:
            raise ConfigError(
                "this model has learned from only one treebank, so there is no choice"
            )
        if (asked := str(ours.pop("language", "auto"))) != "auto":
            ours["language"] = code_of(asked) or asked
            if saved.language not in ("", ours["language"]):
                cause = f"this model is for {name_of(saved.language)}, not for {asked}"
                raise ConfigError(f"{cause}; {advice_for_other_languages()}")
        if ours.get("phrases_like") == "auto":
            ours["phrases_like"] = (*saved.phrases, NO_PHRASES)[0]
        config = with_lists_added(saved.for_search(ours), saved)
        view = TextView(own.manifest["view"])
        stages = {
            name: kind.imported().restore(own.part(name), config, view)
            for name, kind in STAGES.items()
            if name in own.manifest
        }
        lent = own.part(PHRASES) if PHRASES in own.manifest else Contents({}, {})
        phrases, training = Phrases(lent, config.phrases_like), dict(own.manifest["training"])
        if phrases and (keys := theirs.keys() & GRAMMAR_SETTINGS):
            phrases = phrases.with_settings({key: theirs.pop(key) for key in keys})
        speech = SpeechEnds.restore(own.part(SPEECH)) if SPEECH in own.manifest else None
        parser = restore_parser(contents, theirs)
        return cls(view, stages, parser, config, training, phrases, speech)

    def contents(self) -> Contents:
        facts = {"config": self.config.model_dump(), "training": self.training}
        own = Contents(facts | {"view": self.view.manifest()}, {})
        for name, stage in self.stages.items():
            own = own.with_part(name, stage.contents())
        if self.phrases is not None and self.phrases.names:
            own = own.with_part(PHRASES, self.phrases.stored)
        own = own.with_part(SPEECH, self.speech.contents() if self.speech else None)
        return self.parser.contents().with_part("pipeline", own)

    def info(self) -> dict[str, object]:
        if not self.stages and not self.training:
            return self.parser.info()
        own = {"stages": [*self.stages, "parser"], "training": self.training}
        own |= (
            {PHRASES: self.phrases.info()}
            if self.phrases is not None and self.phrases.names
            else {}
        )
        # The parser's own dev scores leave out the other stages, so these come first.
        whole = {"dev": self.training["dev"]} if "dev" in self.training else {}
        return whole | self.parser.info() | {"pipeline": own | {"config": self.config.model_dump()}}

    def run_settings(self) -> dict[str, object]:
        return {"device": self.config.device}

    def grammar_lines(self, style: str) -> Iterable[str]:
        return (self.phrases.grammar if self.phrases else self.parser).grammar_lines(style)

    def in_language(self, code: str) -> Parser | None:
        return self if code and code == self.config.language else None

    def tokenise(self, inputs: Sequence[Input]) -> list[Batch]:
        return self._cut(inputs, is_whole=True)

    def _cut(self, inputs: Sequence[Input], *, is_whole: bool) -> list[Batch]:
        """Of a few words from a stream, neither the language nor the encoder has much to say."""
        found = []
        for is_text, group in itertools.groupby(inputs, lambda each: isinstance(each, Passage)):
            items: list[Any] = list(group)
            if is_text and not self.has_tokeniser:
                found += self._cut_by_rule(items, is_whole)
            else:
                found.append(self._tokenised(items, is_whole) if is_text else Batch.of(items))
        return [batch for batch in found if batch.ends]

    def _cut_by_rule(self, passages: list[Passage], is_whole: bool) -> list[Batch]:
        from beamparse.tagging.tokeniser.by_rule import by_rule

        tagger: Any = self.stages.get("tagger")
        knows = tagger.lexicon.knows if tagger else lambda form: False
        cut = [
            by_rule(passage, knows, is_raw=not is_whole)
            for passage in passages
            if self.config.cut_by_rule
        ]
        if not any(cut):
            return super().tokenise(passages)
        if is_whole:
            cause = "this model has no tokeniser, so simple rules cut the text"
            warn(f"{cause}; --from tokens keeps yours")
        pairs = zip(cut, passages, strict=True)
        return [own or Batch.of(list(split_at_spaces(passage))) for own, passage in pairs]

    def _tokenised(self, passages: list[Passage], is_whole: bool) -> Batch:
        batch = run_stages([self.stages["tokeniser"]], Batch(passages))
        for file in self._foreign_files(batch) if is_whole else ():
            cause = f"this text does not seem to be {name_of(self.config.language)}"
            warn(f"{file}: {cause}; {advice_for_other_languages()}")
        if is_whole and self.speech and self.config.speech:
            self.speech.cut(self.analyse, batch)
        if is_whole and batch.end_margins and "network" in self.stages:
            run_stages([self.view, self.stages["network"]], batch)
        return batch

    def annotate(self, batch: Batch) -> None:
        run_stages(
            [*self._before, self.parser, *self._of_lemmas, *self._guidelines, *self._last], batch
        )

    def parse_batch(self, batch: Batch) -> list[Parse]:
        self.annotate(batch)
        return parses_of(batch)

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        if self.phrases:
            self.annotate(one)
            return list(self.phrases.nbest(one, k))
        best, *others = self.parser.nbest(run_stages(self._before, one), k)
        [first] = self._finished(one.one(0), [best])
        if first.sentence.dependencies != best.sentence.dependencies:
            others = [each for each in others if each.dependencies != first.dependencies]
        return [first, *(self._finished(one.one(0), [it], mends=False)[0] for it in others)]

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        phrases = [each for each in trees if isinstance(each, ConstituencyTree)]
        if not self.phrases or not phrases:
            return self._parsers_scores(one, trees)
        arcs = [each for each in trees if not isinstance(each, ConstituencyTree)]
        found = dict[Tree, float](
            zip(arcs, self._parsers_scores(one, arcs) if arcs else (), strict=True)
        )
        self.annotate(one)
        found.update(zip(phrases, self.phrases.score_all(one, phrases), strict=True))
        return [found[tree] for tree in trees]

    def _parsers_scores(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        """A mended tree stands for the best one, and has its score."""
        scores = self.parser.score_all(run_stages(self._before, one), trees)
        if not self._guidelines:
            return scores
        [best] = self.parser.parse_batch(one)
        arcs = self._finished(one, [best])[0].sentence.dependencies
        if arcs == best.sentence.dependencies:
            return scores
        found = (dependency_view(with_tree(best.sentence, tree)) for tree in trees)
        return [best.score if it == arcs else own for it, own in zip(found, scores, strict=True)]

    def explain(self, one: Batch) -> Explanation:
        if self.phrases:
            self.annotate(one)
            return self.phrases.explain(one)
        found = self.parser.explain(run_stages(self._before, one))
        [final] = self._finished(one.one(0), [found.best.parse])
        best, rival = (
            it and it._replace(parse=self._finished(one.one(0), [it.parse], mends=False)[0])
            for it in (found.best, found.runner_up)
        )
        arcs = (zip(*astuple(it.dependencies), strict=True) for it in (final, found.best.parse))
        mended = [n for n, (new, old) in enumerate(zip(*arcs, strict=True), 1) if new != old]
        return found._replace(best=best or found.best, runner_up=rival, mended=mended)

    def complete(self, one: Batch) -> Parse:
        parse = self.parser.complete(run_stages(self._before, one))
        return self._finished(one, [parse], mends=False)[0]

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        stream, stages = self.parser.incremental(threshold), word_by_word(self.stages)
        encoder: Any = self.stages.get("network")
        reader = self.parser.prefix_reader(partial(tagged_prefix, stages))
        if encoder and (encoder.heads.arc_weight or self.phrases):
            reader = lambda words, _: encoder.prefix_arcs(words)  # noqa: E731
        if reader:
            stream = RereadingStream(reader, self._confident_parse, threshold)
        elif self._fills("tags") and not self.parser.streams_untagged_words:
            stream = TaggingStream(
                stream, lambda words: annotated(stages, [Sentence(words)])[0].words
            )
        whole = self._confident_parse if reader or self.config.reading_count > 1 else None
        cut = partial(self._cut, is_whole=False)
        viewing = ViewingStream(stream, self.view, self._finished, cut, whole)
        if self.speech and self.config.speech:
            viewing.speech_starts = partial(self.speech.starts, self.analyse)
        return viewing

    def _confident_parse(self, sentence: Sentence) -> Parse:
        return self.confident_parses(Batch.of([sentence]))[0]

    def analyse(self, batch: Batch) -> None:
        """Tag and parse, without the stages that only polish the result."""
        run_stages([*self._before, self.parser], batch)

    def confident_parses(self, batch: Batch) -> list[Parse]:
        encoder: Any = self.stages.get("network")
        # Where an encoder's scores decide the parse, they also say best how sure it is.
        if encoder and encoder.heads.arc_weight and self.parser.gives_confidences:
            parses = self.parse_batch(batch)
            pairs = zip(parses, encoder.heads.confidences(batch), strict=True)
            return [replace(parse, confidences=own) for parse, own in pairs]
        parses = self.parser.confident_parses(run_stages(self._before, batch))
        return self._finished(batch, parses)

    def _finished(self, batch: Batch, parses: list[Parse], *, mends: bool = True) -> list[Parse]:
        """Enter the back-end's parses, and run the stages that follow it."""
        set_parses(batch, parses)
        run_stages([*self._of_lemmas, *(self._guidelines if mends else ()), *self._last], batch)
        return list(map(_mended, parses, batch.sentences()))

    def _foreign_files(self, batch: Batch) -> list[str]:
        """Only a model that knows most words of its language can tell, and only of their bulk."""
        tagger: Any = self.stages.get("tagger")
        if not tagger or self.config.languages or not rules_of(self.config.language).common_words:
            return []
        forms = defaultdict[str, list[str]](list)
        for source, span in zip(batch.sources, batch.spans(), strict=True):
            forms[source.file] += batch.forms[span]
        return [file for file, own in forms.items() if tagger.lexicon.is_foreign(own)]

    def _fills(self, annotation: Annotation) -> bool:
        return any(annotation in stage.fills for stage in self.stages.values())


def _of_lemmas(config: PipelineConfig, lemmatiser: Any) -> list[Stage]:
    perfect = rules_of(config.language).perfect
    clitics = [PerfectClitics.model_validate(perfect)] if perfect else []
    return [lemmatiser.corrections, *clitics] if lemmatiser else []


def _mending(config: PipelineConfig, stages: Mapping[str, Any]) -> list[Stage]:
    rules, tagger = rules_of(config.language), stages.get("tagger")
    guidelines = Guidelines(tagger and tagger.retag, rules.auxiliaries, rules.copulas)
    return (
        [Stranding.model_validate(rules.stranding), guidelines] if rules.stranding else [guidelines]
    )


def _mended(parse: Parse, sentence: Sentence) -> Parse:
    """An arc that was mended is not the one whose confidence the parser gave."""
    old, new = parse.sentence.dependencies, sentence.dependencies
    if not parse.confidences or not old or not new or old == new:
        return replace(parse, sentence=sentence)
    rows = zip(parse.confidences, old.heads, old.labels, new.heads, new.labels, strict=True)
    confidences = (
        own if arcs[:2] == arcs[2:] else _RIGHT_AS_DEP if arcs[3] == "dep" else _RIGHT_IF_MENDED
        for own, *arcs in rows
    )
    return replace(parse, sentence=sentence, confidences=tuple(confidences))
