"""Everything about a beam parser but its weights, and how kernels are put together from it."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from beamparse.core.columns import TrainedColumns
from beamparse.core.parse import Parse
from beamparse.core.training import ParserTask
from beamparse.errors import warn
from beamparse.linear.encoding import hasher_for, hashing_of
from beamparse.linear.learner import table_bits
from beamparse.linear.templates import compile_groups
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words
from beamparse.parsers.transition.arc_score_model import ArcScoreModel
from beamparse.parsers.transition.beam import Beam, Hypothesis, MoveModel, Rescorer
from beamparse.parsers.transition.completion import CompletionModel
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.features import COMPLETION_SLOTS, TRANSITION_SLOTS, Templates
from beamparse.parsers.transition.labels import Labels, columns_of
from beamparse.parsers.transition.oracle import arc_eager_oracle, arc_standard_oracle
from beamparse.parsers.transition.state import NO_LABEL
from beamparse.parsers.transition.systems import ArcEager, ArcStandard
from beamparse.parsers.transition.transition_model import TransitionModel, row_width
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree, known_labels
from beamparse.trees.sentence import Sentence, source_of, with_tree
from beamparse.trees.words import EMPTY, Reading, Word

SYSTEMS = {
    "arc-eager": (ArcEager, arc_eager_oracle),
    "arc-standard": (ArcStandard, arc_standard_oracle),
}
# With fewer weights for each training word, collisions cost accuracy on small treebanks. Large
# ones repeat their features, and stop at 2^24, or at 2^25 for several treebanks.
_WEIGHTS_PER_WORD = 200
_BITS_OF_CROWDING = 3
_SUSPICIOUS_LABEL_COUNT = 500

# The beam has this many more places for states that differ from a better one only in their tags.
_VARIANTS = 0.25

AnyBeam = TypeVar("AnyBeam", bound=Beam)


class BeamSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    config: BeamConfig
    columns: TrainedColumns
    labels: Labels
    templates: Templates
    table_bits: Annotated[int, Field(ge=10, le=30)]
    hash_version: int = Field(default_factory=lambda: hashing_of().version, exclude=True)
    """A model file has this beside the spec."""
    treebank: str = ""
    added_labels: Annotated[int, Field(ge=0)] = 0
    """How many of the labels came after the weights were first learned."""

    @classmethod
    def learn(
        cls, tasks: Sequence[ParserTask], config: BeamConfig, earlier: Sequence["BeamSpec | None"]
    ) -> list[Self]:
        """Make a spec for each task, all for one table of weights.

        `earlier` has the spec that each task goes on from. They too are of one table.
        """
        start = next(filter(None, earlier), None)
        trees = [list(map(dependency_view, task.sentences)) for task in tasks]
        found = known_labels(itertools.chain(*trees))
        if len(found) > _SUSPICIOUS_LABEL_COUNT * len(tasks):
            warn(f"the training data has {len(found)} different labels; are columns shifted?")
        if found == [EMPTY]:
            warn("the training data has no labels, so parses will have none")
        used = [{*known_labels(own)} for own in trees]
        names = columns_of(
            [[label for label in found if label in own] for own in used],
            [base.labels.names if (base := old or start) else () for old in earlier],
        )
        columns, kept = [], []
        for task, old in zip(tasks, earlier, strict=True):
            own = TrainedColumns.learn(task.sentences)
            merged = task.known_columns.extended(own) if task.known_columns else None
            columns.append(merged or own)
            kept.append(old.labels if old and merged else None)
        pairs = zip(columns, tasks, strict=True)
        words = [own.adapt([each.words for each in task.sentences]) for own, task in pairs]
        labels = list(map(Labels.learn, words, trees, names, kept))
        by_name = {task.membership.name: own for task, own in zip(tasks, labels, strict=True)}
        for number, task in enumerate(tasks):
            if task.membership.relative:
                labels[number] = labels[number].with_pairs_of(by_name[task.membership.relative])
        adapted = [each for own in words for each in own]
        size = sum(map(len, adapted)) + sum(it.distilled.words for it in tasks if it.distilled)
        # With several treebanks, each feature has two rows.
        copies, most = (2, 25) if len(tasks) > 1 else (1, 24)
        bits = table_bits(copies * _WEIGHTS_PER_WORD * max(300, size), most)
        shared: dict[str, Any]
        if start:
            if bits > start.table_bits + _BITS_OF_CROWDING:
                warn("the initial model is made for far less data; a new one may be better")
            added = start.added_labels + len(names[0]) - len(start.labels.names)
            shared = dict(start) | {"added_labels": added}
        else:
            templates = Templates.read(config.templates).fitted(config, columns, adapted)
            bits = bits if config.table_bits == "auto" else config.table_bits
            shared = {"templates": templates, "table_bits": bits}
        shared["config"] = config
        return [
            cls.model_validate(
                shared | {"columns": own, "labels": its, "treebank": task.membership.own_features}
            )
            for task, own, its in zip(tasks, columns, labels, strict=True)
        ]


class CompiledSpec:
    """A spec with its templates compiled, which all threads share."""

    def __init__(self, spec: BeamSpec) -> None:
        self.spec, self.hashing = spec, hashing_of(spec.hash_version)
        labels = spec.labels
        self._label_filter = labels.filter(by_tags=spec.config.label_filter)
        self._system, self._oracle = SYSTEMS[spec.config.system]
        self.label_numbers = {name: number for number, name in enumerate(labels.names)}
        self.row_width = row_width(len(labels.names))
        self._compile(spec.templates)

    def with_templates(self, templates: Templates) -> "CompiledSpec":
        other = copy.copy(self)
        other.spec = self.spec.model_copy(update={"templates": templates})
        other._compile(templates)  # noqa: SLF001
        return other

    def _compile(self, templates: Templates) -> None:
        attributes: list[str] = []
        compiled = partial(compile_groups, attributes=attributes, hashing=self.hashing)
        self._transition = compiled(templates.transition, TRANSITION_SLOTS)
        self._completion = compiled(templates.completion, COMPLETION_SLOTS)
        self.hasher = hasher_for(Word, attributes, self.hashing, self.spec.labels.tags)
        self.lookahead = templates.lookahead()

    def beam(
        self,
        kind: type[AnyBeam],
        weights: Weights,
        config: BeamConfig,
        dropout: float = 0,
        has_arc_scores: bool = False,
    ) -> AnyBeam:
        label_count = len(self.label_numbers)
        weights = weights.with_key(self.hashing.of_treebank(self.spec.treebank))
        # Room for a few steps' worth of states, while the memos still fit the processor's cache.
        memo_bits = min(config.beam.bit_length() + 2, 9)
        model: MoveModel = TransitionModel(
            self._transition,
            weights,
            label_count,
            *self._label_filter,
            config.labels_per_arc,
            memo_bits,
            dropout,
            self.spec.added_labels,
        )
        rescorer = Rescorer()
        if self._completion:
            is_mirrored = self.spec.templates.mirrored
            rescorer = CompletionModel(
                self._completion, weights, label_count, memo_bits + 1, dropout, is_mirrored
            )
        is_sifted = self._completion or config.merge
        pool = round(config.beam * config.rescored) if is_sifted else config.beam
        system, margin = self._system(self.spec.labels.single_root), config.margin
        if has_arc_scores:
            # Arc scores have a scale of their own, and a state far behind may yet catch up.
            model, margin = ArcScoreModel(model, system, isinstance(system, ArcStandard)), math.inf
        variants = int(config.beam * _VARIANTS)
        return kind(system, model, rescorer, config.beam, pool, margin, config.merge, variants)

    def encode(self, words: Sequence[Word], readings: Sequence[Reading] = ()) -> Words:
        """`words` are in the model's columns already."""
        if not readings:
            return self.hasher.encode(words)
        others = self.spec.columns.adapt_quietly([it.word for it in readings])
        pairs = zip(readings, others, strict=True)
        return self.hasher.encode(words, [(it.position, word, -it.gap) for it, word in pairs])

    def derivation(self, tree: DependencyTree) -> NDArray[np.intc]:
        """Return the oracle's moves, as rows of kind and label."""
        labels = [NO_LABEL, *(self.label_numbers[label] for label in tree.labels)]
        return np.array([(kind, labels[word]) for kind, word in self._oracle(tree)], np.intc)

    def tree(self, hypothesis: Hypothesis) -> DependencyTree:
        names = self.spec.labels.names
        return DependencyTree(hypothesis.heads, tuple(map(names.__getitem__, hypothesis.labels)))

    def parse_of(self, sentence: Sentence, best: Hypothesis) -> Parse:
        return Parse(with_tree(as_chosen(sentence, best), self.tree(best)), best.score)


def as_chosen(sentence: Sentence, hypothesis: Hypothesis) -> Sentence:
    """Give the words the readings that a hypothesis has."""
    if not hypothesis.alternatives:
        return sentence
    words = list(sentence.words)
    for reading in map(source_of(sentence).readings.__getitem__, hypothesis.alternatives):
        words[reading.position - 1] = reading.word
    return replace(sentence, words=tuple(words))
