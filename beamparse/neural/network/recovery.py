"""Making a network that can learn more of one that was saved as graphs with 8-bit weights."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from onnx import numpy_helper
from torch import Tensor

from beamparse.core.storage import inflated
from beamparse.errors import ModelError
from beamparse.neural.inputs import FIRST_KNOWN, NetworkSpec, Runner
from beamparse.neural.network.analyser import TorchRunner
from beamparse.neural.network.biaffine import Network
from beamparse.neural.pieces import input_for
from beamparse.trees.words import Word

Named = Iterator[tuple[str, NDArray[Any]]]

# ONNX orders the gates of an LSTM as input, output, forget, cell. These are torch's, by that order.
_GATES = [0, 2, 3, 1]
# Rounding to 8 bits moves the scores of a word's arcs by far less than this on average.
_LARGEST_DRIFT = 0.5


class EarlierNetwork(NamedTuple):
    spec: NetworkSpec
    runner: Runner
    treebank: str
    is_same_language: bool
    """Whether its labels and lemma rules are kept beside the new ones."""
    phrases: str
    """The id that its span head reads, if it has several."""
    keeps_spans: bool
    """Whether that head is to stay beside the beam, even if the new data has no phrases."""


def recovered(earlier: EarlierNetwork, words: Sequence[Word]) -> Network:
    """Return the network in torch, having checked that it reads the words alike."""
    spec, arrays = earlier.spec, earlier.runner.arrays
    network = Network(spec)
    weights = {name: it.numpy() for name, it in network.state_dict().items()}
    if "words" not in arrays:
        weights = dict(arrays)
    for part in {"pieces", "words"} & arrays.keys():
        found = dict(_weights_in(onnx.ModelProto.FromString(inflated(arrays[part])).graph))
        weights |= {
            name: it.reshape(weights[name].shape) for name, it in found.items() if name in weights
        }
        for name in (it.removesuffix("places") for it in found if it.endswith(".places")):
            places = found[f"{name}places"]
            weights[f"{name}weight"] = (found[f"{name}codes"] * found[f"{name}scales"])[places]
            if name.startswith("encoder."):
                network.known_pieces = np.flatnonzero(places).tolist()
    feeds = [input_for(spec)(words, earlier.treebank)]
    [ours], [theirs] = TorchRunner(spec, weights, "cpu")(feeds), earlier.runner(feeds)
    if np.abs(ours["arcs"].max((1, 2)) - theirs["arcs"].max((1, 2))).mean() > _LARGEST_DRIFT:
        raise ModelError("the initial model's kind of encoder cannot be read back for training")
    network.load_state_dict({name: torch.tensor(it) for name, it in weights.items()})
    return network


def _weights_in(graph: Any) -> Named:
    """Yield a graph's weights under torch's names."""
    constants = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    makers = {node.output[0]: node for node in graph.node}
    for node in graph.node:
        # The exporter stores equal weights once.
        if node.op_type == "Identity" and node.input[0] in constants:
            constants[node.output[0]] = constants[node.input[0]]
    yield from ((name.removeprefix("network."), it) for name, it in constants.items())
    for node in graph.node:
        if node.op_type == "MatMul" and node.input[1] in constants:
            yield _weight_name(node), constants[node.input[1]].T
        elif node.op_type == "MatMulIntegerToFloat":
            evening = makers[makers[node.input[0]].input[0]]
            codes, steps = constants[node.input[1]], constants[node.input[3]]
            yield _weight_name(node), (codes * steps * constants[evening.input[1]][:, None]).T
    for layer, node in enumerate(it for it in graph.node if it.op_type == "LSTM"):
        yield from _lstm_weights(layer, *(constants[name] for name in node.input[1:4]))


def _weight_name(node: Any) -> str:
    """A product has its weights' name, or else its output a path, as in `/network/arcs/MatMul`."""
    if node.name.endswith(".weight"):
        return str(node.name.removeprefix("network."))
    path = re.sub(r"/([^/]+)(?=/\1\.)", "", node.output[0].rpartition("/")[0])
    module = path.strip("/").replace("/", ".")
    return re.sub(r"^network\.", "", re.sub(r"^model\.", "encoder.model.", module)) + ".weight"


def _lstm_weights(
    layer: int, inputs: NDArray[Any], states: NDArray[Any], biases: NDArray[Any]
) -> Named:
    for direction, suffix in enumerate(["", "_reverse"]):
        parts = inputs[direction], states[direction], *np.split(biases[direction], 2)
        for name, part in zip(["weight_ih", "weight_hh", "bias_ih", "bias_hh"], parts, strict=True):
            gates = np.split(part, len(_GATES))
            yield (
                f"encoder.lstm.{name}_l{layer}{suffix}",
                np.concatenate([gates[it] for it in _GATES]),
            )


def grown(old: Network, spec: NetworkSpec) -> Network:
    """Make a network of other labels, tags and features, with the weights of those it shares."""
    network, before = Network(spec), old.spec
    rows: dict[str, list[Sequence[Hashable]]] = {
        "encoder.traits.table": [[*range(FIRST_KNOWN), *it.traits] for it in (before, spec)],
        "affixes.table": [[*range(FIRST_KNOWN), *it.affixes] for it in (before, spec)],
        "parts": [it.factors() for it in (before, spec)],
        "edits": [[*it.edits, "any other"] for it in (before, spec)],
        "spans.treebanks.table": [
            [*range(FIRST_KNOWN), *it.span_treebanks] for it in (before, spec)
        ],
        "spans.labels": [[*it.span_labels, None] for it in (before, spec)],
        "spans.blocks": [it.block_labels for it in (before, spec)],
        "spans.functions": [[*it.functions, None] for it in (before, spec)],
        "labels": [
            it.labels
            if it.multiplies_labels
            else [(place, label) for place in range(it.label_size + 1) for label in it.labels]
            for it in (before, spec)
        ],
    }
    if not spec.is_pretrained:
        for table in "forms", "characters":
            rows[f"encoder.{table}"] = [
                [*range(FIRST_KNOWN), *it.encoder[table]] for it in (before, spec)
            ]
    weights = network.state_dict()
    for name, earlier in old.state_dict().items():
        if name in weights:
            names = rows.get(name.rpartition(".")[0])
            weights[name] = _with_rows(weights[name], earlier, *names) if names else earlier
    network.load_state_dict(weights)
    network.known_pieces = old.known_pieces
    return network


def _with_rows(
    fresh: Tensor, earlier: Tensor, before: Sequence[Hashable], now: Sequence[Hashable]
) -> Tensor:
    """Copy each row that has kept its name. A new row starts with nothing to say."""
    places, result = {name: place for place, name in enumerate(before)}, torch.zeros_like(fresh)
    kept = [place for place, name in enumerate(now) if name in places]
    result[kept] = earlier[[places[now[place]] for place in kept]]
    return result
