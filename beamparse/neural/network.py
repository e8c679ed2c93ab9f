"""Biaffine scores for arcs and labels, and scores for tags, over any encoder."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import torch
from pydantic import BaseModel, ConfigDict
from torch import Tensor, nn

from beamparse.neural.bilstm import BiLstm
from beamparse.neural.inputs import Batch
from beamparse.tagging.tagset import Tags


class NetworkSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    is_pretrained: bool
    encoder: dict[str, Any]
    traits: tuple[str, ...]
    labels: tuple[str, ...]
    tags: tuple[Tags, ...]
    """Empty if the network does not tag."""
    arc_size: int = 256
    label_size: int = 96


class WordEncoder(Protocol):
    size: int

    def __call__(self, batch: Batch) -> Tensor:
        """Return a vector of `size` for each sentence and word."""


class Scores(NamedTuple):
    """Of a padded batch. Words count from 0, and heads from the root at 0."""

    arcs: Tensor
    """By sentence, word and head."""
    tags: Tensor
    label_queries: Tensor
    label_keys: Tensor

    def labels(self, heads: Tensor) -> Tensor:
        """Given some heads for each word: by sentence, word, rank of the head, and label."""
        sentences = torch.arange(len(heads), device=heads.device)[:, None, None]
        return self.label_keys[sentences, heads] @ self.label_queries


class Network(nn.Module):
    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        self.spec = spec
        self.encoder = _encoder(spec)
        size, dropout = self.encoder.size, 0.1 if spec.is_pretrained else 0.33
        self.root = nn.Parameter(torch.randn(size) * 0.1)
        self.dropout = nn.Dropout(dropout)
        self._sizes = [spec.arc_size] * 2 + [spec.label_size] * 2
        self.roles = nn.Sequential(nn.Linear(size, sum(self._sizes)), nn.GELU(), self.dropout)
        self.arcs = _zeroed(spec.arc_size, spec.arc_size)
        self.labels = _zeroed(spec.label_size, (spec.label_size + 1) * len(spec.labels))
        self.register_buffer("parts_of_tags", _membership(spec.tags), persistent=False)
        self.parts = nn.Linear(size, len(self.get_buffer("parts_of_tags")))

    def forward(self, batch: Batch) -> Scores:
        words = self.dropout(self.encoder(batch))
        states = torch.cat([self.root.expand(len(batch), 1, -1), words], dim=1)
        as_word, as_head, as_labelled, as_labelling = self.roles(states).split(self._sizes, -1)
        arcs = self.arcs(as_word[:, 1:]) @ as_head.transpose(1, 2) / self.spec.arc_size**0.5
        heads = torch.arange(states.shape[1], device=arcs.device)
        lengths = torch.tensor(list(map(len, batch)), device=arcs.device)
        is_impossible = (heads > lengths[:, None, None]) | (heads == heads[1:, None])
        queries = self.labels(as_labelled[:, 1:]).unflatten(-1, (self.spec.label_size + 1, -1))
        return Scores(
            arcs.masked_fill(is_impossible, -1e9),
            self.parts(words) @ self.get_buffer("parts_of_tags"),
            queries,
            nn.functional.pad(as_labelling / self.spec.label_size**0.5, (0, 1), value=1),
        )


def _encoder(spec: NetworkSpec) -> WordEncoder:
    if not spec.is_pretrained:
        return BiLstm(spec.encoder, spec.traits)
    from beamparse.neural.pretrained import Pretrained

    return Pretrained(spec.encoder, spec.traits)


def _zeroed(inputs: int, outputs: int) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def _membership(tags: Sequence[Tags]) -> Tensor:
    """By part and combination of tags, whose score is the sum of its parts'."""
    numbers: dict[str, int] = {}
    members = [[numbers.setdefault(part, len(numbers)) for part in each.parts()] for each in tags]
    table = torch.zeros(max(len(numbers), 1), len(tags))
    for column, rows in enumerate(members):
        table[rows, column] = 1
    return table
