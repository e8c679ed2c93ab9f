"""Training every stage of a pipeline, and then its parser, from one treebank or from several."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from beamparse.core.language_names import code_of, language_of
from beamparse.core.parser import Parser
from beamparse.core.stage import (
    NO_PHRASES,
    Lender,
    PipelineConfig,
    TrainedStage,
    TrainingData,
    annotated,
)
from beamparse.core.training import Distilled, ParserTask, Run, shown
from beamparse.core.view import TextView
from beamparse.errors import collected_warnings
from beamparse.evaluation.scores import Scores, meant_scores
from beamparse.neural.stage import Encoder
from beamparse.neural.tuning import Tuner
from beamparse.parsers.transition.fitting import calibrated_for_prefixes
from beamparse.parsers.transition.parser import BeamParser
from beamparse.pipeline.backends import Setup
from beamparse.pipeline.distillation import common_words
from beamparse.pipeline.initial import Initial, Start, beside_initial
from beamparse.pipeline.jackknife import Jackknife, marked_readings, parser_inputs
from beamparse.pipeline.lending import lender, trained_phrases
from beamparse.pipeline.model import Pipeline
from beamparse.pipeline.pooling import pooled
from beamparse.pipeline.speech import SpeechEnds
from beamparse.pipeline.stages import trained_stages, word_by_word
from beamparse.pipeline.stream import tagged_prefix
from beamparse.pipeline.treebank import memberships, usable_trees
from beamparse.tagging.languages import language_with
from beamparse.trees.guidelines import follows_guidelines
from beamparse.trees.sentence import Sentence, any_has_arcs, retagged, source_of, word_count
from beamparse.trees.text import UNDETERMINED
from beamparse.trees.words import untagged

_READINGS, _FEWEST_WORDS_FOR_READINGS = 3, 1000

_POOLED_WORDS = 1000


class TrainingCorpus(NamedTuple):
    """What a model learns from one treebank, as it was written."""

    sentences: Sequence[Sentence]
    dev: Sequence[Sentence] = ()
    unlabelled: Callable[[], Iterable[str]] = tuple
    distilled: Distilled[Sentence] | None = None
    name: str = ""
    """What the user calls it, if there are several."""


class Prepared(NamedTuple):
    """One treebank's stages, and what its parser is to learn from."""

    data: TrainingData
    start: Start
    stages: dict[str, TrainedStage]
    parser_input: Sequence[Sentence]


