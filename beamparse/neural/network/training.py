"""Training a network from its first epoch to its best, with checkpoints, and its calibration."""

import itertools
import math
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression

from beamparse.core.parse import Parse
from beamparse.core.storage import Arrays, Contents, checksum
from beamparse.core.training import Checkpoint, Monitor, Run
from beamparse.evaluation.attachment import percent
from beamparse.evaluation.scores import attachment_scores, epoch_report, note_epoch
from beamparse.neural.examples import (
    EncoderHyperparameters,
    EncoderTask,
    Example,
    examples_of,
    letter_examples,
    partly_joined,
)
from beamparse.neural.inputs import NetworkSpec, log_odds
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.building import continued_network, new_network
from beamparse.neural.network.export import check_exportable
from beamparse.neural.network.layers import device_named
from beamparse.neural.network.recovery import EarlierNetwork
from beamparse.neural.network.trainer import Trainer
from beamparse.neural.pieces import input_for
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import NO_HEAD, ROOT, DependencyTree
from beamparse.trees.sentence import Sentence, thinned, word_count
from beamparse.trees.words import untagged

_DEV_WORDS, _DEV_WORDS_IN_ALL = 12_000, 60_000
_WORDS_PER_STEP = (100_000, 300), (1_000_000, 500), (math.inf, 700)
_NEW_LAYERS_RATE, _WORDS_FOR_WHOLE_RATE = 2e-3, 3000
# Without dev data, a tenth of the sentences, up to this many words, waits until this share of the
# epochs is over. Confidences are fitted on them then, and after that they are learned from too.
_HELD_OUT_WORDS, _HELD_OUT_UNTIL = 2000, 0.7
_FEWEST_ERRORS = 10
_EPOCH_NOT_BEGUN = {"steps": 0, "seen": 0, "mistakes": 0}
# The first steps are slow, and say little about the rest.
_SECONDS_BEFORE_TIMING, _SECONDS_OF_TIMING = 5, 20


def train(
    tasks: Sequence[EncoderTask],
    settings: EncoderHyperparameters,
    device: str,
    run: Run,
    earlier: EarlierNetwork | None,
) -> tuple[Network, dict[str, Any]]:
    """Return the network of the best epoch on dev data, or else the last, and its `progress`."""
    with _torch_settings(run.threads, settings.seed):
        if earlier:
            network = continued_network(tasks, earlier, settings)
        else:
            network = new_network(tasks, settings)
            check_exportable(network)
        training = _Training(network.to(device_named(device)), tasks, settings, run, earlier)
        training.run()
        return network.cpu().eval(), training.progress


