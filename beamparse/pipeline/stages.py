"""The trained stages that a pipeline may have, in the order in which they are trained and run."""

import pkgutil
from collections.abc import Callable
from typing import NamedTuple

from beamparse.core.stage import Annotation, PipelineConfig, TrainedStage, TrainingData
from beamparse.errors import ConfigError, require
from beamparse.trees.sentence import format_read
from beamparse.trees.words import EMPTY


class StageKind(NamedTuple):
    title: str
    path: str
    """Where its class is. That is imported only for a model that has the stage."""
    is_wanted: Callable[[PipelineConfig], bool]
    why_not: Callable[[TrainingData], str | None]
    """Says why the data cannot teach the stage, or gives None if it can."""

    def imported(self) -> type[TrainedStage]:
        found: type[TrainedStage] = pkgutil.resolve_name(self.path)
        return found


def _no_text(data: TrainingData) -> str | None:
    if any(format_read(each) in ("conllu", "text") for each in data.as_written):
        return None
    return "only CoNLL-U says how its text was written; the model will need tokenised input"


def _check_encoder(data: TrainingData) -> None:
    """Raise, as the user has asked for an encoder, and should not first wait for the rest."""
    if data.derived_arcs is None:
        raise ConfigError("only the beam back-end takes an encoder; --rescore joins it to others")
    require("neural", "torch")


def _no_tags(data: TrainingData) -> str | None:
    return None if data.tagged else "no sentence has a tag for most of its words"


def _no_lemmas(data: TrainingData) -> str | None:
    has_lemmas = any(word.lemma != EMPTY for words in data.tagged for word in words)
    return None if has_lemmas else "the treebank has no lemmas"


STAGES = {
    "tokeniser": StageKind(
        "tokeniser",
        "beamparse.tagging.tokeniser.stage:Tokeniser",
        lambda config: "tokeniser" in config.pipeline,
        _no_text,
    ),
    "network": StageKind(
        "encoder",
        "beamparse.neural.stage:Encoder",
        lambda config: config.encoder != "none",
        _check_encoder,
    ),
    "tagger": StageKind(
        "tagger",
        "beamparse.tagging.tagger:Tagger",
        lambda config: "tagger" in config.pipeline,
        _no_tags,
    ),
    "lemmatiser": StageKind(
        "lemmatiser",
        "beamparse.tagging.lemmatiser:Lemmatiser",
        lambda config: "tagger" in config.pipeline,
        _no_lemmas,
    ),
}
"""The keys name their parts of the model file."""


def trained_stages(data: TrainingData) -> dict[str, TrainedStage]:
    """Say which stages there will be and why any other is missing, and then train them."""
    chosen, available = {}, set[Annotation]({"text", "words", "whole sentences"})
    note = data.run.monitor.noted
    for name, kind in STAGES.items():
        if kind.is_wanted(data.config):
            lacking = " and ".join(sorted(kind.imported().needs - available))
            if cause := f"it needs {lacking}" if lacking else kind.why_not(data):
                note(f"no {kind.title}: {cause}")
            else:
                chosen[name] = kind
                available |= kind.imported().fills
    note(f"stages: {', '.join([*(kind.title for kind in chosen.values()), 'parser'])}")
    stages = {}
    for name, kind in chosen.items():
        note(f"training the {kind.title}")
        stages[name] = kind.imported().train(data)
    return stages


def word_by_word(stages: dict[str, TrainedStage]) -> list[TrainedStage]:
    """Keep the stages that can work on a sentence before all of it has arrived."""
    return [it for it in stages.values() if it.needs.isdisjoint({"text", "whole sentences"})]