def with_pool(corpora: Sequence[TrainingCorpus]) -> list[TrainingCorpus]:
    """Add the treebank that stands for any other language."""
    sentences = pooled({each.name: each.sentences for each in corpora}, _POOLED_WORDS)
    dev = pooled({each.name: each.dev for each in corpora}, _POOLED_WORDS // 20)
    return [*corpora, TrainingCorpus(sentences, dev, name=UNDETERMINED)]


def train(
    corpora: Sequence[TrainingCorpus], setup: Setup, run: Run, initial: Initial | None = None
) -> list[Pipeline]:
    """Return a pipeline for each treebank. They share their weights."""
    takes_partial = setup.backend.learns_online
    lenders = [each for name in setup.pipeline.phrases for each in corpora if each.name == name]
    corpora = [each for each in corpora if each.name not in setup.pipeline.phrases]
    usable = [usable_trees(each.sentences, takes_partial=takes_partial) for each in corpora]
    prepared = train_stages(corpora, setup, run, initial, lenders)
    run.monitor.noted("training the parser")
    parsers = setup.backend.train(
        list(map(partial(_parser_task, setup), prepared, usable)), setup.config, run
    )
    return [
        _finished(each, parser, corpus.dev, initial, setup)
        for each, parser, corpus in zip(prepared, parsers, corpora, strict=True)
    ]


def train_stages(
    corpora: Sequence[TrainingCorpus],
    setup: Setup,
    run: Run,
    initial: Initial | None = None,
    lenders: Sequence[TrainingCorpus] = (),
) -> list[Prepared]:
    """The `lenders` lend their phrases to the first treebank."""
    treebanks, jackknives, starts = list[TrainingData](), [], [Start()] * len(corpora)
    has_tagger = "tagger" in setup.pipeline.pipeline
    places = memberships({each.name: each.sentences for each in corpora})
    if initial:
        starts = [initial.start_of(each.name, each.sentences, run) for each in corpora]
    if any(start.parser for start in starts):
        places = beside_initial(places, starts)
    for corpus, membership, start in zip(corpora, places, starts, strict=True):
        view = TextView.learn(corpus.sentences)
        if start.view:
            view = view.after(start.view, keeps_words=start.is_same_language)
        sentences, dev = (list(map(view.normalised, each)) for each in corpus[:2])
        jackknife, derive = Jackknife(sentences, view, setup.pipeline), setup.backend.encoder_trees
        text = corpus.distilled and corpus.distilled.then(partial(map, view.normalised))
        distilled, encoder_text = (
            replace(text, passes=passes) if text and passes else None
            for passes in (setup.pipeline.passes, setup.pipeline.encoder_passes)
        )
        words = sum(word_count(each.sentences) for each in corpora)
        lent = [
            lender(it.name, it.sentences, it.dev, view, setup, words)
            for it in lenders
            if not treebanks
        ]
        own: dict[str, object] = {
            "treebank": membership.name,
            "language": _language(corpus, start, setup.pipeline),
            "readings": _readings(corpus, setup),
        }
        task = ParserTask(
            sentences,
            dev,
            initial=start.parser_for(setup.backend),
            is_same_language=start.is_same_language,
        )
        data = TrainingData(
            as_written=corpus.sentences,
            view=view,
            sentences=sentences,
            dev=dev,
            tagged=jackknife.tagged,
            folds=jackknife.folds,
            encoder_trees=partial(derive, task, setup.config) if derive else None,
            config=setup.pipeline.changed(own | _phrase_settings(corpus, lent, start, setup)),
            seed=setup.seed,
            run=run,
            unlabelled=corpus.unlabelled,
            distilled=distilled,
            distilled_words=common_words(distilled if has_tagger else None),
            name=corpus.name,
            membership=membership,
            initial=start.stages,
            is_same_language=start.is_same_language,
            lenders=lent,
            encoder_text=encoder_text,
        )
        treebanks.append(data)
        jackknives.append(jackknife)
    stages = trained_stages(treebanks)
    inputs = parser_inputs(jackknives, list(map(word_by_word, stages)), treebanks)
    return list(map(Prepared, treebanks, starts, stages, inputs))


def _readings(corpus: TrainingCorpus, setup: Setup) -> int:
    """Only the beam over dependencies chooses tags. An encoder's have seen the syntax already."""
    has_arcs, asked = any_has_arcs(corpus.sentences), setup.pipeline.readings
    if not (setup.backend.learns_online and has_arcs and setup.pipeline.encoder == "none"):
        return 1
    if asked == "auto":
        return _READINGS if word_count(corpus.sentences) >= _FEWEST_WORDS_FOR_READINGS else 1
    return asked


def _phrase_settings(
    corpus: TrainingCorpus, lenders: Sequence[Lender], start: Start, setup: Setup
) -> dict[str, object]:
    """A model gives the phrases that it is lent. One of dependencies also keeps those it had."""
    names, chosen = [each.name for each in lenders], setup.pipeline.phrases_like
    may_keep = start.is_same_language and setup.backend.learns_online
    may_keep &= setup.pipeline.encoder != "none" and any_has_arcs(corpus.sentences)
    if start.phrases is not None and may_keep and (lenders or not setup.pipeline.phrases):
        chosen = start.phrases.chosen if chosen == "auto" and not lenders else chosen
        names += [name for name in start.phrases.names if name not in names]
    chosen = NO_PHRASES if not names else names[0] if chosen == "auto" else chosen
    return {"phrases": names, "phrases_like": chosen}


def _language(corpus: TrainingCorpus, start: Start, config: PipelineConfig) -> str:
    """Return the code of a treebank's language, which is empty if nothing tells it."""
    if config.languages:
        return language_of(corpus.name)
    if config.language != "auto":
        return code_of(config.language) or config.language
    forms = Counter(word.form for each in corpus.sentences for word in each.words)
    return start.language or language_with(forms)


def _predicted_share(prepared: Prepared) -> float:
    has_tagger = any("tags" in stage.fills for stage in word_by_word(prepared.stages))
    return prepared.data.config.jackknife if has_tagger else 0


def _dev_input(prepared: Prepared) -> Sequence[Sentence]:
    """Return the dev sentences, without tags if the model mostly learns from predicted ones."""
    if _predicted_share(prepared) <= 0.5:
        return prepared.data.dev
    return [retagged(each, untagged(each.words)) for each in prepared.data.dev]


def _parser_task(setup: Setup, prepared: Prepared, is_usable: Sequence[bool]) -> ParserTask:
    data, early_stages = prepared.data, word_by_word(prepared.stages)
    predict = partial(_partly_predicted, early_stages, _predicted_share(prepared))
    return ParserTask(
        list(itertools.compress(prepared.parser_input, is_usable)),
        annotated(early_stages, _dev_input(prepared)),
        data.membership,
        data.distilled and data.distilled.then(predict),
        prepared.start.parser_for(setup.backend),
        data.is_same_language,
        data.config.labellers,
        is_tagged="tagger" in prepared.stages,
        has_encoder="network" in prepared.stages,
    )


def _partly_predicted(
    stages: Sequence[TrainedStage], share: float, block: Sequence[Sentence]
) -> list[Sentence]:
    """Give a share of the teacher's sentences the student's own tags."""
    count = round(share * len(block))
    bare = [retagged(each, untagged(each.words)) for each in block[:count]]
    return [
        retagged(it, it.words, marked_readings(it, gold.words)) if source_of(it).readings else it
        for it, gold in zip(annotated(stages, [*bare, *block[count:]]), block, strict=True)
    ]


def _finished(
    prepared: Prepared,
    parser: Parser,
    dev: Sequence[Sentence],
    initial: Initial | None,
    setup: Setup,
) -> Pipeline:
    """Settle the settings that were left to the data, and score the whole on dev data."""
    data, start, stages, _ = prepared
    config, records = data.config, dict[str, object]()
    if isinstance(encoder := stages.get("network"), Encoder):
        records["network"] = encoder.record
        config = _with_encoder_fitted(encoder, prepared, parser)
    if config.guidelines == "auto":
        follows = follows_guidelines(data.sentences, earlier=start.follows_guidelines)
        config = config.changed({"guidelines": follows})
    if initial:
        records["initial"] = initial.origin
    if isinstance(parser, BeamParser) and parser.compiled.spec.config.prefixes and data.dev:
        tagging = partial(tagged_prefix, word_by_word(stages))
        parser = calibrated_for_prefixes(parser, tagging, data.dev, has_tagger="tagger" in stages)
    pipeline = Pipeline(data.view, stages, parser, config, records)
    speech = _speech_ends(pipeline, data, start, setup)
    if dev and stages:
        records["dev"] = _whole_scores(pipeline, dev, data)
    earlier = start.phrases if start.is_same_language else None
    phrases = trained_phrases(data, stages, setup, earlier) if config.phrases else None
    return Pipeline(data.view, stages, parser, config, records, phrases, speech)


def _speech_ends(
    pipeline: Pipeline, data: TrainingData, start: Start, setup: Setup
) -> SpeechEnds | None:
    """Only a beam is fast enough to parse its treebank once more."""
    is_possible = setup.backend.learns_online and {"tokeniser", "tagger"} <= pipeline.stages.keys()
    if not (data.config.speech and data.run.is_kept and is_possible) or data.config.languages:
        return None
    if start.speech and start.is_same_language:
        return start.speech
    with collected_warnings():
        return SpeechEnds.train(data, pipeline.analyse)


def _with_encoder_fitted(encoder: Encoder, prepared: Prepared, parser: Parser) -> PipelineConfig:
    data, config = prepared.data, prepared.data.config
    if data.dev:
        tuner = Tuner(encoder, word_by_word(prepared.stages), data.dev, data.run)
        if encoder.scorer.tags:
            tuner.fit_tags_and_lemmas()
        if config.encoder_weight == "auto":
            tuner.fit_arcs(_dev_input(prepared), parser)
    is_open = config.encoder_weight == "auto" and not data.dev and not data.earlier(Encoder)
    return config if is_open else config.changed({"encoder_weight": encoder.heads.arc_weight})


def _whole_scores(
    pipeline: Pipeline, dev: Sequence[Sentence], data: TrainingData
) -> dict[str, object]:
    """Score all stages together, from as little as they can do with, and say so."""
    is_bare = "tagger" in pipeline.stages or pipeline.parser.ignores_tags
    inputs = (Sentence(untagged(it.words) if is_bare else it.words) for it in dev)
    with collected_warnings():
        scores = Scores.of(dev, pipeline.parse_all(inputs, data.run.threads), only_native=True)
    arcs, given = scores.attachment.total, "gold tokens" if is_bare else "gold tokens and tags"
    found = {"uas": arcs.uas, "las": arcs.las} | (
        {"f1": scores.main} if scores.are_brackets_native else {}
    )
    meant = meant_scores(scores.attachment) | ({"F1": found["f1"]} if "f1" in found else {})
    data.run.monitor.noted(f"{data.name or 'the whole model'}, from {given}: dev {shown(meant)}")
    return {"input": given, **found}
