"""Everything about a beam parser but its weights, and how kernels are put together from it."""

import math
from collections.abc import Sequence
from typing import Annotated, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from beamparse.columns import Columns
from beamparse.linear.encoding import encoder_for
from beamparse.linear.packing import table_bits
from beamparse.linear.templates import compile_groups
from beamparse.linear.weights import Weights
from beamparse.transition.beam import Beam, MoveModel, Rescorer
from beamparse.transition.completion import CompletionModel
from beamparse.transition.config import BeamConfig
from beamparse.transition.features import COMPLETION_SLOTS, TRANSITION_SLOTS, Templates
from beamparse.transition.hinted import HintedModel
from beamparse.transition.labels import Labels
from beamparse.transition.oracle import arc_eager_oracle, arc_standard_oracle
from beamparse.transition.state import NO_LABEL
from beamparse.transition.systems import ArcEager, ArcStandard
from beamparse.transition.transition_model import TransitionModel, row_width
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, full_dependencies
from beamparse.trees.words import Word

SYSTEMS = {
    "arc-eager": (ArcEager, arc_eager_oracle),
    "arc-standard": (ArcStandard, arc_standard_oracle),
}
# With fewer weights for each training word, collisions cost accuracy on small treebanks. Large
# ones repeat their features, and stop at 2^24.
_WEIGHTS_PER_WORD = 200

AnyBeam = TypeVar("AnyBeam", bound=Beam)


class Blueprint(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    config: BeamConfig
    columns: Columns
    labels: Labels
    templates: Templates
    table_bits: Annotated[int, Field(ge=10, le=30)]

    @classmethod
    def learn(cls, sentences: Sequence[Sentence], config: BeamConfig) -> Self:
        templates = Templates.read(config.templates)
        columns = Columns.learn(sentences)
        words = columns.adapt(sentences)
        bits = table_bits(_WEIGHTS_PER_WORD * max(300, sum(map(len, words))), most=24)
        return cls(
            config=config,
            columns=columns,
            labels=Labels.learn(words, [full_dependencies(each) for each in sentences]),
            templates=templates.fitted(config, columns, words),
            table_bits=bits if config.table_bits == "auto" else config.table_bits,
        )


class Assembly:
    """A blueprint, compiled once for all threads."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        templates, labels = blueprint.templates, blueprint.labels
        attributes: list[str] = []
        self._transition = compile_groups(templates.transition, TRANSITION_SLOTS, attributes)
        self._completion = compile_groups(templates.completion, COMPLETION_SLOTS, attributes)
        self._label_filter = labels.filter(by_tags=blueprint.config.label_filter)
        self._system, self._oracle = SYSTEMS[blueprint.config.system]
        self.encoder = encoder_for(Word, attributes, labels.tags)
        self.label_numbers = {name: number for number, name in enumerate(labels.names)}
        self.lookahead = templates.lookahead()
        self.row_width = row_width(len(labels.names))

    def beam(
        self,
        kind: type[AnyBeam],
        weights: Weights,
        config: BeamConfig,
        dropout: float = 0,
        hinted: bool = False,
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
            rescorer = CompletionModel(
                self._completion, weights, label_count, memo_bits + 1, dropout
            )
        is_sifted = self._completion or config.merge
        pool = round(config.beam * config.rescored) if is_sifted else config.beam
        system, margin = self._system(self.blueprint.labels.single_root), config.margin
        if hinted:
            # Hints have a scale of their own, and a state far behind may yet collect a gain.
            model, margin = HintedModel(model, system, isinstance(system, ArcStandard)), math.inf
        return kind(system, model, rescorer, config.beam, pool, margin, config.merge)

    def derivation(self, tree: DependencyTree) -> NDArray[np.intc]:
        """The oracle's moves, as rows of kind and label."""
        labels = [NO_LABEL, *(self.label_numbers[label] for label in tree.labels)]
        return np.array([(kind, labels[word]) for kind, word in self._oracle(tree)], np.intc)
