"""The span head: whether a span is a phrase or a block of one, and if so, with which label."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid, pad

from beamparse.neural.inputs import FIRST_KNOWN, NetworkSpec
from beamparse.neural.network.layers import IMPOSSIBLE, Batch, FeatureEmbedding, at, zeroed
from beamparse.trees.batch import DEPTH

_SPANS_PER_WORD = 8
_WIDTHS = 16
# Few spans are phrases. A new head knows that, and so does not disturb the encoder at first.
_PRIOR_ODDS = -3.0


class Spans(NamedTuple):
    """All are by sentence and first word. After that, the last three are by rank and class."""

    odds: Tensor
    """For each last word, the log-odds that the span is in the tree."""
    ends: Tensor
    """The ends of the spans that are classified, or 0 where a word has fewer."""
    labels: Tensor
    """The last class is for a span that is only a block."""
    blocks: Tensor
    functions: Tensor

    def label_odds(self) -> Tensor:
        """Give the log-odds of each label, and then of each kind of block, on those spans."""
        odds = self.odds.gather(2, (self.ends - 1).clamp(min=0))[..., None]
        odds = odds.masked_fill(self.ends[..., None] == 0, -2 * DEPTH).clamp(max=DEPTH)
        labels = logsigmoid(odds) + self.labels.log_softmax(-1)
        unlabelled = (torch.sigmoid(-odds) + labels[..., -1:].exp()).log()
        blocks = logsigmoid(odds) + logsigmoid(self.blocks.clamp(min=-DEPTH))
        blocks = blocks - (1 - blocks.exp()).clamp(min=1e-6).log()
        return torch.cat([labels[..., :-1] - unlabelled, blocks], -1).clamp(-DEPTH, DEPTH)


class SpanHead(nn.Module):
    def __init__(self, spec: NetworkSpec, inputs: int, dropout: nn.Module) -> None:
        super().__init__()
        size = spec.span_size
        # A word has a part in the spans that it starts or ends, and in those that it touches.
        self.sides, self._dropout = nn.Linear(inputs, 8 * size), dropout
        if spec.span_treebanks:
            self.treebanks = FeatureEmbedding(spec.span_treebanks, 4 * size, scale=0)
        self.pairs = zeroed(size, size)
        self.widths = zeroed(size, _WIDTHS)
        self.labels = zeroed(size, len(spec.span_labels) + 1)
        if spec.block_labels:
            self.blocks = zeroed(size, len(spec.block_labels))
        self.functions = zeroed(size, len(spec.functions) + 1)
        self._spec = spec

    @torch.no_grad()
    def settle_on(self, treebank: str) -> None:
        """Take on for good what one of the ids adds, or else the first, so as to do without ids."""
        names = self._spec.span_treebanks
        row = FIRST_KNOWN + (names.index(treebank) if treebank in names else 0)
        self.sides.bias[: 4 * self._spec.span_size] += self.treebanks.table.weight[row]

    def forward(self, words: Tensor, batch: Batch) -> Spans:
        """Classify the spans whose ends the batch gives, or else each word's likeliest."""
        size, places = self._spec.span_size, torch.arange(words.shape[1], device=words.device)
        widths, sides = places - places[:, None], self.sides(words)
        is_impossible = widths < 0
        if "lengths" in batch:
            is_padding = places >= batch["lengths"][:, None]
            sides = sides.masked_fill(is_padding[..., None], 0)
            is_impossible = is_impossible | is_padding[:, None]
        own, before, after = sides.split([4 * size, 2 * size, 2 * size], -1)
        own = own + torch.cat(
            [pad(before, (0, 0, 1, 0))[:, :-1], pad(after, (0, 0, 0, 1))[:, 1:]], -1
        )
        if self._spec.span_treebanks:
            own = own + self.treebanks(batch["span_treebank"])
        start, labelled_start, end, labelled_end = own.split(size, -1)
        start, end = (self._dropout(nn.functional.gelu(it)) for it in (start, end))
        odds = self.pairs(start) @ end.transpose(1, 2) / size**0.5
        by_width = self.widths(start).gather(2, widths.clamp(0, _WIDTHS - 1).expand_as(odds))
        odds = ((odds + by_width).float() + _PRIOR_ODDS).masked_fill(is_impossible, IMPOSSIBLE)
        if (ends := batch.get("span_ends")) is None:
            best = pad(odds, (0, _SPANS_PER_WORD), value=IMPOSSIBLE).topk(_SPANS_PER_WORD)
            ends = (best.indices + 1) * (best.values > IMPOSSIBLE / 2)
        spans = labelled_start[:, :, None] + at(labelled_end, (ends - 1).clamp(min=0))
        spans = self._dropout(spans.relu())
        labels, functions = self.labels(spans).float(), self.functions(spans).float()
        blocks = self.blocks(spans).float() if self._spec.block_labels else labels[..., :0]
        return Spans(odds, ends, labels, blocks + _PRIOR_ODDS, functions)
