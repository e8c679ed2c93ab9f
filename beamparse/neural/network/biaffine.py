"""The output layers over any encoder: biaffine scores for arcs and labels, and classifiers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from beamparse.neural.inputs import NetworkSpec
from beamparse.neural.network.layers import (
    IMPOSSIBLE,
    Batch,
    BiLstm,
    FeatureEmbedding,
    PooledDropout,
    WordEncoder,
    at,
    zeroed,
)
from beamparse.neural.network.spans import SpanHead, Spans

_AFFIX_SIZE = 64


class Scores(NamedTuple):
    """The scores of a padded batch. Words count from 0, and heads from the root at 0."""

    arcs: Tensor
    """By sentence, word and head."""
    labels: Callable[[Tensor], Tensor]
    """Scores labels for some heads of each word, by sentence, word, rank and label."""
    by_word: dict[str, Tensor]
    """Those of `tags`, `edits` and `ends` that the network has, by sentence, word and class."""
    spans: Spans | None


class Network(nn.Module):
    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        self.spec = spec
        self.known_pieces: list[int] | None = None
        """Those with an embedding of their own, if a saved model had left some out."""
        self.encoder = _encoder(spec)
        size, dropout = self.encoder.size, 0.1 if spec.is_pretrained else 0.33
        if spec.affixes:
            self.affixes = FeatureEmbedding(spec.affixes, _AFFIX_SIZE, scale=0.1)
            size += _AFFIX_SIZE
        self.root = nn.Parameter(torch.randn(size) * 0.1)
        self.dropout = PooledDropout(dropout) if spec.is_pretrained else nn.Dropout(dropout)
        self._sizes = [spec.arc_size] * 2 + [spec.label_size] * 2
        self.roles = nn.Sequential(nn.Linear(size, sum(self._sizes)), nn.GELU(), self.dropout)
        self.arcs = zeroed(spec.arc_size, spec.arc_size)
        if spec.distances:
            self.distances = zeroed(spec.arc_size, 2 * spec.distances + 1)
        if spec.multiplies_labels:
            self.labels = zeroed(3 * spec.label_size, len(spec.labels))
        else:
            self.labels = zeroed(spec.label_size, (spec.label_size + 1) * len(spec.labels))
        if not spec.scored_factors:
            membership = torch.from_numpy(spec.membership(spec.tags)[1])
            self.register_buffer("parts_of_tags", membership, persistent=False)
        self.parts = nn.Linear(size, max(len(spec.factors()), 1))
        if spec.edits:
            self.edits = zeroed(size, len(spec.edits) + 1)
        if spec.finds_sentence_ends:
            self.ends = zeroed(2 * size, 2)
        if spec.span_labels:
            self.spans = SpanHead(spec, size, self.dropout)

    def forward(self, batch: Batch) -> Scores:
        words = self.encoder(batch)
        if self.spec.affixes:
            words = torch.cat([words, self.affixes(batch["affixes"])], dim=-1)
        words = self.dropout(words)
        states = torch.cat([self.root.expand(words.shape[0], 1, -1), words], dim=1)
        as_word, as_head, as_labelled, as_labelling = self.roles(states).split(self._sizes, -1)
        arcs = self.arcs(as_word[:, 1:]) @ as_head.transpose(1, 2) / self.spec.arc_size**0.5
        heads = torch.arange(states.shape[1], device=arcs.device)
        if reach := self.spec.distances:
            classes = (heads - heads[1:, None]).clamp(-reach, reach) + reach
            by_distance = self.distances(as_word[:, 1:]).gather(2, classes.expand_as(arcs))
            arcs = arcs + by_distance * (heads > 0)
        is_impossible = heads == heads[1:, None]
        if "lengths" in batch:
            is_impossible = is_impossible | (heads > batch["lengths"][:, None, None])
        labels = self._multiplied if self.spec.multiplies_labels else self._biaffine
        return Scores(
            arcs.float().masked_fill(is_impossible, IMPOSSIBLE),
            partial(labels, as_labelled[:, 1:], as_labelling),
            self._by_word(words),
            self.spans(words, batch) if self.spec.span_labels else None,
        )

    def _biaffine(self, words: Tensor, candidates: Tensor, heads: Tensor) -> Tensor:
        shape = words.shape[0], -1, self.spec.label_size + 1, len(self.spec.labels)
        keys = candidates / self.spec.label_size**0.5
        keys = torch.cat([keys, torch.ones_like(keys[..., :1])], dim=-1)
        scores: Tensor = at(keys, heads) @ self.labels(words).reshape(shape)
        return scores

    def _multiplied(self, words: Tensor, candidates: Tensor, heads: Tensor) -> Tensor:
        above = at(candidates, heads)
        below = words[:, :, None].expand_as(above)
        scores: Tensor = self.labels(torch.cat([below, above, below * above], dim=-1))
        return scores

    def _by_word(self, words: Tensor) -> dict[str, Tensor]:
        scores = {}
        if self.spec.scored_factors:
            # All treebanks together have too many combinations to score for each word.
            scores["tags"] = self.parts(words)
        elif self.spec.tags:
            scores["tags"] = self.parts(words) @ self.get_buffer("parts_of_tags")
        if self.spec.edits:
            scores["edits"] = self.edits(words)
        if self.spec.finds_sentence_ends:
            following = torch.cat([words[:, 1:], words[:, :1]], dim=1)
            scores["ends"] = self.ends(torch.cat([words, following], dim=-1))
        return scores


def _encoder(spec: NetworkSpec) -> WordEncoder:
    if not spec.is_pretrained:
        return BiLstm(spec)
    from beamparse.neural.network.pretrained import Pretrained

    return Pretrained(spec)
