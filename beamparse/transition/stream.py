"""Arcs as they become valid enough, and fitting that validity to held-out trees."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from beamparse.errors import warn
from beamparse.scorer import Parse
from beamparse.streaming import Arc, Piece, Stream
from beamparse.transition.calibration import ArcHistory, Calibration, Regression, Sighting
from beamparse.transition.incremental import IncrementalBeam
from beamparse.transition.parser import BeamParser
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import Sentence, Word
from beamparse.validity import passes

# More changes the fit by less than it costs in training time.
_CALIBRATION_WORDS = 12_000


class ArcStream(Stream):
    def __init__(self, parser: BeamParser, threshold: float) -> None:
        super().__init__(threshold)
        self._parser, self._assembly = parser, parser._assembly
        self._beam = self._assembly.beam(IncrementalBeam, parser._weights, parser._config)
        self._adapted: list[Word] = []
        self._history = ArcHistory()
        self._sighting: Sighting

    def _advance(self) -> tuple[float | None, bool]:
        if len(self._words) == 1:
            self._adapted, self._history = [], ArcHistory()
        self._adapted.append(self._assembly.blueprint.columns.adapt_word(self._words[-1]))
        self._beam.read(self._assembly.encoder.encode(self._adapted), self._assembly.lookahead)
        self._sighting = self._history.observe(*self._beam.arcs())
        return None, False

    def _pieces(self, threshold: float | None) -> Sequence[Piece]:
        """At most one arc a word. After `close`, those of the final beam."""
        calibration, sighting = self._parser._calibration, self._sighting
        regression = calibration.streaming if self._words else calibration.final
        chances = regression.chances(sighting) if regression else sighting.features[:, 0]
        names, best = self._assembly.blueprint.labels.names, {}
        order = np.argsort(chances, kind="stable")
        rows = zip(
            sighting.arcs[order].tolist(),
            chances[order].tolist(),
            sighting.in_best[order].tolist(),
            strict=True,
        )
        for (word, head, label), chance, in_best in rows:
            if in_best if threshold is None else passes(chance, threshold):
                best[word] = Arc(word, head, names[label], min(chance, 1))
        return [best[word] for word in sorted(best)]

    def _finish(self, sentence: Sentence) -> Parse:
        self._assembly.blueprint.columns.adapt([sentence])  # For its warnings.
        parse = self._parser._parse_of(sentence, self._beam.close())
        self._sighting, self._words = self._history.observe(*self._beam.arcs()), []
        return replace(parse, confidences=tuple(arc.validity for arc in self._pieces(None)))

    def _right_pieces(self, gold: Sentence) -> frozenset[Hashable]:
        tree = dependency_view(gold)
        arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
        return frozenset(Arc(word, head, label, 1) for word, (head, label) in arcs)


def open_stream(parser: BeamParser, threshold: float) -> ArcStream:
    if parser._calibration.final is None:
        warn("validity is the bare share of the beam; train with enough --dev data to calibrate it")
    return ArcStream(parser, threshold)


def calibrate(parser: BeamParser, dev: Sequence[Sentence]) -> Calibration:
    stream, names = ArcStream(parser, 1), parser._assembly.blueprint.labels.names
    streaming: list[tuple[Sighting, Sentence]] = []
    final = []
    for sentence in dev[:: -(-sum(map(len, dev)) // _CALIBRATION_WORDS)]:
        for word in sentence.words:
            stream._words.append(word)
            stream._advance()
            streaming.append((_only(stream._sighting, stream._sighting.is_young), sentence))
        stream.close()
        final.append((_only(stream._sighting, stream._sighting.in_best), sentence))

    def fit(cases: list[tuple[Sighting, Sentence]]) -> Regression | None:
        right = [
            (tree.heads[word - 1], tree.labels[word - 1]) == (head, names[label])
            for sighting, tree in ((each, dependency_view(gold)) for each, gold in cases)
            for word, head, label in sighting.arcs.tolist()
        ]
        features = np.concatenate([sighting.features for sighting, _ in cases])
        labels = np.concatenate([sighting.arcs[:, 2] for sighting, _ in cases])
        return Regression.fit(features, labels, right, len(names))

    return Calibration(streaming=fit(streaming), final=fit(final))


def _only(sighting: Sighting, chosen: np.typing.NDArray[np.bool_]) -> Sighting:
    return Sighting._make(column[chosen] for column in sighting)
