"""Online training of both models at once (Bohnet & Kuhn, section 4), and then calibration."""

import itertools
import math
import random
import time
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parallel import PerThread, Workers, ordered_map
from beamparse.core.training import Checkpoint, Distilled, Run
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.evaluation.scores import epoch_report, note_epoch
from beamparse.linear.learner import (
    Correction,
    Learner,
    coarsened,
    pack_weights,
    unpack_weights,
    zero_weights,
)
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words
from beamparse.parsers.transition.beam import Hypothesis
from beamparse.parsers.transition.calibration import UNCALIBRATED, BeamArcs, Calibration, Regression
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.spec import BeamSpec, CompiledSpec
from beamparse.parsers.transition.violation import TrainingBeam
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import NO_HEAD, DependencyTree
from beamparse.trees.sentence import Sentence, full_dependencies, with_tree

_EPOCHS_ON_WHOLE_TREES = 2


class Example(NamedTuple):
    words: Words
    moves: NDArray[np.intc]
    dropout_seed: int = 0


def error(gold: Hypothesis, rival: Hypothesis) -> float:
    """Count attachment errors and label errors, each as a half. This is the paper's e.

    Two derivations can part before their arcs differ, and that counts as one error too.
    """
    pairs = zip(gold.heads + gold.labels, rival.heads + rival.labels, strict=True)
    return 0.5 * max(1, sum(ours != theirs for ours, theirs in pairs))


def train_weights(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence],
    config: BeamConfig,
    run: Run,
    distilled: Distilled[Sentence] | None = None,
) -> BeamParser:
    """Train, and keep the averaged weights of the best epoch on dev data, or else the last."""
    spec = BeamSpec.learn(sentences, config, distilled.words if distilled else 0)
    trainer = Trainer(CompiledSpec(spec), sentences, run, distilled)
    # The number of epochs may differ, unless it decides how much distilled text each one gets.
    settings = spec.model_dump_json(exclude={"config": {"epochs"}})
    settings += f"{distilled.fingerprint} {distilled.passes} {config.epochs}" if distilled else ""
    checkpoint = Checkpoint(run.checkpoint, settings, itertools.chain(sentences, dev))
    record: dict[str, Any] = {"sentences": len(sentences), "words": sum(map(len, sentences))}
    record |= {"epochs": 0} | ({"distilled_words": distilled.words} if distilled else {})
    best = trainer.learner.weights
    if (saved := checkpoint.load()) and saved[0]["epochs"] <= config.epochs:
        record, arrays = saved
        trainer.learner.restore(arrays)
        best = unpack_weights(arrays, spec.table_bits, trainer.compiled.row_width)
        run.monitor.resumed(record["epochs"])
    for epoch in range(record["epochs"] + 1, config.epochs + 1):
        started = time.perf_counter()
        updated = trainer.run_epoch(epoch)
        averaged = trainer.learner.averaged()
        scores = trainer.evaluate(averaged, dev) if dev else None
        is_best = note_epoch(record, epoch, scores)
        best = averaged if is_best else best
        if run.checkpoint:
            checkpoint.save(record, {**trainer.learner.state(), **pack_weights(best)})
        seconds = time.perf_counter() - started
        run.monitor.epoch_finished(epoch_report(epoch, seconds, updated, scores, is_best))
    return BeamParser(trainer.compiled, coarsened(best, config.weight_bits), config, record)


class Trainer:
    """Searches a batch against fixed weights, then learns from its sentences in order.

    Threads share only the search, so the model does not depend on how many there are.
    """

    def __init__(
        self,
        compiled: CompiledSpec,
        sentences: Sequence[Sentence],
        run: Run,
        distilled: Distilled[Sentence] | None = None,
    ) -> None:
        self.compiled = compiled
        self.learner = Learner(zero_weights(compiled.spec.table_bits, compiled.row_width))
        self._config = compiled.spec.config
        self._run = run
        self._beams = PerThread(
            partial(
                compiled.beam,
                TrainingBeam,
                self.learner.weights,
                self._config,
                self._config.dropout,
            )
        )
        self._examples = self._examples_of(sentences)
        self._partial = list(itertools.filterfalse(self._is_whole, sentences))
        self._distilled = distilled.then(self._examples_of) if distilled else None

    def run_epoch(self, epoch: int) -> float:
        """Learn from every sentence once, and return the percentage on which gold did not win."""
        rng, epochs = random.Random(f"{self._config.seed} {epoch}"), self._config.epochs
        own = [*self._examples, *self._completed(epoch)]
        own = [each._replace(dropout_seed=rng.getrandbits(64)) for each in own]
        rng.shuffle(own)
        examples, words = iter(own), sum(each.words.length for each in own)
        if more := self._distilled:
            mixed = more.mixed_into(own, epoch, epochs)
            examples = (each._replace(dropout_seed=rng.getrandbits(64)) for each in mixed)
            words += round(more.words * more.passes / epochs)
        self._run.monitor.epoch_started(epoch, epochs, words)
        mistakes = seen = 0
        with Workers(self._run.threads) as workers:
            search = workers.map if self._run.threads > 1 else map
            while batch := list(itertools.islice(examples, self._config.batch)):
                # Longest first, so that no thread is left alone with a long one at the end.
                batch.sort(key=lambda example: -example.words.length)
                for update in list(search(self._find_update, batch)):
                    self.learner.learn(update)
                    mistakes, seen = mistakes + (update is not None), seen + 1
                self._run.monitor.advanced(sum(each.words.length for each in batch))
        return percent(mistakes, seen)

    def evaluate(self, weights: Weights, dev: Sequence[Sentence]) -> AttachmentScores:
        parser = BeamParser(self.compiled, weights, self._config, {})
        scores = AttachmentScores(default_convention(dev[0]))
        for gold, parse in zip(dev, parser.parse_all(dev, self._run.threads), strict=True):
            scores.add(gold, parse.sentence)
        return scores

    def _is_whole(self, sentence: Sentence) -> bool:
        tree = dependency_view(sentence)
        return NO_HEAD not in tree.heads and self.compiled.label_numbers.keys() >= set(tree.labels)

    def _examples_of(self, offered: Iterable[Sentence]) -> list[Example]:
        compiled, sentences = self.compiled, list(filter(self._is_whole, offered))
        adapted = compiled.spec.columns.adapt([each.words for each in sentences])
        return [
            Example(compiled.hasher.encode(words), compiled.derivation(full_dependencies(each)))
            for words, each in zip(adapted, sentences, strict=True)
        ]

    def _completed(self, epoch: int) -> list[Example]:
        """Fill the gaps in partial trees with the model's own choices, once it has learned some."""
        is_early = epoch <= min(_EPOCHS_ON_WHOLE_TREES, self._config.epochs - 1)
        if not self._partial or (is_early and len(self._examples) > len(self._partial) / 10):
            return []
        parser = BeamParser(self.compiled, self.learner.averaged(), self._config, {})
        trees = ordered_map(
            parser.completed_tree, Batch.of(self._partial).each(), self._run.threads
        )
        completed = map(with_tree, self._partial, trees)
        return self._examples_of(completed)

    def _find_update(self, example: Example) -> Correction | None:
        beam = self._beams.get()
        early = self._config.update == "early"
        found = beam.violation(
            example.words, example.moves, early, self._config.cost, example.dropout_seed
        )
        if found is None:
            return None
        gold, rival, difference = found
        return Correction(difference, error(gold, rival))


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
