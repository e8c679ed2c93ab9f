"""Everything about a beam parser but its weights, and how kernels are put together from it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from beamparse.core.columns import TrainedColumns
from beamparse.core.parse import Parse
from beamparse.linear.encoding import hasher_for, hashing_of
from beamparse.linear.learner import table_bits
from beamparse.linear.templates import compile_groups
from beamparse.linear.weights import Weights
from beamparse.parsers.transition.arc_score_model import ArcScoreModel
from beamparse.parsers.transition.beam import Beam, Hypothesis, MoveModel, Rescorer
from beamparse.parsers.transition.completion import CompletionModel
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.features import COMPLETION_SLOTS, TRANSITION_SLOTS, Templates
from beamparse.parsers.transition.labels import Labels
from beamparse.parsers.transition.oracle import arc_eager_oracle, arc_standard_oracle
from beamparse.parsers.transition.state import NO_LABEL
from beamparse.parsers.transition.systems import ArcEager, ArcStandard
from beamparse.parsers.transition.transition_model import TransitionModel, row_width
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, with_tree
from beamparse.trees.words import Word

SYSTEMS = {
    "arc-eager": (ArcEager, arc_eager_oracle),
    "arc-standard": (ArcStandard, arc_standard_oracle),
}
# With fewer weights for each training word, collisions cost accuracy on small treebanks. Large
# ones repeat their features, and stop at 2^24.
_WEIGHTS_PER_WORD = 200

AnyBeam = TypeVar("AnyBeam", bound=Beam)


class BeamSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    config: BeamConfig
    columns: TrainedColumns
    labels: Labels
    templates: Templates
    table_bits: Annotated[int, Field(ge=10, le=30)]

    @classmethod
    def learn(cls, sentences: Sequence[Sentence], config: BeamConfig, more_words: int = 0) -> Self:
        templates = Templates.read(config.templates)
        columns = TrainedColumns.learn(sentences)
        words = columns.adapt([each.words for each in sentences])
        bits = table_bits(_WEIGHTS_PER_WORD * max(300, sum(map(len, words)) + more_words), most=24)
        return cls(
            config=config,
            columns=columns,
            labels=Labels.learn(words, list(map(dependency_view, sentences))),
            templates=templates.fitted(config, columns, words),
            table_bits=bits if config.table_bits == "auto" else config.table_bits,
        )


class CompiledSpec:
    """A spec with its templates compiled, which all threads share."""

    def __init__(self, spec: BeamSpec, hash_version: int | None = None) -> None:
        self.spec, self.hashing = spec, hashing_of(hash_version)
        templates, labels = spec.templates, spec.labels
        attributes: list[str] = []
        compiled = partial(compile_groups, attributes=attributes, hashing=self.hashing)
        self._transition = compiled(templates.transition, TRANSITION_SLOTS)
        self._completion = compiled(templates.completion, COMPLETION_SLOTS)
        self._label_filter = labels.filter(by_tags=spec.config.label_filter)
        self._system, self._oracle = SYSTEMS[spec.config.system]
        self.hasher = hasher_for(Word, attributes, self.hashing, labels.tags)
        self.label_numbers = {name: number for number, name in enumerate(labels.names)}
        self.lookahead = templates.lookahead()
        self.row_width = row_width(len(labels.names))

    def beam(
        self,
        kind: type[AnyBeam],
        weights: Weights,
        config: BeamConfig,
        dropout: float = 0,
        has_arc_scores: bool = False,
    ) -> AnyBeam:
        label_count = len(self.label_numbers)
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
        return kind(system, model, rescorer, config.beam, pool, margin, config.merge)

    def derivation(self, tree: DependencyTree) -> NDArray[np.intc]:
        """Return the oracle's moves, as rows of kind and label."""
        labels = [NO_LABEL, *(self.label_numbers[label] for label in tree.labels)]
        return np.array([(kind, labels[word]) for kind, word in self._oracle(tree)], np.intc)

    def tree(self, hypothesis: Hypothesis) -> DependencyTree:
        names = self.spec.labels.names
        return DependencyTree(hypothesis.heads, tuple(map(names.__getitem__, hypothesis.labels)))

    def parse_of(self, sentence: Sentence, best: Hypothesis) -> Parse:
        return Parse(with_tree(sentence, self.tree(best)), best.score)
