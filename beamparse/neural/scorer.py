"""A trained network: arc scores for the beam, tags, and trees of its own."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import torch

from beamparse.core.storage import Contents
from beamparse.errors import ConfigError
from beamparse.neural.inputs import Batch, padded
from beamparse.neural.network import Network, NetworkSpec, Scores
from beamparse.neural.spanning import best_heads
from beamparse.tagging.tagset import TagInventory
from beamparse.trees.arc_scores import ArcScores
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.words import Word

_HEADS_PER_WORD = 6
# An arc whose log-probability is this far below zero scores no more than one that is not listed.
_DEPTH = 12.0
_PADDED_WORDS = 600


class NeuralScorer:
    def __init__(self, network: Network) -> None:
        self._network = network.eval()
        self.inventory = TagInventory(network.spec.tags) if network.spec.tags else None

    @classmethod
    def restore(cls, contents: Contents, device: str) -> Self:
        try:
            network = Network(NetworkSpec.model_validate(contents.manifest))
            network.load_state_dict({key: torch.tensor(it) for key, it in contents.arrays.items()})
        except RuntimeError as error:
            raise ValueError("its network does not fit its weights") from error
        return cls(network.to(device_named(device)))

    def contents(self) -> Contents:
        state = self._network.state_dict().items()
        arrays = {
            key: (it.half() if it.is_floating_point() else it).cpu().numpy() for key, it in state
        }
        return Contents(self._network.spec.model_dump(), arrays)

    @torch.inference_mode()
    def analyse(self, sentences: Batch) -> list[tuple[Sequence[Word], ArcScores]]:
        """The words with the tags that they lacked, and the likeliest arcs."""
        found = {}
        for numbers, scores in self._scores(sentences):
            best = scores.arcs.log_softmax(-1).topk(min(_HEADS_PER_WORD, scores.arcs.shape[-1]))
            chances = best.values[..., None] + scores.labels(best.indices).log_softmax(-1)
            arc_scores = (chances + _DEPTH).nan_to_num().clamp(min=0).cpu().numpy()
            heads, tags = best.indices.int().cpu().numpy(), scores.tags.cpu().numpy()
            for row, number in enumerate(numbers):
                length = len(sentences[number])
                kept = row, slice(length), slice(length)
                listed = ArcScores(
                    np.minimum(heads[kept], length),
                    arc_scores[kept].copy(),
                    self._network.spec.labels,
                )
                found[number] = self._tagged(sentences[number], tags[row]), listed
        return [found[number] for number in range(len(sentences))]

    @torch.inference_mode()
    def trees(self, sentences: Batch, *, single_root: bool) -> list[DependencyTree]:
        """The network decoded alone."""
        found, names = {}, self._network.spec.labels
        for numbers, scores in self._scores(sentences):
            arcs, lengths = (
                scores.arcs.log_softmax(-1).cpu().numpy(),
                [len(sentences[n]) for n in numbers],
            )
            heads = [
                best_heads(each[:length, : length + 1], single_root=single_root)
                for each, length in zip(arcs, lengths, strict=True)
            ]
            labels = scores.labels(padded(heads, scores.arcs.device)[..., None]).argmax(-1)
            for number, own, chosen in zip(numbers, heads, labels[..., 0].tolist(), strict=True):
                found[number] = DependencyTree(
                    tuple(own), tuple(names[n] for n in chosen[: len(own)])
                )
        return [found[number] for number in range(len(sentences))]

    def _scores(self, sentences: Batch) -> Iterator[tuple[list[int], Scores]]:
        for numbers in by_length(list(map(len, sentences)), _PADDED_WORDS):
            yield numbers, self._network([sentences[number] for number in numbers])

    def _tagged(self, words: Sequence[Word], scores: np.ndarray) -> Sequence[Word]:
        if self.inventory is None or self.inventory.is_complete(words):
            return words
        choices = (array("i", self.inventory.choices(*word[2:])) for word in words)
        best = [each[row[each].argmax()] for each, row in zip(choices, scores, strict=False)]
        return self.inventory.fill(words, best)


def by_length(lengths: Sequence[float], size: int) -> list[list[int]]:
    """Indices in batches of like length, each of up to `size` words with its padding."""
    batches: list[list[int]] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if not batches or (len(batches[-1]) + 1) * lengths[index] > size:
            batches.append([])
        batches[-1].append(index)
    return batches


def device_named(name: str) -> torch.device:
    try:
        return torch.empty(1, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise ConfigError(f"cannot use the device {name!r}: {cause}") from error
