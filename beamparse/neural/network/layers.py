"""What the encoders share: their protocol, their input as a batch, and summed embeddings."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn

from beamparse.errors import ConfigError
from beamparse.neural.inputs import BY_WINDOW, FIRST_KNOWN, PADDING, Feed, Numbers

Batch = dict[str, Tensor]
"""The feeds of several sentences. Only a padded batch has `lengths` and `piece_mask`."""


_POOL = 1 << 20


class WordEncoder(Protocol):
    size: int

    def __call__(self, batch: Batch) -> Tensor:
        """Return a vector of `size` for each sentence and word."""


class FeatureEmbedding(nn.Module):
    """Sums the embeddings of the features along the last axis."""

    def __init__(self, features: Sequence[str], size: int, scale: float) -> None:
        super().__init__()
        self.table = nn.Embedding(FIRST_KNOWN + len(features), size, PADDING)
        self.table.weight.data *= scale

    def forward(self, numbers: Tensor) -> Tensor:
        summed: Tensor = self.table(numbers).sum(-2)
        return summed


class PooledDropout(nn.Module):
    """Dropout whose masks are cut from one long draw, as drawing them is slow on a processor.

    It keeps its share in `p`, where transformers looks for that of `nn.Dropout`.
    """

    def __init__(self, share: float) -> None:
        super().__init__()
        self.p, self._pool = share, torch.empty(0)

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or not self.p:
            return values
        size = values.numel()
        if len(self._pool) < 2 * size:
            # Its own generator, so that a resumed run draws the same pool.
            rng = torch.Generator().manual_seed(0)
            is_kept = torch.rand(max(2 * size, _POOL), generator=rng) >= self.p
            self._pool = (is_kept / (1 - self.p)).to(values)
        start = int(torch.randint(_POOL // 2, ()))
        return values * self._pool[start : start + size].view(values.shape)


def batch_of(feeds: Sequence[Feed], device: torch.device) -> Batch:
    arrays = {key: [feed[key] for feed in feeds] for key in feeds[0]}
    by_word = next(each for key, each in arrays.items() if key not in BY_WINDOW)
    if "pieces" in arrays:
        width, first_row = max(each.shape[1] for each in arrays["pieces"]), 0
        for number, pieces in enumerate(arrays["pieces"]):
            rows, columns = np.divmod(arrays["places"][number], pieces.shape[1])
            arrays["places"][number] = (first_row + rows) * width + columns
            first_row += len(pieces)
        arrays["piece_mask"] = [np.ones_like(each) for each in arrays["pieces"]]
        for key in *BY_WINDOW, "piece_mask":
            arrays[key] = [window for each in arrays[key] for window in each]
    batch = {key: torch.from_numpy(stacked(each)).to(device) for key, each in arrays.items()}
    return batch | {"lengths": torch.tensor(list(map(len, by_word)), device=device)}


def stacked(arrays: Sequence[Numbers], filler: int = PADDING) -> Numbers:
    shape = np.max([each.shape for each in arrays], axis=0)
    whole = np.full((len(arrays), *shape), filler, np.int64)
    for row, array in zip(whole, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return whole


def device_named(name: str) -> torch.device:
    """Find a device. "auto" is a GPU if torch sees one, and else the processor."""
    if name == "auto":
        return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
    try:
        return torch.empty(1, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise ConfigError(f"cannot use the device {name!r}: {cause}") from error
