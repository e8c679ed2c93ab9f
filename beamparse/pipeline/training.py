"""Training every stage of a pipeline, and then its parser, from one treebank."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from beamparse.core.monitor import Monitor, Run
from beamparse.core.parser import Parser
from beamparse.core.scorer import Model
from beamparse.core.stage import Annotation, TrainingData, Trial
from beamparse.errors import warn
from beamparse.formats.files import StrPath, check_destination, is_replaceable
from beamparse.formats.options import ReadOptions
from beamparse.neural.stage import encoder_checkpoint
from beamparse.pipeline.backends import Setup, configure
from beamparse.pipeline.corpus import Treebank, gold_sentences, paths_of
from beamparse.pipeline.jackknife import Jackknife
from beamparse.pipeline.model import Pipeline, Stages, prepared, word_by_word
from beamparse.pipeline.stages import STAGES
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import Word


def run_training(
    treebank: Treebank,
    output: StrPath | None,
    dev: Treebank | None,
    backend_name: str | None,
    preset: StrPath | None,
    settings: Mapping[str, object],
    threads: int,
    options: ReadOptions,
    monitor: Monitor,
) -> Model:
    """Read the data, train, and save the model. Checkpoints lie beside it until it is saved."""
    setup = configure(backend_name, preset, settings)
    backend, config, paths = setup.backend, setup.config, paths_of(treebank)
    checkpoint = None
    if output is not None:
        check_destination(output, *paths, *paths_of(dev or ()))
        checkpoint = Path(f"{Path(output)}.checkpoint") if is_replaceable(output) else None
    parser = backend.from_grammar(paths, config, options.encoding) if backend.from_grammar else None
    if parser is not None and (dev or settings.keys() - config.search_settings - {"pipeline"}):
        warn("a written grammar is used as it is: only settings of search apply, and no dev data")
    if parser is None:
        sentences = gold_sentences(treebank, options)
        dev_sentences = gold_sentences(dev, options) if dev else []
        parser = train(sentences, dev_sentences, setup, Run(max(threads, 1), checkpoint, monitor))
    model = Model(parser)
    if output is not None:
        model.save(output)
    for path in (checkpoint, encoder_checkpoint(checkpoint)) if checkpoint else ():
        path.unlink(missing_ok=True)
    return model


def train(sentences: Sequence[Sentence], dev: Sequence[Sentence], setup: Setup, run: Run) -> Parser:
    """Return a pipeline, or the bare parser if it has no stages."""
    stages, parser_input = train_stages(sentences, dev, setup, run)
    config = setup.pipeline
    if config.jackknife == 1 and any("tags" in stage.fills for stage in stages):
        dev = [retagged(each, [Word(word.form) for word in each.words]) for each in dev]
    parser = setup.backend.train(
        parser_input, prepared(word_by_word(stages), dev), setup.config, run
    )
    for stage in stages if dev else ():
        tuned = stage.tune(Trial(dev, partial(prepared, stages), parser, run))
        config = config.model_copy(update=tuned)
    records: dict[str, object] = {
        stage.name: record for stage in stages if (record := stage.training_record())
    }
    return Pipeline(stages, parser, config, records) if stages else parser


def train_stages(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], setup: Setup, run: Run
) -> tuple[Stages, Sequence[Sentence]]:
    """Return the stages, and the sentences as the parser is to learn from them."""
    jackknife, derive = Jackknife(sentences, setup.pipeline), setup.backend.derived_arcs
    arcs = partial(derive, sentences, dev, setup.config) if derive else None
    data = TrainingData(
        sentences, dev, jackknife.tagged, jackknife.folds, arcs, setup.pipeline, setup.seed, run
    )
    stages, available = [], set[Annotation]({"text", "words", "whole sentences"})
    for kind in STAGES:
        if kind.is_wanted(data.config) and kind.needs <= available and not kind.obstacle(data):
            stages.append(kind.train(data))
            available |= kind.fills
    return stages, jackknife.parser_input(stages, data)
