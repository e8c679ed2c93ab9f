"""What the span head is to learn from a batch, and how far it is from that."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from beamparse.neural.examples import UNKNOWN, Example
from beamparse.neural.inputs import NetworkSpec
from beamparse.neural.network.layers import IMPOSSIBLE
from beamparse.neural.network.spans import Spans
from beamparse.trees.spans import Span

_FUNCTION_WEIGHT = 0.3


class SpanTargets:
    """The gold spans of a batch, laid out as `Spans` has their scores."""

    def __init__(self, batch: Sequence[Example], spec: NetworkSpec, device: torch.device) -> None:
        by_start = defaultdict[tuple[int, int], dict[int, list[Span]]](lambda: defaultdict(list))
        for row, example in enumerate(batch):
            for span in example.spans or ():
                by_start[row, span.start][span.end].append(span)
        words = max(len(each.words) for each in batch)
        shape = len(batch), words, max(map(len, by_start.values()), default=1)
        ends, is_gold = np.zeros(shape, np.int64), np.zeros((*shape[:2], words), np.float32)
        labels, functions = np.full((2, *shape), UNKNOWN, np.int64)
        blocks = np.zeros((*shape, len(spec.block_labels)), np.float32)
        number_of = {
            it: n
            for own in (spec.span_labels, spec.block_labels, spec.functions)
            for n, it in enumerate(own)
        }
        for (row, start), own in by_start.items():
            for rank, (end, spans) in enumerate(own.items()):
                place = row, start, rank
                ends[place], is_gold[row, start, end - 1] = end, 1
                labels[place] = len(spec.span_labels)
                for _, _, label, function in spans:
                    if function is None:
                        blocks[place][number_of[label]] = 1
                    else:
                        labels[place] = number_of[label]
                        functions[place] = number_of.get((label, function), len(spec.functions))
        is_taught = np.array([each.spans is not None for each in batch])
        self.ends, self._is_gold, self._labels, self._blocks, self._functions, self._is_taught = (
            torch.from_numpy(it).to(device)
            for it in (ends, is_gold, labels, blocks, functions, is_taught)
        )

    def loss(self, found: Spans) -> Tensor:
        is_judged = (found.odds > IMPOSSIBLE / 2) & self._is_taught[:, None, None]
        is_listed = self.ends > 0
        return (
            _binary(found.odds[is_judged], self._is_gold[is_judged])
            + _binary(found.blocks[is_listed], self._blocks[is_listed])
            + _classes(found.labels[is_listed], self._labels[is_listed])
            + _classes(found.functions[is_listed], self._functions[is_listed]) * _FUNCTION_WEIGHT
        )


def _binary(odds: Tensor, truths: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(odds, truths, reduction="sum")


def _classes(scores: Tensor, classes: Tensor) -> Tensor:
    return cross_entropy(scores, classes, reduction="sum")
