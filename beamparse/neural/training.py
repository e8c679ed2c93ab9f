"""Training the network on heads, labels and tags at once."""

import itertools
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from beamparse.core.checkpoint import Checkpoint
from beamparse.core.monitor import EpochReport, Run
from beamparse.core.storage import Arrays, Contents
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.neural.bilstm import bilstm_spec
from beamparse.neural.inputs import padded, repeated, word_features
from beamparse.neural.network import Network, NetworkSpec
from beamparse.neural.scorer import NeuralScorer, by_length, device_named
from beamparse.tagging.tagset import TagInventory, Tags
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Sentence, full_dependencies
from beamparse.trees.words import Word

_WORDS_PER_STEP = 400
_NEW_LAYERS_RATE = 2e-3
_WARM_UP = 0.06
_IGNORED = -100


class EncoderHyperparameters(NamedTuple):
    encoder: str
    epochs: int
    learning_rate: float
    untagged: float
    """The share of sentences whose tags are hidden. With none, the network does not tag."""
    seed: int


def train(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence],
    settings: EncoderHyperparameters,
    device: str,
    run: Run,
) -> tuple[NeuralScorer, dict[str, Any]]:
    """The last epoch's network, since the rate falls to nothing by then; and a record."""
    with _torch_settings(run.threads, settings.seed):
        trainer = _Trainer(
            _new_network(sentences, settings).to(device_named(device)), sentences, settings
        )
        checkpoint = Checkpoint(run.checkpoint, repr(settings), itertools.chain(sentences, dev))
        record: dict[str, Any] = {"epochs": 0}
        if saved := checkpoint.load():
            record = saved[0]
            trainer.restore(saved[1])
            run.monitor.resumed(record["epochs"])
        for epoch in range(record["epochs"] + 1, settings.epochs + 1):
            started = time.perf_counter()
            wrong = trainer.run_epoch(epoch, run)
            uas, las = trainer.evaluate(dev) if dev else (None, None)
            record = {"epochs": epoch} | ({"dev_uas": uas, "dev_las": las} if dev else {})
            if run.checkpoint:
                checkpoint.save(record, trainer.state())
            seconds = time.perf_counter() - started
            run.monitor.epoch_finished(EpochReport(epoch, seconds, wrong, uas, las, False))
        # Through its contents, so that it has the precision that a model file keeps.
        return NeuralScorer.restore(NeuralScorer(trainer.network).contents(), device), record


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


def _new_network(sentences: Sequence[Sentence], settings: EncoderHyperparameters) -> Network:
    words = [word for sentence in sentences for word in sentence.words]
    weights = None
    if settings.encoder == "bilstm":
        encoder = bilstm_spec([sentence.words for sentence in sentences])
    else:
        from beamparse.neural.pretrained import fetch_pretrained

        encoder, weights = fetch_pretrained(settings.encoder)
    labels = {label for each in sentences for label in full_dependencies(each).labels}
    shown = _bare(words) if settings.untagged == 1 else words
    network = Network(
        NetworkSpec(
            is_pretrained=weights is not None,
            encoder=encoder,
            traits=tuple(repeated(trait for word in shown for trait in word_features(word))),
            labels=tuple(sorted(labels)),
            tags=tuple(TagInventory.learn(words).labels) if settings.untagged else (),
        )
    )
    if weights is not None:
        network.get_submodule("encoder.model").load_state_dict(weights)
    return network


def _bare(words: Sequence[Word]) -> list[Word]:
    return [Word(word.form) for word in words]


