"""The encoder as a stage, which gives the beam its arc scores and fills missing tags."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from beamparse.core.stage import HeldOut, Stage, TrainingData, Trial
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.errors import ConfigError, require, warn
from beamparse.evaluation.comparison import Scores
from beamparse.formats.conll09 import gold_words
from beamparse.trees.sentence import Sentence, extras, with_extras, with_words
from beamparse.trees.words import with_universal_tags

if TYPE_CHECKING:
    from beamparse.neural.scorer import NeuralScorer

# The weight of the arc scores where none was given or fitted.
_USUAL_WEIGHT = 0.12
_WEIGHTS = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 2.0)
# Enough to choose one number.
_WORDS_FOR_FITTING = 12_000


class Encoder(Stage[Sentence]):
    name = "network"
    needs = frozenset({"whole sentences"})
    fills = frozenset({"arc scores"})

    def __init__(
        self, scorer: "NeuralScorer", config: PipelineConfig, record: dict[str, object]
    ) -> None:
        self._scorer, self._record = scorer, record
        self._has_given_weight = config.encoder_weight != "auto"
        self._weight = _USUAL_WEIGHT if config.encoder_weight == "auto" else config.encoder_weight

    def __call__(self, batch: Sequence[Sentence]) -> list[Sentence]:
        analyses = self._scorer.analyse([each.words for each in batch])
        return [
            with_extras(with_words(sentence, words), arc_scores=scores.times(self._weight))
            for sentence, (words, scores) in zip(batch, analyses, strict=True)
        ]

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return config.encoder != "none"

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        if data.derived_arcs is None:
            cause = "only the beam back-end takes an encoder; --rescore joins it to others"
            raise ConfigError(cause)
        require("neural", "torch")
        from beamparse.neural.training import EncoderHyperparameters, train

        config, run = data.config, data.run
        epochs, rate = (40, 2e-3) if config.encoder == "bilstm" else (4, 2e-4)
        settings = EncoderHyperparameters(
            config.encoder,
            epochs if config.encoder_epochs == "auto" else config.encoder_epochs,
            rate if config.learning_rate == "auto" else config.learning_rate,
            (config.jackknife or 0.5) if "tagger" in config.pipeline else 0.0,
            data.seed,
        )
        arcs, dev = data.derived_arcs()
        gold = [gold_words(each) if settings.untagged else each.words for each in arcs]
        pairs = zip(arcs, with_universal_tags(gold), strict=True)
        arcs = [replace(each, words=words) for each, words in pairs]
        run.monitor.noted("training the encoder; its dev scores are without the beam")
        run = replace(run, checkpoint=run.checkpoint and encoder_checkpoint(run.checkpoint))
        scorer, record = train(arcs, dev, settings, config.device, run)
        return cls(scorer, config, record)

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        require("neural", "torch")
        from beamparse.neural.scorer import NeuralScorer

        return cls(NeuralScorer.restore(contents, config.device), config, {})

    def contents(self) -> Contents:
        return self._scorer.contents()

    def annotate_held_out(self, held_out: Sequence[HeldOut], data: TrainingData) -> list[Sentence]:
        """Leave them alone: the encoder knows them by heart, and the beam learns without it."""
        return [each.sentence for each in held_out]

    def training_record(self) -> dict[str, object]:
        return self._record

    def tune(self, trial: Trial) -> dict[str, object]:
        if self._has_given_weight:
            return {}
        self._weight = 1
        every = math.ceil(sum(map(len, trial.dev)) / _WORDS_FOR_FITTING)
        sample = trial.prepare(trial.dev[::every])
        self._weight = max(_WEIGHTS, key=lambda weight: _accuracy(weight, sample, trial))
        if not self._weight:
            warn("the encoder adds nothing on the dev data; it may need more encoder_epochs")
        return {"encoder_weight": self._weight}


def encoder_checkpoint(parser_checkpoint: Path) -> Path:
    return Path(f"{parser_checkpoint}.encoder")


def _accuracy(weight: float, sample: Sequence[Sentence], trial: Trial) -> float:
    weighted = [
        with_extras(each, arc_scores=scores.times(weight))
        for each in sample
        if (scores := extras(each).arc_scores)
    ]
    found = Scores.of(sample, trial.parser.parse_all(weighted, trial.run.threads))
    trial.run.monitor.noted(f"encoder weight {weight}: dev {found.main_name} {found.main:.2f}")
    return found.main