class _Training:
    def __init__(
        self,
        network: Network,
        tasks: Sequence[EncoderTask],
        settings: EncoderHyperparameters,
        run: Run,
        earlier: EarlierNetwork | None,
    ) -> None:
        self._tasks, self._settings, self._run = tasks, settings, run
        self._words = round(sum(it.membership.repeats * word_count(it.sentences) for it in tasks))
        self._epochs, rates = _schedule(settings, network, self._words, earlier)
        texts = list(filter(None, (task.distilled for task in tasks)))
        self._words += round(sum(it.words * it.passes for it in texts) / self._epochs)
        step = next(size for words, size in _WORDS_PER_STEP if self._words < words)
        tags = {task.membership.name: task.tags for task in tasks}
        self._trainer = Trainer(network, input_for(network.spec), rates, step, tags)
        self._examples = [list(examples_of(task, network.spec)) for task in tasks]
        self._letters = [list(letter_examples(task)) for task in tasks]
        share = min(_DEV_WORDS, _DEV_WORDS_IN_ALL // len(tasks))
        self._dev = [thinned(task.dev, share) for task in tasks]
        self._dev_spans = [
            list(examples_of(task._replace(sentences=dev, tags=()), network.spec))
            if task.has_spans
            else []
            for task, dev in zip(tasks, self._dev, strict=True)
        ]
        self._dev = [() if task.phrases else it for task, it in zip(tasks, self._dev, strict=True)]
        self._held_until = 0
        if not any(self._dev) and not (earlier and earlier.is_same_language):
            self._held_until = round(_HELD_OUT_UNTIL * self._epochs) % self._epochs
        facts: list[object] = [
            settings,
            *((it.runs_on, len(it.dev), it.membership[:2]) for it in tasks),
            *((it.fingerprint, it.passes) for it in texts),
        ]
        facts += (
            [checksum(Contents({}, earlier.runner.arrays))] if earlier and run.checkpoint else []
        )
        sentences = (each for task in tasks for each in (*task.sentences, *task.dev))
        self._checkpoint = Checkpoint(run.checkpoint, repr(facts), sentences)
        self._best: Arrays = self._trainer.weights()
        self.progress: dict[str, Any] = {
            "records": [{"epochs": 0} for _ in range(1 + len(tasks))],
            "calibration": None,
        } | _EPOCH_NOT_BEGUN
        """The records of all tasks together and of each, and how far the present epoch is."""

    def run(self) -> None:
        self._resume()
        monitor, progress, epochs = self._run.monitor, self.progress, self._epochs
        clock = _Clock(monitor, (epochs - progress["records"][0]["epochs"]) * self._words)
        for epoch in range(progress["records"][0]["epochs"] + 1, epochs + 1):
            started, rng = time.perf_counter(), random.Random(f"{self._settings.seed} {epoch}")
            monitor.epoch_started(epoch, epochs, self._words)
            shown, span = self._shown(epoch, rng), ((epoch - 1) / epochs, epoch / epochs)
            for step in self._trainer.run_epoch(shown, span, rng, progress["steps"]):
                progress["steps"] += 1
                progress["seen"] += step.sentences
                progress["mistakes"] += step.mistakes
                if self._checkpoint.is_due():
                    self._save()
                clock.advanced(step.words)
            wrong = percent(progress["mistakes"], progress["seen"])
            progress |= _EPOCH_NOT_BEGUN
            parsed = self._parsed(self._dev)
            scores = [
                attachment_scores(
                    dev,
                    (Parse(Sentence(gold.words, tree), 0) for gold, tree, _ in own),
                    task.sentences,
                )
                for dev, own, task in zip(self._dev, parsed, self._tasks, strict=True)
            ]
            span_scores = self._span_scores()
            if is_best := note_epoch(progress["records"], epoch, scores, span_scores):
                self._best = self._trainer.weights()
            if epoch == self._held_until:
                parsed = self._parsed(
                    [() if it.phrases else it.sentences[self._cut(it) :] for it in self._tasks]
                )
            if is_best:
                progress["calibration"] = _calibration(parsed) or progress["calibration"]
            self._save()
            seconds = time.perf_counter() - started
            monitor.epoch_finished(epoch_report(epoch, seconds, wrong, scores, is_best))
            for task, f1 in zip(self._tasks, span_scores, strict=True):
                if f1 is not None:
                    monitor.noted(f"dev span F1 {f1:.2f}{task.phrases and ' on '}{task.phrases}")
        self._trainer.load_weights(self._best)

    def _shown(self, epoch: int, rng: random.Random) -> list[Example]:
        shown = []
        for task, examples in zip(self._tasks, self._examples, strict=True):
            end = self._cut(task) if epoch <= self._held_until else len(examples)
            joined = partly_joined(examples[:end], task.runs_on[:end], rng)
            for each in [*task.membership.sampled(joined, rng), *self._distilled(task, epoch)]:
                is_bare = rng.random() < self._settings.untagged
                shown.append(each._replace(words=untagged(each.words)) if is_bare else each)
        for task, letters in zip(self._tasks, self._letters, strict=True):
            shown += task.membership.sampled(letters, rng)
        return shown

    def _distilled(self, task: EncoderTask, epoch: int) -> Iterator[Example]:
        """Yield this epoch's share of a teacher's parses. They teach no sentence ends."""
        if task.distilled:
            sentences = list(task.distilled.mixed_into((), epoch, self._epochs))
            own = task._replace(sentences=sentences, runs_on=())
            yield from examples_of(own, self._trainer.network.spec)

    def _span_scores(self) -> list[float | None]:
        hide = untagged if self._settings.untagged else tuple
        inputs = ([it._replace(words=hide(it.words)) for it in own] for own in self._dev_spans)
        return [self._trainer.span_f1(own) if own else None for own in inputs]

    def _cut(self, task: EncoderTask) -> int:
        """Return where the sentences begin that are held out for a while."""
        return len(task.sentences) - int(
            len(task.sentences) * min(0.1, _HELD_OUT_WORDS / self._words)
        )

    def _parsed(self, gold: Sequence[Sequence[Sentence]]) -> list[list["_Parsed"]]:
        """Parse with the network alone, and without tags if it has learned to do without them."""
        found = []
        for task, examples, own in zip(self._tasks, self._examples, gold, strict=True):
            inputs = [untagged(it.words) if self._settings.untagged else it.words for it in own]
            single_root = all(each.heads.count(ROOT) <= 1 for each in examples)
            trees = self._trainer.trees(inputs, task.membership.name, single_root)
            found.append([(each, *it) for each, it in zip(own, trees, strict=True)])
        return found

    def _save(self) -> None:
        if self._run.checkpoint:
            trainer = self._trainer
            parts = {"now": trainer.weights(), "best": self._best, "moments": trainer.moments()}
            arrays = {f"{name}/{key}": it for name in parts for key, it in parts[name].items()}
            self._checkpoint.save(self.progress, arrays | {"random": torch.get_rng_state().numpy()})

    def _resume(self) -> None:
        if saved := self._checkpoint.load():
            self.progress, arrays = saved
            state = Contents({"now": {}, "best": {}, "moments": {}}, arrays)
            self._trainer.load_weights(state.part("now").arrays)
            self._trainer.load_moments(state.part("moments").arrays)
            self._best = state.part("best").arrays
            torch.set_rng_state(torch.tensor(arrays["random"]))
            self._run.monitor.resumed(self.progress["records"][0]["epochs"], self.progress["seen"])


_Parsed = tuple[Sentence, DependencyTree, list[float]]
"""A gold sentence, the network's tree, and the log-probabilities of its arcs."""


def _calibration(parsed: Sequence[Sequence[_Parsed]]) -> tuple[float, float] | None:
    """Fit the slope and offset of the log-odds, unless too few arcs are right, or too few wrong."""
    scores, right = [], []
    for gold, tree, own in itertools.chain(*parsed):
        arcs = dependency_view(gold)
        for word in (word for word, head in enumerate(arcs.heads) if head != NO_HEAD):
            scores.append(own[word])
            right.append(
                (arcs.heads[word], arcs.labels[word]) == (tree.heads[word], tree.labels[word])
            )
    if not _FEWEST_ERRORS <= sum(right) <= len(right) - _FEWEST_ERRORS:
        return None
    fitted = LogisticRegression().fit(log_odds(np.array(scores))[:, None], right)
    slope, offset = float(fitted.coef_[0, 0]), float(fitted.intercept_[0])
    return (round(slope, 3), round(offset, 3)) if slope > 0 else None


def _schedule(
    settings: EncoderHyperparameters, network: Network, words: int, earlier: EarlierNetwork | None
) -> tuple[int, tuple[float, float]]:
    """Choose epochs, and the rates of the encoder and of the layers above it.

    Small treebanks need more passes, and wide encoders less rate. A network that knows the language
    and the labels already gets few passes at a low rate, so that little data changes it little.
    """
    epochs, rate, top_rate = 40, 2e-3, _NEW_LAYERS_RATE
    if network.spec.is_pretrained:
        epochs = min(max(round(22 * (20_000 / words) ** 0.45), 4), 40)
        rate = 2e-4 * min(1, (768 / network.encoder.size) ** 1.5)
    if earlier and earlier.is_same_language and _is_as_before(network.spec, earlier.spec):
        share = min(1, words / _WORDS_FOR_WHOLE_RATE)
        epochs, rate, top_rate = min(epochs, 8), rate * share / 2, top_rate * share / 4
    return settings.epochs or epochs, (settings.learning_rate or rate, top_rate)


def _is_as_before(new: NetworkSpec, old: NetworkSpec) -> bool:
    """Tell whether a network has its labels and layers still, and no head that is new."""
    has_layers = new.encoder.get("settings") == old.encoder.get("settings")
    if new.span_labels:
        return has_layers and bool(old.span_labels) and {*old.span_labels} <= {*new.span_labels}
    return has_layers and {*old.labels} <= {*new.labels}


class _Clock:
    """Passes progress on, and says once how long the rest will take at the measured speed."""

    def __init__(self, monitor: Monitor, words: int) -> None:
        self._monitor, self._words_left, self._created = monitor, words, time.perf_counter()
        self._start: tuple[float, int] | None = None
        self._has_told = False

    def advanced(self, words: int) -> None:
        self._monitor.advanced(words)
        self._words_left -= words
        now = time.perf_counter()
        if self._start is None:
            if now > self._created + _SECONDS_BEFORE_TIMING:
                self._start = now, self._words_left
        elif not self._has_told and now > self._start[0] + _SECONDS_OF_TIMING:
            speed = (self._start[1] - self._words_left) / (now - self._start[0])
            minutes = math.ceil(self._words_left / speed / 60)
            self._monitor.noted(
                f"at {speed:.0f} words a second, the encoder needs about {minutes} more minutes, "
                "and a little for the dev data; the parser follows"
            )
            self._has_told = True


@contextmanager
def _torch_settings(threads: int, seed: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(before)
