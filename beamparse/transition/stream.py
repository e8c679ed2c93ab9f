"""Arcs as they become valid enough."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from beamparse.errors import warn
from beamparse.scorer import Parse
from beamparse.streaming import Arc, Piece, Stream
from beamparse.transition.calibration import ArcHistory, Regression, Sighting
from beamparse.transition.incremental import IncrementalBeam
from beamparse.transition.parser import BeamParser
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word
from beamparse.validity import lowest_passing


class ArcStream(Stream):
    def __init__(self, parser: BeamParser, threshold: float) -> None:
        super().__init__(threshold)
        self._parser, self._assembly = parser, parser._assembly
        self._beam = self._assembly.beam(IncrementalBeam, parser._weights, parser._config)
        self._adapted: list[Word] = []
        self._history = ArcHistory()
        self.sighting: Sighting
        """The arcs in the beam after the last word or, once it is closed, at the end."""
        self._regression: Regression | None = None

    def _advance(self) -> tuple[float | None, bool]:
        if len(self._words) == 1:
            self._adapted, self._history = [], ArcHistory()
            self._regression = self._parser._calibration.streaming
        self._adapted.append(self._assembly.blueprint.columns.adapt_last(self._words))
        self._beam.read(self._assembly.encoder.encode(self._adapted), self._assembly.lookahead)
        self.sighting = self._history.observe(*self._beam.arcs())
        return None, False

    def _pieces(self, threshold: float | None) -> Sequence[Piece]:
        """At most one arc a word."""
        sighting, names = self.sighting, self._assembly.blueprint.labels.names
        chances = (
            self._regression.chances(sighting) if self._regression else sighting.features[:, 0]
        )
        chosen = np.flatnonzero(
            sighting.in_best if threshold is None else chances >= lowest_passing(threshold)
        )
        best = {}
        for index in chosen[np.argsort(chances[chosen], kind="stable")]:
            word, head, label = sighting.arcs[index].tolist()
            best[word] = Arc(word, head, names[label], min(float(chances[index]), 1))
        return [best[word] for word in sorted(best)]

    def _finish(self, sentence: Sentence) -> Parse:
        self._assembly.blueprint.columns.adapt([sentence])  # For its warnings.
        parse = self._parser._parse_of(sentence, self._beam.close())
        self.sighting = self._history.observe(*self._beam.arcs())
        self._regression = self._parser._calibration.final
        return replace(parse, confidences=tuple(arc.validity for arc in self._pieces(None)))

    def _right_pieces(self, gold: Sentence) -> frozenset[Hashable]:
        tree = dependency_view(gold)
        arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
        return frozenset(Arc(word, head, label, 1) for word, (head, label) in arcs)


def open_stream(parser: BeamParser, threshold: float) -> ArcStream:
    if parser._calibration.final is None:
        warn("validity is the bare share of the beam; train with enough --dev data to calibrate it")
    return ArcStream(parser, threshold)
