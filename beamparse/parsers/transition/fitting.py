"""Fitting a parser's calibration to held-out trees."""

import math
from collections.abc import Sequence

import numpy as np

from beamparse.parsers.transition.calibration import UNCALIBRATED, BeamArcs, Calibration, Regression
from beamparse.parsers.transition.parser import BeamParser
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence

# Enough for a few dozen weights, and it keeps the fit to seconds.
_MAX_WORDS = 12_000

Case = tuple[BeamArcs, DependencyTree]


def calibrate(parser: BeamParser, dev: Sequence[Sentence]) -> Calibration:
    if not dev:
        return UNCALIBRATED
    stream, names = parser.arc_stream(1), parser.compiled.spec.labels.names
    streaming: list[Case] = []
    final: list[Case] = []
    for sentence in dev[:: math.ceil(sum(map(len, dev)) / _MAX_WORDS)]:
        gold = dependency_view(sentence)
        for word in sentence.words:
            stream.read(word)
            streaming.append((stream.beam_arcs.only(stream.beam_arcs.is_recent), gold))
        stream.close()
        final.append((stream.beam_arcs.only(stream.beam_arcs.in_best), gold))
    return Calibration(streaming=_fit(streaming, names), final=_fit(final, names))


def _fit(cases: Sequence[Case], names: Sequence[str]) -> Regression | None:
    right = [
        (gold.heads[word - 1], gold.labels[word - 1]) == (head, names[label])
        for beam_arcs, gold in cases
        for word, head, label in beam_arcs.arcs.tolist()
    ]
    features = np.concatenate([beam_arcs.features for beam_arcs, _ in cases])
    labels = np.concatenate([beam_arcs.arcs[:, 2] for beam_arcs, _ in cases])
    return Regression.fit(features, labels, right, len(names))
