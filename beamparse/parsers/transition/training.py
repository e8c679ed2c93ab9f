"""Online training of both models at once (Bohnet & Kuhn, section 4)."""

import itertools
import random
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parallel import PerThread, Workers, ordered_map
from beamparse.core.parse import Parse
from beamparse.core.rereading import WINDOW
from beamparse.core.training import Checkpoint, ParserTask, Run
from beamparse.evaluation.attachment import AttachmentScores, percent
from beamparse.evaluation.scores import attachment_scores, epoch_report, note_epoch
from beamparse.linear.learner import (
    Correction,
    Learner,
    coarsened,
    going_on,
    pack_weights,
    unpack_weights,
    widened,
    zero_weights,
)
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words
from beamparse.parsers.transition.beam import Hypothesis
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.prefixes import PLACEHOLDER, prefix_tree
from beamparse.parsers.transition.spec import BeamSpec, CompiledSpec
from beamparse.parsers.transition.violation import TrainingBeam
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import NO_HEAD
from beamparse.trees.sentence import Sentence, full_dependencies, source_of, with_tree, word_count
from beamparse.trees.words import Reading

_EPOCHS_ON_WHOLE_TREES = 2
_SAMPLE = 300


class Example(NamedTuple):
    words: Words
    moves: NDArray[np.intc]
    task: int
    readings: Sequence[Reading] = ()
    dropout_seed: int = 0


def error(gold: Hypothesis, rival: Hypothesis) -> float:
    """Count attachment errors and label errors, each as a half. This is the paper's e.

    Two derivations can part before their arcs differ, and that counts as one error too.
    """
    pairs = zip(gold.heads + gold.labels, rival.heads + rival.labels, strict=True)
    return 0.5 * max(1, sum(ours != theirs for ours, theirs in pairs))


def train_weights(tasks: Sequence[ParserTask], config: BeamConfig, run: Run) -> list[BeamParser]:
    """Train a parser for each task, all on one table of weights.

    Those are the averaged ones of the best epoch on dev data, or else of the last.
    """
    trainer = Trainer(tasks, config, run)
    spec, learner = trainer.compiled[0].spec, trainer.learner
    every_sentence = (it for task in tasks for it in (*task.sentences, *task.dev))
    checkpoint = Checkpoint(run.checkpoint, trainer.fingerprint(), every_sentence)
    # The first record is that of all tasks together.
    progress: dict[str, Any] = {"records": [{"epochs": 0} for _ in range(1 + len(tasks))]}
    progress |= {"seen": 0, "mistakes": 0}
    best = None
    if (saved := checkpoint.load()) and _epochs_begun(saved[0]) <= config.epochs:
        progress, arrays = saved
        learner.restore(arrays)
        best = unpack_weights(arrays, spec.table_bits, learner.weights.row_width)
        run.monitor.resumed(progress["records"][0]["epochs"], progress["seen"])

    def save() -> None:
        checkpoint.save(progress, {**learner.state(), **pack_weights(best or learner.averaged())})

    for epoch in range(progress["records"][0]["epochs"] + 1, config.epochs + 1):
        started = time.perf_counter()
        for seen, mistakes in trainer.run_epoch(epoch, skipped=progress["seen"]):
            progress["seen"] += seen
            progress["mistakes"] += mistakes
            if checkpoint.is_due() and trainer.resumes_inside_epochs:
                save()
        updated = percent(progress["mistakes"], progress["seen"])
        progress |= {"seen": 0, "mistakes": 0}
        averaged = learner.averaged()
        scores = trainer.evaluate(averaged)
        is_best = note_epoch(progress["records"], epoch, scores)
        best = averaged if is_best else best
        # An initial model's table may take longer to write than a few sentences take to learn.
        if run.checkpoint and (not trainer.goes_on or checkpoint.is_due()):
            save()
        seconds = time.perf_counter() - started
        run.monitor.epoch_finished(epoch_report(epoch, seconds, updated, scores, is_best))
    weights = coarsened(best or learner.averaged(), config.weight_bits)
    return [
        BeamParser(compiled, weights, config, _sizes(task, record))
        for compiled, task, record in zip(
            trainer.compiled, tasks, progress["records"][1:], strict=True
        )
    ]


def _parsed(parser: BeamParser, batch: Batch, *, is_tagged: bool) -> list[Parse]:
    batch.is_tagged = is_tagged
    return parser.parse_batch(batch)


