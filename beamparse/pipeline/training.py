"""Training every stage of a pipeline, and the parser, from one treebank."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beamparse.backends import Setup
from beamparse.errors import ConfigError, warn
from beamparse.evaluation.comparison import Scores
from beamparse.formats.conll09 import gold_words
from beamparse.linear.labeller import Recipe
from beamparse.monitor import Run
from beamparse.pipeline.model import Pipeline
from beamparse.pipeline.stages import Stages
from beamparse.pipeline.tagging import with_tagging
from beamparse.scorer import Model
from beamparse.tagging.tokeniser import Piece, Tokeniser
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import Word, with_universal_tags

_WEIGHTS = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 2.0)
# Enough to choose one number.
_WORDS_FOR_FITTING = 12_000

Record = dict[str, object]


def train(sentences: Sequence[Sentence], dev: Sequence[Sentence], setup: Setup, run: Run) -> Model:
    """A parser that has no stages comes back bare."""
    config, stages, record = setup.pipeline, Stages(), Record()
    if config.encoder != "none":
        stages, record["network"] = _with_network(sentences, dev, setup, run)
    if "tokeniser" in config.pipeline:
        cutting = Recipe.read(config.labellers, "tokeniser", Piece)
        expanding = Recipe.read(config.labellers, "expander", Word)
        stages = replace(
            stages, tokeniser=Tokeniser.train(sentences, cutting, expanding, setup.seed)
        )
    if "tagger" in config.pipeline:
        stages, sentences = with_tagging(stages, sentences, config, setup.seed, run)
    if stages.tagger and config.jackknife == 1:
        dev = [_untagged(each) for each in dev]
    plain = replace(stages, network=None).prepare(dev, 0)
    parser = setup.backend.train(sentences, plain, setup.config, run)
    if stages.network and dev and config.encoder_weight == "auto":
        weight = _fitted_weight(stages, parser, dev, run)
        if not weight:
            warn("the encoder adds nothing on the dev data; it may need more encoder_epochs")
        config = config.model_copy(update={"encoder_weight": weight})
    return Pipeline(stages, parser, config, record) if stages.names() else parser


def checkpoints(model: Path) -> tuple[Path, Path]:
    """The parser's and the network's."""
    parsers = Path(f"{model}.checkpoint")
    return parsers, _encoder_checkpoint(parsers)


def _encoder_checkpoint(parsers: Path) -> Path:
    return Path(f"{parsers}.encoder")


def _with_network(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], setup: Setup, run: Run
) -> tuple[Stages, Record]:
    if setup.backend.derived_arcs is None:
        raise ConfigError("only the beam back-end takes an encoder; --rescore joins it to others")
    from beamparse.neural.training import Plan, train

    config, is_bilstm = setup.pipeline, setup.pipeline.encoder == "bilstm"
    plan = Plan(
        config.encoder,
        (40 if is_bilstm else 4) if config.encoder_epochs == "auto" else config.encoder_epochs,
        (2e-3 if is_bilstm else 2e-4) if config.learning_rate == "auto" else config.learning_rate,
        (config.jackknife or 0.5) if "tagger" in config.pipeline else 0.0,
        setup.seed,
    )
    arcs, dev_arcs = setup.backend.derived_arcs(sentences, dev, setup.config)
    words = with_universal_tags([gold_words(it) if plan.untagged else it.words for it in arcs])
    arcs = [replace(each, words=own) for each, own in zip(arcs, words, strict=True)]
    run.monitor.noted("training the encoder; its dev scores are without the beam")
    checkpoint = run.checkpoint and _encoder_checkpoint(run.checkpoint)
    network, record = train(
        arcs, dev_arcs, plan, config.device, replace(run, checkpoint=checkpoint)
    )
    return Stages(network=network), record


def _untagged(sentence: Sentence) -> Sentence:
    return retagged(sentence, [Word(word.form) for word in sentence.words])


def _fitted_weight(stages: Stages, parser: Model, dev: Sequence[Sentence], run: Run) -> float:
    sample = stages.prepare(dev[:: math.ceil(sum(map(len, dev)) / _WORDS_FOR_FITTING)], 1)

    def quality(weight: float) -> float:
        hinted = [
            replace(each, _hints=each._hints and each._hints.times(weight)) for each in sample
        ]
        scores = Scores.of(sample, parser.parse_all(hinted, run.threads))
        run.monitor.noted(f"encoder weight {weight}: dev {scores.main_name} {scores.main:.2f}")
        return scores.main

    return max(_WEIGHTS, key=quality)
