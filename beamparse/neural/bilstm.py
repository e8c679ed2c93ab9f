"""An encoder trained from scratch: a BiLSTM over words, their characters and their features."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pack_sequence, pad_packed_sequence

from beamparse.neural.inputs import PADDING, Batch, FeatureEmbedding, Vocabulary, padded, repeated
from beamparse.trees.words import Word

_CHARACTERS_AT_EACH_END = 8
_DROPOUT = 0.33


def bilstm_spec(sentences: Batch) -> dict[str, Any]:
    forms = [word.form for words in sentences for word in words]
    return {
        "forms": repeated(map(str.lower, forms)),
        "characters": repeated("".join(map(_spelling, forms))),
        "embedding": 100,
        "hidden": 200,
        "layers": 3,
    }


class BiLstm(nn.Module):
    def __init__(self, spec: dict[str, Any], traits: Sequence[str]) -> None:
        super().__init__()
        size, self.size = spec["embedding"], 2 * spec["hidden"]
        self._forms = Vocabulary(spec["forms"])
        self._characters = Vocabulary(spec["characters"])
        self.forms = nn.Embedding(len(self._forms), size)
        self.forms.weight.data *= 0.1
        self.characters = nn.Embedding(len(self._characters), size // 2, PADDING)
        self.spelling = nn.Conv1d(size // 2, size, kernel_size=3, padding=1)
        self.traits = FeatureEmbedding(traits, size, scale=0.5)
        self.lstm = nn.LSTM(
            3 * size, spec["hidden"], spec["layers"], dropout=_DROPOUT, bidirectional=True
        )

    def forward(self, batch: Batch) -> Tensor:
        words = [word for sentence in batch for word in sentence]
        numbers = self._forms.numbers(word.form.lower() for word in words)
        forms = self.forms(torch.tensor(numbers, device=self.forms.weight.device))
        views = torch.stack([forms, self._spelled(words), self.traits(words)], dim=1)
        # Whole views are dropped, so that the network learns to do with any of them.
        views = nn.functional.dropout1d(views, _DROPOUT / 2, self.training)
        inputs = nn.functional.dropout(views.flatten(1), _DROPOUT / 2, self.training)
        packed = pack_sequence(
            list(torch.split(inputs, list(map(len, batch)))), enforce_sorted=False
        )
        return pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0]

    def _spelled(self, words: Sequence[Word]) -> Tensor:
        rows = [self._characters.numbers(_spelling(word.form)) for word in words]
        numbers = padded(rows, self.forms.weight.device)
        windows: Tensor = self.spelling(self.characters(numbers).transpose(1, 2))
        return (windows.relu() * (numbers != PADDING).unsqueeze(1)).amax(2)


def _spelling(form: str) -> str:
    if len(form) > 2 * _CHARACTERS_AT_EACH_END:
        form = form[:_CHARACTERS_AT_EACH_END] + form[-_CHARACTERS_AT_EACH_END:]
    return f"\t{form}\n"