def _epochs_begun(progress: dict[str, Any]) -> int:
    return int(progress["records"][0]["epochs"] + bool(progress["seen"]))


def _sizes(task: ParserTask, record: dict[str, Any]) -> dict[str, Any]:
    sizes = {"sentences": len(task.sentences), "words": word_count(task.sentences), "epochs": 0}
    return sizes | ({"distilled_words": task.distilled.words} if task.distilled else {}) | record


class Trainer:
    """Searches a batch against fixed weights, then learns from its sentences in order.

    Threads share only the search, so the model does not depend on how many there are.
    """

    def __init__(self, tasks: Sequence[ParserTask], config: BeamConfig, run: Run) -> None:
        self._tasks, self._config, self._run = tasks, config, run
        initial = [it.initial if isinstance(it.initial, BeamParser) else None for it in tasks]
        specs = BeamSpec.learn(tasks, config, [it.compiled.spec if it else None for it in initial])
        self.compiled = list(map(CompiledSpec, specs))
        start, width = next(filter(None, initial), None), self.compiled[0].row_width
        self.goes_on = start is not None
        self._known_labels = len((start.compiled.spec if start else specs[0]).labels.names)
        if start:
            words = sum(word_count(task.sentences) for task in tasks)
            self.learner = going_on(start.weights, width, self._error_rate(start.weights), words)
        else:
            self.learner = Learner(zero_weights(specs[0].table_bits, width))
        self._beams = [
            PerThread(partial(it.beam, TrainingBeam, self.learner.weights, config, config.dropout))
            for it in self.compiled
        ]
        self._examples = [self._examples_of(n, task.sentences) for n, task in enumerate(tasks)]
        self._partial = [
            [each for each in task.sentences if not self._is_whole(number, each)]
            for number, task in enumerate(tasks)
        ]
        more = tasks[0].distilled
        self._distilled = more.then(partial(self._examples_of, 0)) if more else None
        # Partial trees are completed by the weights of the epoch's start, which are then gone.
        self.resumes_inside_epochs = not any(self._partial)

    def fingerprint(self) -> str:
        """Return what changes with anything but the sentences that could change the model."""
        # The number of epochs may differ, unless it decides how much distilled text each one gets.
        facts: list[object] = [
            each.spec.model_dump_json(exclude={"config": {"epochs"}}) for each in self.compiled
        ]
        facts += [(len(it.sentences), len(it.dev), it.membership) for it in self._tasks]
        if more := self._distilled:
            facts += more.fingerprint, more.passes, self._config.epochs
        if self.goes_on:
            facts.append(zlib.crc32(self.learner.weights.values.data))
        return repr(facts)

    def run_epoch(self, epoch: int, skipped: int) -> Iterator[tuple[int, int]]:
        """Learn from all but the first `skipped` sentences of an epoch.

        After each batch, yield its size and the number of its sentences on which gold did not win.
        """
        rng, epochs = random.Random(f"{self._config.seed} {epoch}"), self._config.epochs
        own = []
        for number, task in enumerate(self._tasks):
            whole = [*self._examples[number], *self._completed(number, epoch)]
            own += task.membership.sampled([*whole, *self._prefixes(number, rng)], rng)
        own = [each._replace(dropout_seed=rng.getrandbits(64)) for each in own]
        rng.shuffle(own)
        examples, words = iter(own), sum(each.words.length for each in own)
        if more := self._distilled:
            mixed = more.mixed_into(own, epoch, epochs)
            examples = (each._replace(dropout_seed=rng.getrandbits(64)) for each in mixed)
            words += round(more.words * more.passes / epochs)
        words -= sum(each.words.length for each in itertools.islice(examples, skipped))
        self._run.monitor.epoch_started(epoch, epochs, words)
        with Workers(self._run.threads) as workers:
            search = workers.map if self._run.threads > 1 else map
            while batch := list(itertools.islice(examples, self._config.batch)):
                # Longest first, so that no thread is left alone with a long one at the end.
                batch.sort(key=lambda example: -example.words.length)
                updates = list(search(self._find_update, batch))
                for update in updates:
                    self.learner.learn(update)
                yield len(batch), len(batch) - updates.count(None)
                self._run.monitor.advanced(sum(each.words.length for each in batch))

    def evaluate(self, weights: Weights) -> list[AttachmentScores | None]:
        found: list[AttachmentScores | None] = []
        for compiled, task in zip(self.compiled, self._tasks, strict=True):
            parser = BeamParser(compiled, weights, self._config, {})
            parse = partial(_parsed, parser, is_tagged=task.is_tagged)
            batches = parser.map_batches(parse, task.dev, self._run.threads)
            parses = itertools.chain.from_iterable(batches)
            found.append(attachment_scores(task.dev, parses, task.sentences))
        return found

    def _error_rate(self, weights: Weights) -> float:
        """Estimate how many arcs of the worst treebank these weights get wrong."""
        as_they_are, rates = widened(weights, self.compiled[0].row_width), []
        for compiled, task in zip(self.compiled, self._tasks, strict=True):
            if task.membership.is_newcomer:
                continue
            sample = task.sentences[:: len(task.sentences) // _SAMPLE + 1]
            parser = BeamParser(compiled, as_they_are, self._config, {})
            scores = attachment_scores(sample, parser.parse_all(sample, self._run.threads))
            rates.append(1 - scores.total.las / 100 if scores else 0)
        return max(rates, default=0)

    def _is_whole(self, task: int, sentence: Sentence) -> bool:
        tree, known = dependency_view(sentence), self.compiled[task].label_numbers.keys()
        return NO_HEAD not in tree.heads and known >= set(tree.labels)

    def _examples_of(self, task: int, offered: Iterable[Sentence]) -> list[Example]:
        compiled, sentences = (
            self.compiled[task],
            [it for it in offered if self._is_whole(task, it)],
        )
        adapted = compiled.spec.columns.adapt([each.words for each in sentences])
        moves = (compiled.derivation(full_dependencies(each)) for each in sentences)
        readings = (source_of(each).readings for each in sentences)
        return [
            Example(compiled.encode(words, others), own, task, others)
            for words, own, others in zip(adapted, moves, readings, strict=True)
        ]

    def _prefixes(self, task: int, rng: random.Random) -> Iterator[Example]:
        """Break sentences off at random, so that the model learns what a placeholder means."""
        if not self._config.prefixes:
            return
        compiled, sentences = self.compiled[task], self._tasks[task].sentences
        whole = [it for it in sentences if len(it) > 1 and self._is_whole(task, it)]
        count = round(self._config.prefixes * len(whole))
        for each in rng.choices(whole, k=count) if whole else ():
            length = rng.randrange(1, min(len(each), WINDOW + 1))
            words = (*compiled.spec.columns.adapt_quietly(each.words)[:length], PLACEHOLDER)
            readings = [it for it in source_of(each).readings if it.position <= length]
            moves = compiled.derivation(prefix_tree(full_dependencies(each), length))
            yield Example(compiled.encode(words, readings), moves, task, readings)

    def _completed(self, task: int, epoch: int) -> list[Example]:
        """Fill the gaps in partial trees with the model's own choices, once it has learned some."""
        gapped, whole = self._partial[task], self._examples[task]
        is_early = epoch <= min(_EPOCHS_ON_WHOLE_TREES, self._config.epochs - 1)
        if not gapped or (is_early and not self.goes_on and len(whole) > len(gapped) / 10):
            return []
        parser = BeamParser(self.compiled[task], self.learner.averaged(), self._config, {})
        trees = ordered_map(parser.completed_tree, Batch.of(gapped).each(), self._run.threads)
        return self._examples_of(task, map(with_tree, gapped, trees))

    def _find_update(self, example: Example) -> Correction | None:
        beam = self._beams[example.task].get()
        early = self._config.update == "early"
        chosen = [number for number, it in enumerate(example.readings) if it.is_gold]
        found = beam.violation(
            example.words, example.moves, early, self._config.cost, example.dropout_seed, chosen
        )
        if found is None:
            return None
        gold, rival, difference = found
        pairs = zip(gold.labels, rival.labels, strict=True)
        is_novel = any(ours != theirs and ours >= self._known_labels for ours, theirs in pairs)
        place = self._tasks[example.task].membership
        # The tagger's scores are not learned, so the weights must make up for them.
        ours, theirs = (sum(example.readings[n].gap for n in it.alternatives) for it in found[:2])
        loss = error(gold, rival) + ours - theirs
        return Correction(difference, loss, place.own_rate, is_novel or place.is_newcomer)
