"""What every encoder reads besides the forms: each word's shape, and the tags that it was given."""

from collections import Counter
from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn

from beamparse.linear.words import shape
from beamparse.tagging.tagset import Tags
from beamparse.trees.words import Word, is_untagged

Batch = Sequence[Sequence[Word]]
PADDING, UNKNOWN, FIRST_KNOWN = range(3)


class Vocabulary:
    def __init__(self, entries: Sequence[str]) -> None:
        self._numbers = {entry: number for number, entry in enumerate(entries, FIRST_KNOWN)}

    def __len__(self) -> int:
        return FIRST_KNOWN + len(self._numbers)

    def numbers(self, entries: Iterable[str], unknown: int = UNKNOWN) -> list[int]:
        return [self._numbers.get(entry, unknown) for entry in entries]


def repeated(entries: Iterable[str]) -> list[str]:
    """Those seen once are left to teach the network what unknown ones look like."""
    return [entry for entry, count in Counter(entries).most_common() if count > 1]


def word_features(word: Word) -> list[str]:
    return [f"\t{shape(str(word.form))}", *([] if is_untagged(word) else Tags.of(word).parts())]


def padded(rows: Sequence[Sequence[int]], device: torch.device, filler: int = PADDING) -> Tensor:
    width = max(map(len, rows))
    return torch.tensor([[*row, *[filler] * (width - len(row))] for row in rows], device=device)


class FeatureEmbedding(nn.Module):
    def __init__(self, traits: Sequence[str], size: int, scale: float) -> None:
        super().__init__()
        self._vocabulary = Vocabulary(traits)
        self.table = nn.EmbeddingBag(len(self._vocabulary), size, mode="sum", padding_idx=PADDING)
        self.table.weight.data *= scale

    def forward(self, words: Iterable[Word]) -> Tensor:
        rows = [self._vocabulary.numbers(word_features(word), PADDING) for word in words]
        summed: Tensor = self.table(padded(rows, self.table.weight.device))
        return summed
