"""Turning a trained network into ONNX graphs with 8-bit weights."""

import io
import itertools
import logging
import math
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from beamparse.errors import ConfigError
from beamparse.neural.inputs import Feed
from beamparse.neural.network.analyser import Analyser
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.layers import Batch
from beamparse.neural.network.quantisation import quantise
from beamparse.neural.pieces import input_for, pieces_in_scripts
from beamparse.neural.runtime import PieceEncoder, padded_windows
from beamparse.trees.words import Word, untagged

# Embeddings bear fewer levels than a byte has, and the file is then compressed.
_EMBEDDING_LEVELS = 31
_SAMPLE_SENTENCES = 300
_EXAMPLE = tuple(map(Word, ["Seven", "words", "of", "any", "kind", "will", "do"]))

Part = Callable[[Batch], dict[str, Tensor]]


class _SmallEmbedding(nn.Module):
    """Piece embeddings as bytes, with a scale for each. Pieces that are not kept share one row."""

    def __init__(self, weights: Tensor, kept: Collection[int]) -> None:
        super().__init__()
        numbers = sorted(number for number in kept if number < len(weights))
        rows = torch.cat([weights.mean(0, keepdim=True), weights[numbers]])
        scales = rows.abs().amax(1, keepdim=True).clamp(min=1e-9) / _EMBEDDING_LEVELS
        places = torch.zeros(len(weights), dtype=torch.int32)
        places[numbers] = torch.arange(1, len(rows), dtype=torch.int32)
        self.codes, self.scales = (
            nn.Buffer((rows / scales).round().to(torch.int8)),
            nn.Buffer(scales),
        )
        self.places = nn.Buffer(places)

    def forward(self, pieces: Tensor) -> Tensor:
        rows = self.places[pieces].long()
        return self.codes[rows].float() * self.scales[rows]


class _Positional(nn.Module):
    """The exporter takes arrays by place. `network` is here so that it finds the weights."""

    def __init__(self, network: Network, run: Part, names: list[str]) -> None:
        super().__init__()
        self.network, self._run, self._names = network, run, names

    def forward(self, *arrays: Tensor) -> tuple[Tensor, ...]:
        return tuple(self._run(dict(zip(self._names, arrays, strict=True))).values())


def exported(
    network: Network,
    sentences: Sequence[tuple[Sequence[Word], str]],
    *,
    only_their_scripts: bool = False,
) -> dict[str, bytes]:
    """Return the graphs that `neural.runtime` runs, and leave the network unfit for training.

    `sentences` are those it has learned from, with their treebanks. They set the 8-bit scales.
    """
    spec, graphs = network.spec, {}
    sample = sentences[:: math.ceil(len(sentences) / _SAMPLE_SENTENCES)]
    bare = [(untagged(words), treebank) for words, treebank in sample] if spec.tags else []
    shown = [(_EXAMPLE, ""), *sample[::2], *(bare or sample)[1::2]]
    feeds = list(itertools.starmap(input_for(spec), shown))
    if spec.is_pretrained:
        encoder: Any = network.encoder
        weights = encoder.model.get_input_embeddings().weight.detach()
        text = " ".join(word.form for words, _ in sentences for word in words)
        kept: Collection[int] = network.known_pieces or range(len(weights))
        kept = {*kept} & {*pieces_in_scripts(spec, text)} if only_their_scripts else kept
        encoder.model.set_input_embeddings(_SmallEmbedding(weights, kept))
        windows = [padded_windows(feed, spec.encoder["window"]) for feed in feeds]
        # The exporter would take a size of 1 for a constant.
        windows[0] = {key: np.concatenate([each, each]) for key, each in windows[0].items()}
        graphs["pieces"] = _graph(network, lambda it: {"states": encoder.piece_states(it)}, windows)
        feeds = PieceEncoder(graphs["pieces"], spec.encoder["window"])(feeds)
    graphs["words"] = _graph(network, Analyser(network).forward, feeds)
    return graphs


def _graph(network: Network, run: Part, feeds: Sequence[Feed]) -> bytes:
    example, file = {key: torch.tensor(it) for key, it in feeds[0].items()}, io.BytesIO()
    module = _Positional(network, run, list(example)).eval()
    try:
        with torch.no_grad(), _quiet():
            outputs = run(example)
            torch.onnx.export(
                module,
                tuple(example.values()),
                file,  # type: ignore[arg-type]
                input_names=list(example),
                output_names=list(outputs),
                dynamic_axes={
                    key: list(range(it.ndim - (key == "states")))
                    for key, it in (example | outputs).items()
                },
                opset_version=17,
                dynamo=False,
            )
    except (RuntimeError, TypeError, IndexError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise ConfigError(f"ONNX cannot hold this kind of encoder: {cause}") from error
    model = onnx.ModelProto.FromString(file.getvalue())
    quantise(model, feeds)
    return bytes(model.SerializeToString())


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide the exporter's advice, which is for the authors of a network."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