class _Trainer:
    def __init__(
        self, network: Network, sentences: Sequence[Sentence], settings: EncoderHyperparameters
    ) -> None:
        self.network, self._sentences, self._settings = network, sentences, settings
        self._labels = {name: number for number, name in enumerate(network.spec.labels)}
        self._tags = {tags: number for number, tags in enumerate(network.spec.tags)}
        self._single_root = all(full_dependencies(it).heads.count(ROOT) == 1 for it in sentences)
        own = "encoder.model." if network.spec.is_pretrained else "encoder."
        trained = {name: it for name, it in network.named_parameters() if it.requires_grad}
        groups = [
            {"params": [it for name, it in trained.items() if name.startswith(own) == is_encoder]}
            for is_encoder in (True, False)
        ]
        self._rates = settings.learning_rate, _NEW_LAYERS_RATE
        self._optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)

    def run_epoch(self, epoch: int, run: Run) -> float:
        """Returns the percentage of sentences with a wrong head."""
        chance = random.Random(f"{self._settings.seed} {epoch}")
        torch.manual_seed(chance.getrandbits(32))
        lengths = [len(each) * chance.uniform(0.95, 1.05) for each in self._sentences]
        batches = by_length(lengths, _WORDS_PER_STEP)
        chance.shuffle(batches)
        run.monitor.epoch_started(epoch, self._settings.epochs, len(lengths))
        self.network.train()
        wrong = 0
        for step, numbers in enumerate(batches, 1):
            self._set_rates((epoch - 1 + step / (len(batches) + 1)) / self._settings.epochs)
            is_hidden = [chance.random() < self._settings.untagged for _ in numbers]
            loss, mistakes = self._loss([self._sentences[each] for each in numbers], is_hidden)
            self._optimiser.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0, foreach=True)
            self._optimiser.step()
            wrong += mistakes
            run.monitor.advanced(len(numbers))
        return percent(wrong, len(lengths))

    def evaluate(self, dev: Sequence[Sentence]) -> tuple[float, float]:
        """Of the network decoded alone, and without given tags if it has learned to do without."""
        inputs = [_bare(each.words) if self._settings.untagged else each.words for each in dev]
        trees = NeuralScorer(self.network).trees(inputs, single_root=self._single_root)
        scores = AttachmentScores(default_convention(dev[0]))
        for gold, tree in zip(dev, trees, strict=True):
            scores.add(gold, Sentence(gold.words, tree))
        return scores.total.uas, scores.total.las

    def state(self) -> Arrays:
        contents = Contents({}, _arrays(self.network.state_dict()))
        for number, moments in self._optimiser.state_dict()["state"].items():
            contents = contents.with_part(str(number), Contents({}, _arrays(moments)))
        return contents.arrays

    def restore(self, arrays: Arrays) -> None:
        moments: dict[int, dict[str, Tensor]] = {}
        weights = {}
        for key, array in arrays.items():
            number, _, name = key.rpartition("/")
            if number:
                tensor = torch.tensor(array)
                moments.setdefault(int(number), {})[name] = tensor[0] if name == "step" else tensor
            else:
                weights[key] = torch.tensor(array)
        self.network.load_state_dict(weights)
        self._optimiser.load_state_dict(self._optimiser.state_dict() | {"state": moments})

    def _set_rates(self, progress: float) -> None:
        share = min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP))
        for group, rate in zip(self._optimiser.param_groups, self._rates, strict=True):
            group["lr"] = rate * share

    def _loss(self, batch: Sequence[Sentence], is_hidden: Sequence[bool]) -> tuple[Tensor, int]:
        inputs = zip(batch, is_hidden, strict=True)
        scores = self.network([_bare(it.words) if hidden else it.words for it, hidden in inputs])
        trees, device = list(map(full_dependencies, batch)), scores.arcs.device
        heads = padded([tree.heads for tree in trees], device, _IGNORED)
        labels = [[self._labels[label] for label in tree.labels] for tree in trees]
        tasks = [
            (scores.arcs, heads),
            (
                scores.labels(heads.clamp(min=0)[..., None])[:, :, 0],
                padded(labels, device, _IGNORED),
            ),
        ]
        if self._tags:
            tags = [[self._tags[Tags.of(word)] for word in each.words] for each in batch]
            tasks.append((scores.tags, padded(tags, device, _IGNORED)))
        losses = [
            cross_entropy(found.flatten(0, 1), wanted.flatten(), reduction="sum")
            for found, wanted in tasks
        ]
        is_wrong = (scores.arcs.argmax(-1) != heads) & (heads != _IGNORED)
        return torch.stack(losses).sum() / _WORDS_PER_STEP, int(is_wrong.any(1).sum())


def _arrays(tensors: dict[str, Tensor]) -> Arrays:
    return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
