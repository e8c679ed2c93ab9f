"""Small layers, and an encoder trained from scratch: a BiLSTM over words, characters and tags."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from beamparse.errors import ConfigError
from beamparse.neural.inputs import (
    BY_WINDOW,
    FIRST_KNOWN,
    PADDING,
    Feed,
    NetworkSpec,
    Numbers,
    repeated,
    spelling,
)
from beamparse.trees.words import is_private

Batch = dict[str, Tensor]
"""The feeds of several sentences. Only a padded batch has `lengths` and `piece_mask`."""

IMPOSSIBLE = -1e9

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
        return values * self._pool[start : start + size].view(values.shape).to(values)


def zeroed(inputs: int, outputs: int) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def at(states: Tensor, places: Tensor) -> Tensor:
    """Pick for each word the states at some places of its own sentence."""
    if places.shape[0] == 1:
        return states[0][places]
    return states[torch.arange(places.shape[0], device=places.device)[:, None, None], places]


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


def stacked(arrays: Sequence[Numbers]) -> Numbers:
    shape = np.max([each.shape for each in arrays], axis=0)
    whole = np.full((len(arrays), *shape), PADDING, np.int64)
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


_DROPOUT = 0.33


def bilstm_spec(forms: Sequence[str]) -> dict[str, Any]:
    return {
        "forms": repeated(it.lower() for it in forms if not is_private(it)),
        "characters": repeated("".join(map(spelling, forms))),
        "embedding": 100,
        "hidden": 200,
        "layers": 3,
    }


class BiLstm(nn.Module):
    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        own = spec.encoder
        size, self.size = own["embedding"], 2 * own["hidden"]
        self.forms = nn.Embedding(FIRST_KNOWN + len(own["forms"]), size)
        self.forms.weight.data *= 0.1
        self.characters = nn.Embedding(FIRST_KNOWN + len(own["characters"]), size // 2, PADDING)
        self.spelling = nn.Conv1d(size // 2, size, kernel_size=3, padding=1)
        self.traits = FeatureEmbedding(spec.traits, size, scale=0.5)
        self.lstm = nn.LSTM(
            3 * size, own["hidden"], own["layers"], True, True, _DROPOUT, bidirectional=True
        )

    def forward(self, batch: Batch) -> Tensor:
        forms, features = self.forms(batch["forms"]), self.traits(batch["features"])
        views = torch.stack([forms, self._spelled(batch["characters"]), features], dim=2)
        # Whole views are dropped, so that the network learns to do with any of them.
        if self.training:
            views = views * nn.functional.dropout(torch.ones_like(views[..., :1]), _DROPOUT / 2)
        inputs = nn.functional.dropout(views.flatten(2), _DROPOUT / 2, self.training)
        if "lengths" not in batch:
            states: Tensor = self.lstm(inputs)[0]
            return states
        packed = pack_padded_sequence(inputs, batch["lengths"].cpu(), True, enforce_sorted=False)
        return pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0]

    def _spelled(self, characters: Tensor) -> Tensor:
        numbers = characters.flatten(0, 1)
        windows: Tensor = self.spelling(self.characters(numbers).transpose(1, 2))
        strongest = (windows.relu() * (numbers != PADDING).unsqueeze(1)).amax(2)
        return strongest.reshape(characters.shape[0], characters.shape[1], -1)
