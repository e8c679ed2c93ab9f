"""Online training of both models at once (Bohnet & Kuhn, section 4, "Training")."""

import itertools
import random
import time
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.checkpoint import Checkpoint
from beamparse.core.monitor import EpochReport, Run
from beamparse.core.parallel import PerThread, Workers
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.linear.learner import Correction, Learner
from beamparse.linear.packing import pack_weights, unpack_weights, zero_weights
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words
from beamparse.parsers.transition.beam import Hypothesis
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.spec import BeamSpec, CompiledSpec
from beamparse.parsers.transition.violation import TrainingBeam
from beamparse.trees.sentence import Sentence, full_dependencies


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
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: BeamConfig, run: Run
) -> BeamParser:
    """Train, and keep the averaged weights of the best epoch on dev data, or else the last."""
    spec = BeamSpec.learn(sentences, config)
    trainer = Trainer(CompiledSpec(spec), sentences, run)
    # The number of epochs may differ: no epoch depends on how many follow.
    settings = spec.model_dump_json(exclude={"config": {"epochs"}})
    checkpoint = Checkpoint(run.checkpoint, settings, itertools.chain(sentences, dev))
    record: dict[str, Any] = {"sentences": len(sentences), "words": sum(map(len, sentences))}
    record["epochs"] = 0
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
        uas, las = trainer.evaluate(averaged, dev) if dev else (None, None)
        is_best = las is None or las >= record.get("dev_las", 0)
        record["epochs"] = epoch
        if is_best:
            best = averaged
            record |= {"best_epoch": epoch} | ({"dev_uas": uas, "dev_las": las} if dev else {})
        if run.checkpoint:
            checkpoint.save(record, {**trainer.learner.state(), **pack_weights(best)})
        seconds = time.perf_counter() - started
        run.monitor.epoch_finished(EpochReport(epoch, seconds, updated, uas, las, is_best))
    return BeamParser(trainer.compiled, best, config, record)


class Trainer:
    """Searches a batch against fixed weights, then learns from its sentences in order.

    Threads share only the search, so the model does not depend on how many there are.
    """

    def __init__(self, compiled: CompiledSpec, sentences: Sequence[Sentence], run: Run) -> None:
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
        adapted = compiled.spec.columns.adapt(sentences)
        self._examples = [
            Example(compiled.hasher.encode(words), compiled.derivation(full_dependencies(each)))
            for words, each in zip(adapted, sentences, strict=True)
        ]

    def run_epoch(self, epoch: int) -> float:
        """Learn from every sentence once, and return the percentage on which gold did not win."""
        chance = random.Random(f"{self._config.seed} {epoch}")
        examples = [each._replace(dropout_seed=chance.getrandbits(64)) for each in self._examples]
        chance.shuffle(examples)
        self._run.monitor.epoch_started(epoch, self._config.epochs, len(examples))
        mistakes = 0
        with Workers(self._run.threads) as workers:
            search = workers.map if self._run.threads > 1 else map
            for start in range(0, len(examples), self._config.batch):
                batch = examples[start : start + self._config.batch]
                # Longest first, so that no thread is left alone with a long one at the end.
                batch.sort(key=lambda example: -example.words.length)
                for update in list(search(self._find_update, batch)):
                    self.learner.learn(update)
                    mistakes += update is not None
                self._run.monitor.advanced(len(batch))
        return percent(mistakes, len(examples))

    def evaluate(self, weights: Weights, dev: Sequence[Sentence]) -> tuple[float, float]:
        parser = BeamParser(self.compiled, weights, self._config, {})
        scores = AttachmentScores(default_convention(dev[0]))
        for gold, parse in zip(dev, parser.parse_all(dev, self._run.threads), strict=True):
            scores.add(gold, parse.sentence)
        return scores.total.uas, scores.total.las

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
