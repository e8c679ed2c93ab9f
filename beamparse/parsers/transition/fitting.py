"""Fitting a parser's confidences on sentences that it, or one like it, has not learned from."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamparse.core.rereading import Tagging
from beamparse.core.training import ParserTask, Run
from beamparse.errors import collected_warnings
from beamparse.evaluation.schemes import Usage, heads_differ
from beamparse.parsers.transition.calibration import BeamArcs, Calibration, Regression
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.training import train_weights
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, thinned, word_count
from beamparse.trees.words import untagged

# Enough for a few dozen weights, and it keeps the fit to seconds.
_DEV_WORDS, _HELD_OUT_WORDS = 12_000, 4000
# Fewer words than this do not make enough mistakes to fit on.
_FEWEST_WORDS = 400
_FOLDS = 5
# A fold's parser only has to make typical mistakes, and so need not train as long as the real one.
# On a few sentences it does, or its mistakes would be far more.
_FOLD_EPOCHS, _FEWEST_FOLD_WORDS, _FOLD_WORDS = 4, 25_000, 200_000


class _Cases(NamedTuple):
    """Arcs of the beam at one time, each with its features and label, and whether it is right."""

    streaming: list[tuple[BeamArcs, list[bool]]]
    final: list[tuple[BeamArcs, list[bool]]]

    def add(
        self, parser: BeamParser, sentences: Sequence[Sentence], names: Sequence[str] = ()
    ) -> None:
        """`names` are the labels of the parser that is to be calibrated, if that is another."""
        stream, own = parser.arc_stream(1), parser.compiled.spec.labels.names
        numbers = np.array([names.index(label) if label in names else 0 for label in own])

        def judged(chosen: BeamArcs, gold: DependencyTree) -> tuple[BeamArcs, list[bool]]:
            chosen, right = chosen.judged(gold, own)
            if names:
                chosen.arcs[:, 2] = numbers[chosen.arcs[:, 2]]
            return chosen, right

        for sentence in sentences:
            gold = dependency_view(sentence)
            stream.foresee(sentence)
            for word in sentence.words:
                stream.read(word)
                self.streaming.append(
                    judged(stream.beam_arcs.only(stream.beam_arcs.is_recent), gold)
                )
            stream.parse(sentence)
            self.final.append(judged(stream.beam_arcs.only(stream.beam_arcs.in_best), gold))

    def fitted(self, label_count: int) -> Calibration:
        streaming, final = (_regression(each, label_count) for each in self)
        return Calibration(streaming=streaming, final=final)


def calibrations(
    parsers: Sequence[BeamParser], tasks: Sequence[ParserTask], config: BeamConfig, run: Run
) -> list[Calibration]:
    """Fit each on its dev data. Failing that it keeps its initial one, or gets one for all."""
    names, pooled, found = parsers[0].compiled.spec.labels.names, _Cases([], []), []
    for parser, task in zip(parsers, tasks, strict=True):
        own = _Cases([], [])
        if not heads_differ(Usage.of(task.sentences), Usage.of(task.dev)):
            own.add(parser, thinned(task.dev, _DEV_WORDS))
        found.append(own.fitted(len(names)))
        if not found[-1].final and isinstance(task.initial, BeamParser) and task.is_same_language:
            found[-1] = task.initial.calibration.for_labels(len(names))
        if len(pooled.streaming) < _DEV_WORDS:
            pooled.streaming.extend(own.streaming)
            pooled.final.extend(own.final)
    if all(each.final for each in found):
        return found
    shared = pooled.fitted(len(names))
    if not shared.final and sum(word_count(task.sentences) for task in tasks) >= _FEWEST_WORDS:
        run.monitor.noted("calibrating confidences on folds of the training data")
        with collected_warnings():  # They were given for the whole data.
            _add_folds(pooled, tasks, config, names, Run(run.threads))
        shared = pooled.fitted(len(names))
    return [each if each.final else shared for each in found]


def calibrated_for_prefixes(
    parser: BeamParser, tagging: Tagging, dev: Sequence[Sentence], *, has_tagger: bool
) -> BeamParser:
    """This comes last in training, since the tagger's mistakes on a prefix are a large part."""
    beam, cases = parser.prefix_beam(tagging), list[tuple[BeamArcs, list[bool]]]()
    for gold in thinned(dev, _HELD_OUT_WORDS):
        cases += beam.cases(gold, untagged(gold.words) if has_tagger else gold.words)
    fitted = _regression(cases, len(parser.compiled.spec.labels.names))
    update = {"prefix": fitted or parser.calibration.prefix}
    return parser.calibrated(parser.calibration.model_copy(update=update))


def _add_folds(
    cases: _Cases, tasks: Sequence[ParserTask], config: BeamConfig, names: Sequence[str], run: Run
) -> None:
    """Hold out one stretch of each treebank after the other, until there are enough cases."""
    words = sum(word_count(task.sentences) for task in tasks)
    folds = max(_FOLDS, words // _HELD_OUT_WORDS)
    enough = max(_FOLD_EPOCHS, _FEWEST_FOLD_WORDS // words)
    epochs = min(config.epochs, enough, math.ceil(_FOLD_WORDS / words))
    for fold in range(_FOLDS):
        rest, held_out = [], []
        for task in tasks:
            start, end = (len(task.sentences) * it // folds for it in (fold, fold + 1))
            kept = [*task.sentences[:start], *task.sentences[end:]]
            held_out.append(task.sentences[start:end] if kept else ())
            rest.append(task._replace(sentences=kept or task.sentences, dev=(), distilled=None))
        parsers = train_weights(rest, config.changed({"epochs": epochs}), run)
        for parser, sentences in zip(parsers, held_out, strict=True):
            cases.add(parser, sentences, names)
        if len(cases.streaming) >= 0.9 * _HELD_OUT_WORDS:
            break


def _regression(
    cases: Sequence[tuple[BeamArcs, list[bool]]], label_count: int
) -> Regression | None:
    if not cases:
        return None
    features = np.concatenate([beam_arcs.features for beam_arcs, _ in cases])
    labels = np.concatenate([beam_arcs.arcs[:, 2] for beam_arcs, _ in cases])
    return Regression.fit(features, labels, [it for _, own in cases for it in own], label_count)
