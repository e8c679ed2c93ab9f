"""Turning a trained network into ONNX graphs with 8-bit weights."""

import io
import itertools
import logging
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from beamparse.errors import ConfigError
from beamparse.neural.inputs import Feed
from beamparse.neural.network.analyser import Analyser
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.embeddings import ByteEmbedding, ProductEmbedding
from beamparse.neural.network.layers import Batch
from beamparse.neural.network.quantisation import quantised
from beamparse.neural.pieces import input_for, pieces_in_scripts
from beamparse.neural.runtime import PieceEncoder, padded_windows
from beamparse.trees.words import Word, untagged

_KNOWN_TO_EXPORT = "bert", "roberta", "xlm-roberta"
_LARGE_TABLE = 500_000
_SAMPLE_SENTENCES = 300
_SUMMED = "features", "piece_features"
_EXAMPLE = tuple(map(Word, ["Seven", "words", "of", "any", "kind", "will", "do"]))

Part = Callable[[Batch], dict[str, Tensor]]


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
    bare = [(untagged(words), treebank) for words, treebank in sample] if spec.factors() else []
    shown = [(_EXAMPLE, ""), *sample[::2], *(bare or sample)[1::2]]
    feeds = list(itertools.starmap(input_for(spec), shown))
    if spec.is_pretrained:
        _shrink_embeddings(network, sentences if only_their_scripts else ())
        windows = [padded_windows(feed, spec.encoder["window"]) for feed in feeds]
        graphs["pieces"] = quantised(_pieces_graph(network, windows[0]), windows, "states")
        feeds = PieceEncoder(graphs["pieces"], spec.encoder["window"])(feeds)
    if spec.affixes and network.affixes.table.weight.numel() > _LARGE_TABLE:
        table = network.affixes.table.weight.detach()
        network.set_submodule("affixes.table", ByteEmbedding(table, range(len(table))))
    graphs["words"] = quantised(_graph(network, Analyser(network).forward, feeds[0]), feeds, "arcs")
    return graphs


def _shrink_embeddings(network: Network, sentences: Sequence[tuple[Sequence[Word], str]]) -> None:
    """With any sentences, keep only the pieces of their scripts."""
    model: Any = network.get_submodule("encoder.model")
    table, text = model.get_input_embeddings(), " ".join(it.form for w, _ in sentences for it in w)
    in_scripts = set(pieces_in_scripts(network.spec, text)) if text else None
    if not isinstance(table, ProductEmbedding):
        kept = set(network.known_pieces or range(len(table.weight)))
        model.set_input_embeddings(
            ByteEmbedding(table.weight.detach(), kept & (in_scripts or kept))
        )
    elif in_scripts:
        table.keep(in_scripts)


def check_exportable(network: Network) -> None:
    """Try an unfamiliar kind of encoder now, and not only when its training is over."""
    spec = network.spec
    if spec.is_pretrained and spec.encoder["settings"]["model_type"] not in _KNOWN_TO_EXPORT:
        _pieces_graph(network, padded_windows(input_for(spec)(_EXAMPLE), spec.encoder["window"]))


def _pieces_graph(network: Network, windows: Feed) -> bytes:
    encoder: Any = network.encoder
    # The exporter would take a size of 1 for a constant.
    twice = {key: np.concatenate([each, each]) for key, each in windows.items()}
    return _graph(network, lambda it: {"states": encoder.piece_states(it)}, twice)


def _graph(network: Network, run: Part, feed: Feed) -> bytes:
    """Try torch's older exporter first, as it is thirty times faster, and then its successor."""
    example = {key: torch.tensor(it) for key, it in feed.items()}
    module = _Positional(network, run, list(example)).eval()
    with torch.no_grad(), _quiet():
        for export in _EXPORTERS:
            try:
                return export(module, example, run(example))
            except (RuntimeError, TypeError, IndexError, ValueError, ImportError) as error:
                failure = error
    cause = str(failure).strip().partition("\n")[0]
    raise ConfigError(f"ONNX cannot hold this kind of encoder: {cause}") from failure


def _open_axes(name: str, array: Tensor) -> list[int]:
    return list(range(array.ndim - (name == "states")))


def _traced(module: _Positional, example: Batch, outputs: Batch) -> bytes:
    file = io.BytesIO()
    torch.onnx.export(
        module,
        tuple(example.values()),
        file,  # type: ignore[arg-type]
        input_names=list(example),
        output_names=list(outputs),
        dynamic_axes={key: _open_axes(key, it) for key, it in (example | outputs).items()},
        opset_version=17,
        dynamo=False,
    )
    return file.getvalue()


def _captured(module: _Positional, example: Batch, outputs: Batch) -> bytes:
    # This exporter takes a size of 1 for a constant, and sentences differ in these sizes.
    wide = {
        key: it.repeat_interleave(2, -1) if key in _SUMMED else it for key, it in example.items()
    }
    if "states" in wide:
        wide["states"] = wide["states"].repeat_interleave(2, 0)
    shapes = (dict.fromkeys(_open_axes(*it), torch.export.Dim.AUTO) for it in wide.items())
    program: Any = torch.onnx.export(
        module,
        tuple(wide.values()),
        input_names=list(example),
        output_names=list(outputs),
        dynamic_shapes=(tuple(shapes),),
        opset_version=18,
        verbose=False,
    )
    model = program.model_proto
    _name_weights(model.graph, module)
    return bytes(model.SerializeToString())


def _name_weights(graph: Any, module: nn.Module) -> None:
    """Give back the names that training needs to go on, and drop the exporter's stack traces."""
    weights = {name: it.numpy() for name, it in module.state_dict().items()}
    names = {it.tobytes(): name for name, it in weights.items()}
    transposed = {it.T.tobytes(): name for name, it in weights.items() if it.ndim == 2}
    constants = {each.name: numpy_helper.to_array(each).tobytes() for each in graph.initializer}
    for node in graph.node:
        if node.op_type == "MatMul":
            node.name = transposed.get(constants.get(node.input[1], b""), node.name)
    lost = {names[it]: old for old, it in constants.items() if it in names and old not in weights}
    renamed = {old: name for name, old in lost.items() if name not in constants}
    for node in graph.node:
        node.input[:] = [renamed.get(name, name) for name in node.input]
    for each in graph.initializer:
        each.name = renamed.get(each.name, each.name)
    for part in (
        graph,
        *graph.node,
        *graph.input,
        *graph.output,
        *graph.initializer,
        *graph.value_info,
    ):
        del part.metadata_props[:]


_EXPORTERS = _traced, _captured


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
