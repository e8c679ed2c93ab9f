"""Training a network from its first epoch to its best, with a checkpoint after each."""

import itertools
import math
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch

from beamparse.core.storage import Contents
from beamparse.core.training import Checkpoint, Monitor, Run
from beamparse.evaluation.attachment import AttachmentScores, default_convention
from beamparse.evaluation.scores import epoch_report, note_epoch
from beamparse.neural.examples import Example, common_edits, examples_of, partly_joined
from beamparse.neural.inputs import NetworkSpec, affixes, repeated, word_features
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.layers import bilstm_spec, device_named
from beamparse.neural.network.trainer import Trainer
from beamparse.neural.pieces import input_for
from beamparse.tagging.tagset import TagInventory
from beamparse.trees.dependency import ROOT, known_labels
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word, untagged

_DEV_WORDS = 12_000
_TIMES_AN_AFFIX_OCCURS = 8
# The first steps are slow, and say little about the rest.
_SECONDS_BEFORE_TIMING, _SECONDS_OF_TIMING = 5, 20


class EncoderHyperparameters(NamedTuple):
    encoder: str
    epochs: int | None
    learning_rate: float | None
    """Where either is None, it is chosen to suit the encoder and the treebank's size."""
    untagged: float
    """The share of sentences whose tags are hidden. With none, the network does not tag."""
    seed: int


def train(
    sentences: Sequence[Sentence],
    runs_on: Sequence[bool],
    dev: Sequence[Sentence],
    settings: EncoderHyperparameters,
    device: str,
    run: Run,
) -> tuple[Network, dict[str, Any]]:
    """Return the network of the best epoch on dev data, or else the last, and a record.

    `runs_on` is true for each sentence whose paragraph goes on. With any, the network also learns
    to find sentence ends.
    """
    with _torch_settings(run.threads, settings.seed):
        network = _new_network(sentences, settings, any(runs_on)).to(device_named(device))
        words = sum(map(len, sentences))
        epochs, rate = _schedule(settings, network, words)
        trainer = Trainer(network, input_for(network.spec), rate, 300 if words < 100_000 else 500)
        examples = list(examples_of(sentences, network.spec))
        dev = dev[:: math.ceil(sum(map(len, dev)) / _DEV_WORDS) or 1]
        single_root = all(each.heads.count(ROOT) <= 1 for each in examples)
        checkpoint = Checkpoint(run.checkpoint, repr(settings), itertools.chain(sentences, dev))
        record: dict[str, Any] = {"epochs": 0}
        best = trainer.weights()
        if saved := checkpoint.load():
            record, state = saved[0], Contents({"now": {}, "best": {}, "moments": {}}, saved[1])
            trainer.load_weights(state.part("now").arrays)
            trainer.load_moments(state.part("moments").arrays)
            best = state.part("best").arrays
            run.monitor.resumed(record["epochs"])
        clock = _Clock(run.monitor, (epochs - record["epochs"]) * words)
        for epoch in range(record["epochs"] + 1, epochs + 1):
            started, rng = time.perf_counter(), random.Random(f"{settings.seed} {epoch}")
            run.monitor.epoch_started(epoch, epochs, words)
            shown = [
                _bare(each) if rng.random() < settings.untagged else each
                for each in partly_joined(examples, runs_on, rng)
            ]
            span = (epoch - 1) / epochs, epoch / epochs
            wrong = trainer.run_epoch(shown, span, rng, clock.advanced)
            scores = _scores(trainer, dev, bool(settings.untagged), single_root) if dev else None
            is_best = note_epoch(record, epoch, scores)
            best = trainer.weights() if is_best else best
            if run.checkpoint:
                parts = {"now": trainer.weights(), "best": best, "moments": trainer.moments()}
                arrays = {f"{name}/{key}": it for name in parts for key, it in parts[name].items()}
                checkpoint.save(record, arrays)
            seconds = time.perf_counter() - started
            run.monitor.epoch_finished(epoch_report(epoch, seconds, wrong, scores, is_best))
        trainer.load_weights(best)
        return network.cpu().eval(), record


def _schedule(settings: EncoderHyperparameters, network: Network, words: int) -> tuple[int, float]:
    """Choose epochs and a rate. Small treebanks need more passes, and wide encoders less rate."""
    epochs, rate = 40, 2e-3
    if network.spec.is_pretrained:
        epochs = min(max(round(22 * (20_000 / words) ** 0.45), 4), 40)
        rate = 2e-4 * min(1, (768 / network.encoder.size) ** 1.5)
    return settings.epochs or epochs, settings.learning_rate or rate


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


def _new_network(
    sentences: Sequence[Sentence], settings: EncoderHyperparameters, finds_ends: bool
) -> Network:
    words = [word for sentence in sentences for word in sentence.words]
    weights = None
    if settings.encoder == "bilstm":
        encoder = bilstm_spec([word.form for word in words])
    else:
        from beamparse.neural.network.pretrained import fetch_pretrained

        encoder, weights = fetch_pretrained(settings.encoder)
    shown = [Word(word.form) for word in words] if settings.untagged == 1 else words
    endings = (affix for word in words for affix in affixes(word.form))
    inventory = TagInventory.learn([each.words for each in sentences])
    network = Network(
        NetworkSpec(
            is_pretrained=weights is not None,
            encoder=encoder,
            traits=tuple(repeated(feature for word in shown for feature in word_features(word))),
            labels=tuple(sorted(known_labels(each.dependencies for each in sentences))),
            tags=tuple(inventory.labels) if settings.untagged else (),
            reads_last_piece=True,
            affixes=tuple(repeated(endings, _TIMES_AN_AFFIX_OCCURS)),
            edits=common_edits(sentences) if settings.untagged else (),
            finds_sentence_ends=finds_ends,
        )
    )
    if weights is not None:
        network.get_submodule("encoder.model").load_state_dict(weights)
    return network


def _bare(example: Example) -> Example:
    return example._replace(words=untagged(example.words))


def _scores(
    trainer: Trainer, dev: Sequence[Sentence], is_untagged: bool, single_root: bool
) -> AttachmentScores:
    """Score the network alone, and without given tags if it has learned to do without them."""
    inputs = [untagged(each.words) if is_untagged else each.words for each in dev]
    scores = AttachmentScores(default_convention(dev[0]))
    for gold, tree in zip(dev, trainer.trees(inputs, single_root), strict=True):
        scores.add(gold, Sentence(gold.words, tree))
    return scores
