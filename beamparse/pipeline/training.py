"""Training every stage of a pipeline, and then its parser, from one treebank."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from beamparse.core.parser import Parser
from beamparse.core.stage import TrainedStage, TrainingData, annotated
from beamparse.core.training import Distilled, Run
from beamparse.core.view import TextView
from beamparse.neural.stage import Encoder
from beamparse.neural.tuning import Tuner
from beamparse.pipeline.backends import Setup
from beamparse.pipeline.distillation import common_words
from beamparse.pipeline.jackknife import Jackknife
from beamparse.pipeline.model import Pipeline
from beamparse.pipeline.stages import trained_stages, word_by_word
from beamparse.pipeline.treebank import usable_trees
from beamparse.trees.guidelines import follows_guidelines
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import untagged


class TrainingCorpus(NamedTuple):
    """What a model learns from, as it was written."""

    sentences: Sequence[Sentence]
    dev: Sequence[Sentence] = ()
    unlabelled: Callable[[], Iterable[str]] = tuple
    distilled: Distilled[Sentence] | None = None


def train(corpus: TrainingCorpus, setup: Setup, run: Run) -> Parser:
    backend, config, view = setup.backend, setup.pipeline, TextView.learn(corpus.sentences)
    is_usable = usable_trees(corpus.sentences, takes_partial=bool(backend.train_on_partial_trees))
    stages, parser_input, data = train_stages(corpus, view, setup, run)
    sentences = list(itertools.compress(parser_input, is_usable))
    early_stages = word_by_word(stages)
    share = config.jackknife if any("tags" in stage.fills for stage in early_stages) else 0
    inputs = [retagged(it, untagged(it.words)) for it in data.dev] if share == 1 else data.dev
    arguments = sentences, annotated(early_stages, inputs), setup.config, run
    run.monitor.noted("training the parser")
    if backend.train_on_partial_trees:
        predict = partial(_partly_predicted, early_stages, share)
        parser = backend.train_on_partial_trees(
            *arguments, data.distilled and data.distilled.then(predict)
        )
    else:
        parser = backend.train(*arguments)
    records: dict[str, object] = {}
    if isinstance(encoder := stages.get("network"), Encoder):
        records["network"] = encoder.record
        if data.dev:
            tuner = Tuner(encoder, early_stages, data.dev, run)
            if encoder.scorer.spec.tags:
                tuner.fit_tags_and_lemmas()
            if config.encoder_weight == "auto":
                config = config.changed({"encoder_weight": tuner.fit_arcs(inputs, parser)})
    if config.guidelines == "auto":
        config = config.changed({"guidelines": follows_guidelines(data.sentences)})
    return Pipeline(view, stages, parser, config, records)


def train_stages(
    corpus: TrainingCorpus, view: TextView, setup: Setup, run: Run
) -> tuple[dict[str, TrainedStage], Sequence[Sentence], TrainingData]:
    """Return the stages, the sentences as the parser is to see them, and the stages' data."""
    sentences, dev = (list(map(view.normalised, each)) for each in corpus[:2])
    jackknife, derive = Jackknife(sentences, view, setup.pipeline), setup.backend.derived_arcs
    distilled = corpus.distilled and corpus.distilled.then(partial(map, view.normalised))
    data = TrainingData(
        corpus.sentences,
        view,
        sentences,
        dev,
        jackknife.tagged,
        jackknife.folds,
        partial(derive, sentences, dev, setup.config) if derive else None,
        setup.pipeline,
        setup.seed,
        run,
        corpus.unlabelled,
        distilled,
        common_words(distilled.sample(distilled.words)) if distilled else Counter(),
    )
    stages = trained_stages(data)
    return stages, jackknife.parser_input(word_by_word(stages), data), data


def _partly_predicted(
    stages: Sequence[TrainedStage], share: float, block: Sequence[Sentence]
) -> list[Sentence]:
    """Give a share of the teacher's sentences the student's own tags."""
    count = round(share * len(block))
    bare = [retagged(each, untagged(each.words)) for each in block[:count]]
    return annotated(stages, [*bare, *block[count:]])
