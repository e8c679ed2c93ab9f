"""Fitting a parser's calibration to held-out trees."""

import math
from collections.abc import Sequence

import numpy as np

from beamparse.transition.calibration import UNCALIBRATED, Calibration, Regression, Sighting
from beamparse.transition.parser import BeamParser
from beamparse.transition.stream import ArcStream
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence

# Enough for a few dozen weights, and it keeps the fit to seconds.
_MAX_WORDS = 12_000

Case = tuple[Sighting, DependencyTree]


def calibrate(parser: BeamParser, dev: Sequence[Sentence]) -> Calibration:
    if not dev:
        return UNCALIBRATED
    stream, names = ArcStream(parser, 1), parser._assembly.blueprint.labels.names
    streaming: list[Case] = []
    final: list[Case] = []
    for sentence in dev[:: math.ceil(sum(map(len, dev)) / _MAX_WORDS)]:
        gold = dependency_view(sentence)
        for word in sentence.words:
            stream._read(word)
            streaming.append((stream.sighting.only(stream.sighting.is_young), gold))
        stream.close()
        final.append((stream.sighting.only(stream.sighting.in_best), gold))
    return Calibration(streaming=_fit(streaming, names), final=_fit(final, names))


def _fit(cases: Sequence[Case], names: Sequence[str]) -> Regression | None:
    right = [
        (gold.heads[word - 1], gold.labels[word - 1]) == (head, names[label])
        for sighting, gold in cases
        for word, head, label in sighting.arcs.tolist()
    ]
    features = np.concatenate([sighting.features for sighting, _ in cases])
    labels = np.concatenate([sighting.arcs[:, 2] for sighting, _ in cases])
    return Regression.fit(features, labels, right, len(names))
