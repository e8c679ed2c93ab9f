"""Arcs as they become valid enough."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from beamparse.core.parse import Parse
from beamparse.core.streaming import (
    IncrementalParser,
    Measures,
    Structure,
    arcs_of,
    lowest_passing,
)
from beamparse.linear.weights import Weights
from beamparse.parsers.transition.calibration import (
    ArcHistory,
    BeamArcs,
    Calibration,
    Regression,
    with_doubts,
)
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.incremental import IncrementalBeam
from beamparse.parsers.transition.spec import CompiledSpec
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.words import Word


class ArcStream(IncrementalParser):
    def __init__(
        self,
        compiled: CompiledSpec,
        weights: Weights,
        config: BeamConfig,
        calibration: Calibration,
        threshold: float,
    ) -> None:
        super().__init__(threshold)
        self._compiled, self._calibration = compiled, calibration
        self._beam = self._compiled.beam(IncrementalBeam, weights, config)
        self._adapted: list[Word] = []
        self._history, self._is_foreseen = ArcHistory(), False
        self.beam_arcs: BeamArcs
        """The arcs in the beam after the last word or, once it is closed, at the end."""
        self._regression: Regression | None = None

    def parse(self, sentence: Sentence) -> Parse:
        if not self.words:
            self.foresee(sentence)
        return super().parse(sentence)

    def foresee(self, sentence: Sentence) -> None:
        """Take the next sentence's other readings, which its words alone would not bring."""
        readings = source_of(sentence).readings
        self._is_foreseen = bool(readings)
        if readings:
            adapted = self._compiled.spec.columns.adapt_quietly(sentence.words)
            self._beam.begin(self._compiled.encode(adapted, readings))

    def advance(self) -> Measures | None:
        if len(self.words) == 1:
            self._adapted, self._history = [], ArcHistory()
            self._regression = self._calibration.streaming
        if self._is_foreseen:
            self._beam.advance_to(len(self.words) - self._compiled.lookahead)
        else:
            self._adapted.append(self._compiled.spec.columns.adapt_last(self.words))
            self._beam.read(self._compiled.hasher.encode(self._adapted), self._compiled.lookahead)
        self.beam_arcs = self._history.observe(*self._beam.arcs())
        return None

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        """Return the likeliest arc of each word, if it reaches the threshold."""
        beam_arcs, names = self.beam_arcs, self._compiled.spec.labels.names
        probabilities = (
            self._regression.probabilities(beam_arcs)
            if self._regression
            else beam_arcs.features[:, 0]
        )
        chosen = (
            beam_arcs.in_best if threshold is None else probabilities >= lowest_passing(threshold)
        )
        best = beam_arcs.only(chosen).likeliest(probabilities[chosen], names)
        return [best[word] for word in sorted(best)]

    def finish(self, sentence: Sentence) -> Parse:
        self._compiled.spec.columns.adapt([sentence.words])  # For its warnings.
        parse = self._compiled.parse_of(sentence, self._beam.close())
        self.beam_arcs = with_doubts(self._history.observe(*self._beam.arcs()), sentence)
        self._regression, self._is_foreseen = self._calibration.final, False
        return replace(parse, confidences=tuple(arc.validity for arc in self.structures(None)))

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return frozenset(arcs_of(gold))
