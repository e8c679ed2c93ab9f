"""A Hugging Face encoder. Its settings and tokeniser go into the model, which so needs no hub."""

import itertools
import json
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from beamparse.errors import ConfigError, require
from beamparse.neural.inputs import Batch, FeatureEmbedding, padded

require("neural", "transformers")

import tokenizers  # noqa: E402
import transformers  # noqa: E402

_PIECES_PER_WORD = 12
_LONGEST_WINDOW = 512
_CACHED_WORDS = 1 << 15


def fetch_pretrained(name: str) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """Its spec and weights. No code that comes with it is run."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        tokeniser = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
        model = transformers.AutoModel.from_pretrained(name, trust_remote_code=False)
        serialised = tokeniser.backend_tokenizer.to_str()
    except (OSError, ValueError, AttributeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise ConfigError(f"cannot load this encoder: {cause}", name) from error
    if model.config.is_encoder_decoder:
        raise ConfigError("this is an encoder with a decoder; name a plain encoder", name)
    settings = json.loads(model.config.to_json_string(use_diff=False))
    settings.pop("_name_or_path", None)
    # Without it torch takes its fused attention, which is much faster on a CPU.
    settings |= {key: 0.0 for key in settings if "attention" in key and "dropout" in key}
    # Some models reserve their first two positions.
    positions = getattr(model.config, "max_position_embeddings", _LONGEST_WINDOW) - 2
    spec = {
        "settings": settings,
        "tokeniser": serialised,
        "window": min(_LONGEST_WINDOW, positions, tokeniser.model_max_length),
    }
    return spec, model.state_dict()


class Pretrained(nn.Module):
    """A word's state is that of its first piece, averaged over the upper half of the layers."""

    def __init__(self, spec: dict[str, Any], traits: Sequence[str]) -> None:
        super().__init__()
        config = transformers.AutoConfig.for_model(**spec["settings"])
        self.model = transformers.AutoModel.from_config(config, trust_remote_code=False).float()
        self.size = config.hidden_size
        table = self.model.get_input_embeddings().requires_grad_(False)
        self.traits = FeatureEmbedding(traits, table.embedding_dim, scale=0)
        self._tokeniser = tokenizers.Tokenizer.from_str(spec["tokeniser"])
        self._tokeniser.no_padding()
        self._tokeniser.no_truncation()
        framed = self._tokeniser.encode("a")
        first = framed.special_tokens_mask.index(0)
        last = len(framed.ids) - framed.special_tokens_mask[::-1].index(0)
        self._opening, self._stand_in = framed.ids[:first], framed.ids[first]
        self._closing = framed.ids[last:]
        self._room = spec["window"] - len(self._opening) - len(self._closing)
        self._pieces = lru_cache(_CACHED_WORDS)(self._split)

    def forward(self, batch: Batch) -> Tensor:
        rows: list[list[int]] = []
        places: list[tuple[int, int]] = []
        for sentence in batch:
            self._add_windows([self._pieces(word.form) for word in sentence], rows, places)
        device = self.traits.table.weight.device
        firsts = tuple(torch.tensor(places, device=device).T)
        inputs = self.model.get_input_embeddings()(padded(rows, device))
        # Word features are learned at the rate of the new layers, and embeddings are small numbers.
        traits = 0.1 * self.traits(word for sentence in batch for word in sentence)
        layers = self.model(
            inputs_embeds=inputs.index_put(firsts, traits, accumulate=True),
            attention_mask=padded([[1] * len(row) for row in rows], device),
            output_hidden_states=True,
        ).hidden_states
        states = torch.stack([layer[firsts] for layer in layers[len(layers) // 2 :]]).mean(0)
        return pad_sequence(list(torch.split(states, list(map(len, batch)))), batch_first=True)

    def _add_windows(
        self, words: Sequence[list[int]], rows: list[list[int]], places: list[tuple[int, int]]
    ) -> None:
        pieces = list(itertools.chain.from_iterable(words))
        starts = [0, *itertools.accumulate(map(len, words[:-1]))]
        for window, trusted in windows(len(pieces), self._room):
            offset = len(self._opening) - window.start
            places += [(len(rows), start + offset) for start in starts if start in trusted]
            rows.append([*self._opening, *pieces[window.start : window.stop], *self._closing])

    def _split(self, form: str) -> list[int]:
        # With the space, byte-level tokenisers give the pieces that begin a word.
        pieces = self._tokeniser.encode(f" {form[:200]}", add_special_tokens=False).ids
        return pieces[:_PIECES_PER_WORD] or [self._stand_in]


def windows(length: int, size: int) -> Iterator[tuple[range, range]]:
    """Overlapping windows, each with the part of it that has context on both sides."""
    margin, done = size // 4, 0
    while done < length:
        start = max(0, min(done - margin, length - size))
        end = min(start + size, length)
        trusted_end = length if end == length else end - margin
        yield range(start, end), range(done, trusted_end)
        done = trusted_end
