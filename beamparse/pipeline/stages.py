"""The trained stages that a pipeline may have, in the order in which they are trained and run."""

import pkgutil
from collections.abc import Callable, Sequence
from typing import NamedTuple

from beamparse.core.stage import Annotation, PipelineConfig, TrainedStage, TrainingData
from beamparse.trees.sentence import has_spacing, word_count
from beamparse.trees.words import EMPTY

# On fewer, the rules of punctuation do better than a model of text that was rebuilt by them.
_FEWEST_WORDS_WITHOUT_SPACING = 2000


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
    if any(has_spacing(each) for each in data.as_written):
        return None
    if data.earlier(STAGES["tokeniser"].imported()) and data.is_same_language:
        return "the treebank does not say how its text was written"
    if word_count(data.as_written) >= _FEWEST_WORDS_WITHOUT_SPACING:
        return None
    return "the treebank is too small to teach one; the model will cut text by simple rules"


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
        lambda data: None,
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


def trained_stages(treebanks: Sequence[TrainingData]) -> list[dict[str, TrainedStage]]:
    """Say which stages each treebank will have and why it lacks any other, and then train them."""
    plans = list(map(_plan, treebanks))
    trained: list[dict[str, TrainedStage]] = [{} for _ in treebanks]
    for name, kind in STAGES.items():
        learners = [number for number, plan in enumerate(plans) if plan.get(name, 0) is None]
        if learners:
            treebanks[0].run.monitor.noted(f"training the {kind.title}")
            stages = kind.imported().train([treebanks[number] for number in learners])
            for number, stage in zip(learners, stages, strict=True):
                plans[number][name] = stage
        for own, plan in zip(trained, plans, strict=True):
            if planned := plan.get(name):
                own[name] = planned
    return trained


def _plan(data: TrainingData) -> dict[str, TrainedStage | None]:
    """List a treebank's stages: None for one that it trains, or else the initial model's."""
    plan: dict[str, TrainedStage | None] = {}
    available = set[Annotation]({"text", "words", "whole sentences"})

    def note(fact: str) -> None:
        data.run.monitor.noted(f"{data.name}: {fact}" if data.name else fact)

    for name, kind in STAGES.items():
        if not kind.is_wanted(data.config):
            continue
        stage = kind.imported()
        lacking = " and ".join(sorted(stage.needs - available))
        cause = f"it needs {lacking}" if lacking else kind.why_not(data)
        # A tokeniser is of use for another language too, but not tags or lemmas.
        may_keep = not lacking and (data.is_same_language or "text" in stage.needs)
        if not cause:
            plan[name] = None
        elif may_keep and data.earlier(stage):
            plan[name] = data.earlier(stage)
            note(f"the {kind.title} stays as it is: {cause.partition(';')[0]}")
        else:
            note(f"no {kind.title}: {cause}")
        available |= stage.fills if name in plan else set()
    note(f"stages: {', '.join([*(STAGES[name].title for name in plan), 'parser'])}")
    return plan


def word_by_word(stages: dict[str, TrainedStage]) -> list[TrainedStage]:
    """Keep the stages that can work on a sentence before all of it has arrived."""
    return [it for it in stages.values() if it.needs.isdisjoint({"text", "whole sentences"})]
