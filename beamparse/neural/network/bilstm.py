"""An encoder trained from scratch: a BiLSTM over words, their characters and their features."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from beamparse.neural.inputs import FIRST_KNOWN, PADDING, repeated, spelling
from beamparse.neural.network.layers import Batch, FeatureEmbedding
from beamparse.neural.spec import NetworkSpec

_DROPOUT = 0.33


def bilstm_spec(forms: Sequence[str]) -> dict[str, Any]:
    return {
        "forms": repeated(map(str.lower, forms)),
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
