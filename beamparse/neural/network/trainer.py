"""One epoch of learning arcs, spans, tags, lemma rules and sentence ends at once."""

import itertools
import operator
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from beamparse.core.storage import Arrays
from beamparse.evaluation.attachment import percent
from beamparse.neural.examples import UNKNOWN, Example
from beamparse.neural.inputs import NetworkInput, padded
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.layers import IMPOSSIBLE, Batch, batch_of
from beamparse.neural.network.span_loss import SpanTargets
from beamparse.neural.spanning import best_heads
from beamparse.tagging.tagset import Tags
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.words import Word

_TREEBANK = operator.attrgetter("treebank")
_WARM_UP = 0.06
_WORDS_PER_DEV_BATCH = 1000
_LOSS_WEIGHTS = {"tags": 0.7, "edits": 0.3, "ends": 1.0}


class Step(NamedTuple):
    sentences: int
    words: int
    mistakes: int
    """The sentences that had a wrong head."""


class Trainer:
    def __init__(
        self,
        network: Network,
        feed_of: NetworkInput,
        rates: tuple[float, float],
        words_per_step: int,
        tags: Mapping[str, Sequence[Tags]],
    ) -> None:
        """`rates` are those of the encoder and of the layers above it. `tags` are by treebank."""
        self.network, self._feed_of, self._words_per_step = network, feed_of, words_per_step
        self._device = network.root.device
        own = "encoder.model." if network.spec.is_pretrained else "encoder."
        self._trained = {name: it for name, it in network.named_parameters() if it.requires_grad}
        groups = [
            {"params": [it for name, it in self._trained.items() if name.startswith(own) == is_own]}
            for is_own in (True, False)
        ]
        self._rates = rates
        self._optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
        self._memberships = {
            name: [torch.from_numpy(it).to(self._device) for it in network.spec.membership(own)]
            for name, own in tags.items()
            if network.spec.scored_factors
        }

    def run_epoch(
        self,
        examples: Sequence[Example],
        span: tuple[float, float],
        rng: random.Random,
        skipped: int,
    ) -> Iterator[Step]:
        """Learn from each example once, but for those of the first `skipped` steps.

        `span` is where the epoch begins and ends, as shares of all training.
        """
        seed = rng.getrandbits(32)
        if not skipped:
            torch.manual_seed(seed)
        # The feeds of a large corpus would fill the memory, so each is made again when it is due.
        feeds = (self._feed_of(each.words, each.treebank) for each in examples)
        sizes = (each["pieces"].size if "pieces" in each else len(each["forms"]) for each in feeds)
        lengths = [size * rng.uniform(0.95, 1.05) for size in sizes]
        per_word = sum(lengths) / sum(len(each.words) for each in examples)
        batches = by_length(lengths, self._words_per_step * per_word)
        rng.shuffle(batches)
        self.network.train()
        for step, numbers in enumerate(batches[skipped:], skipped + 1):
            self._set_rates(span[0] + (span[1] - span[0]) * step / (len(batches) + 1))
            chosen = sorted((examples[number] for number in numbers), key=_TREEBANK)
            with self._precision():
                loss, mistakes = self._loss(chosen)
            self._optimiser.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(self._trained.values(), 2.0, foreach=True)
            self._optimiser.step()
            yield Step(len(chosen), sum(len(each.words) for each in chosen), mistakes)

    @torch.inference_mode()
    def trees(
        self, sentences: Sequence[Sequence[Word]], treebank: str, single_root: bool
    ) -> list[tuple[DependencyTree, list[float]]]:
        """Decode with the network alone. Each tree comes with its arcs' log-probabilities."""
        self.network.eval()
        found, names = {}, self.network.spec.labels
        for numbers in by_length(list(map(len, sentences)), _WORDS_PER_DEV_BATCH):
            feeds = [self._feed_of(sentences[number], treebank) for number in numbers]
            with self._precision():
                scores = self.network(batch_of(feeds, self._device))
                arcs = scores.arcs.log_softmax(-1)
                lengths = (len(sentences[number]) for number in numbers)
                heads = [
                    best_heads(each[:length, : length + 1], single_root=single_root)
                    for each, length in zip(arcs.cpu().numpy(), lengths, strict=True)
                ]
                chosen = self._tensor(heads, 0)[..., None]
                best, labels = scores.labels(chosen).float().log_softmax(-1).max(-1)
            rows = labels[..., 0].tolist(), (best + arcs.gather(-1, chosen))[..., 0].tolist()
            for number, own, its_labels, its_scores in zip(numbers, heads, *rows, strict=True):
                tree = DependencyTree(tuple(own), tuple(names[it] for it in its_labels[: len(own)]))
                found[number] = tree, its_scores[: len(own)]
        return [found[number] for number in range(len(sentences))]

    @torch.inference_mode()
    def span_f1(self, examples: Sequence[Example]) -> float:
        """Score the labelled spans that are more likely than not. They need not make a tree."""
        self.network.eval()
        names, right, total = self.network.spec.span_labels, 0, 0
        for numbers in by_length([len(each.words) for each in examples], _WORDS_PER_DEV_BATCH):
            batch = [examples[number] for number in numbers]
            with self._precision():
                spans = self.network(self._input(batch)).spans
            odds, labels = spans.label_odds()[..., : len(names)].max(-1)
            columns = *torch.where(odds > 0)[:2], spans.ends[odds > 0], labels[odds > 0]
            rows = zip(*(each.tolist() for each in columns), strict=True)
            found = {(row, start, end, names[label]) for row, start, end, label in rows}
            gold = {
                (row, *span[:3])
                for row, example in enumerate(batch)
                for span in example.spans or ()
                if span.function is not None
            }
            right, total = right + 2 * len(found & gold), total + len(found) + len(gold)
        return percent(right, total)

    def weights(self) -> Arrays:
        """Return a copy of the weights that training changes."""
        return {name: it.detach().cpu().numpy().copy() for name, it in self._trained.items()}

    def load_weights(self, weights: Arrays) -> None:
        tensors = {name: torch.tensor(weights[name]) for name in self._trained}
        self.network.load_state_dict(tensors, strict=False)

    def moments(self) -> Arrays:
        state = self._optimiser.state_dict()["state"]
        return {f"{n}/{key}": it.cpu().numpy() for n in state for key, it in state[n].items()}

    def load_moments(self, arrays: Arrays) -> None:
        state: dict[int, dict[str, Tensor]] = {}
        for key, array in arrays.items():
            number, name = key.split("/")
            tensor = torch.tensor(array)
            state.setdefault(int(number), {})[name] = tensor[0] if name == "step" else tensor
        self._optimiser.load_state_dict(self._optimiser.state_dict() | {"state": state})

    def _precision(self) -> AbstractContextManager[object]:
        is_worthwhile = self.network.spec.is_pretrained and has_bfloat16(self._device)
        return torch.autocast(self._device.type, torch.bfloat16, enabled=is_worthwhile)

    def _set_rates(self, progress: float) -> None:
        share = min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP))
        for group, rate in zip(self._optimiser.param_groups, self._rates, strict=True):
            group["lr"] = rate * share

    def _input(self, batch: Sequence[Example]) -> Batch:
        feeds = [self._feed_of(it.words, it.treebank, it.phrases) for it in batch]
        return batch_of(feeds, self._device)

    def _loss(self, batch: Sequence[Example]) -> tuple[Tensor, int]:
        spec = self.network.spec
        spans = SpanTargets(batch, spec, self._device) if spec.span_labels else None
        scores = self.network(self._input(batch) | ({"span_ends": spans.ends} if spans else {}))
        heads = self._tensor([each.heads for each in batch])
        labels = scores.labels(heads.clamp(min=0)[..., None])[:, :, 0]
        total = _summed_loss(scores.arcs, heads)
        total = total + _summed_loss(labels, self._tensor([each.labels for each in batch]))
        total = total + spans.loss(scores.spans) if spans else total
        for name, found in scores.by_word.items():
            if name == "tags" and self._memberships:
                loss = self._loss_by_treebank(found.float(), batch)
            elif name == "tags":
                loss = self._tag_loss(found.float(), batch)
            else:
                loss = _summed_loss(found, self._tensor([getattr(it, name) for it in batch]))
            total = total + _LOSS_WEIGHTS[name] * loss
        is_wrong = (scores.arcs.argmax(-1) != heads) & (heads != UNKNOWN)
        return total / self._words_per_step, int(is_wrong.any(1).sum())

    def _loss_by_treebank(self, factors: Tensor, batch: Sequence[Example]) -> Tensor:
        """Let each sentence choose only among the tags of its own treebank."""
        total = factors.new_zeros(())
        groups = [list(own) for _, own in itertools.groupby(batch, _TREEBANK)]
        for own, rows in zip(groups, torch.split(factors, list(map(len, groups))), strict=True):
            if any(each.tags for each in own):
                used, table = self._memberships[own[0].treebank]
                with torch.autocast(self._device.type, enabled=False):
                    total = total + self._tag_loss(rows[..., used] @ table, own)
        return total

    def _tag_loss(self, scores: Tensor, batch: Sequence[Example]) -> Tensor:
        """Sum the negative log-probability of all the combinations that fit each word."""
        is_wrong = np.zeros(scores.shape, np.bool_)
        for row, example in zip(is_wrong, batch, strict=True):
            row[: len(example.tags)] = True
            for word, choices in enumerate(example.tags):
                row[word, np.frombuffer(choices, np.intc)] = False
        fitting = scores.masked_fill(torch.from_numpy(is_wrong).to(self._device), IMPOSSIBLE)
        return (scores.logsumexp(-1) - fitting.logsumexp(-1)).sum()

    def _tensor(self, rows: Sequence[Sequence[int]], filler: int = UNKNOWN) -> Tensor:
        return torch.from_numpy(padded(rows, filler)).to(self._device)


def _summed_loss(scores: Tensor, targets: Tensor) -> Tensor:
    return cross_entropy(scores.flatten(0, 1).float(), targets.flatten(), reduction="sum")


def has_bfloat16(device: torch.device) -> bool:
    """Tell whether the hardware multiplies in bfloat16. Emulating it is slower than floats."""
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    features = torch.cpu.get_capabilities() if device.type == "cpu" else {}
    return any(features.get(name) for name in ("avx512_bf16", "amx_bf16"))


def by_length(lengths: Sequence[float], size: float) -> list[list[int]]:
    """Group indices into batches of like length, each of up to `size` with its padding."""
    batches: list[list[int]] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if not batches or (len(batches[-1]) + 1) * lengths[index] > size:
            batches.append([])
        batches[-1].append(index)
    return batches
