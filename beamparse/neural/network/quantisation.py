"""Giving the matrix products of an ONNX graph 8-bit weights and 8-bit inputs.

The scales of the inputs are fixed here, from sample sentences. Scales that were found anew in each
call would make a sentence's scores depend on the rest of its batch.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from beamparse.errors import warn
from beamparse.neural.inputs import Feed
from beamparse.neural.runtime import ONLY_FATAL_MESSAGES

Floats = NDArray[np.float32]

# Without VNNI, a processor adds two products in 16 bits. With weights of 7 bits they always fit.
WEIGHT_LEVELS = 63
_INPUT_LEVELS = 255
# Smaller matrices cost little as floats, and are those that give the scores themselves.
_SMALLEST_QUANTISED = 100_000
_SHARE_MOVED = 0.8
_SAMPLES_CHECKED, _LEAST_COSINE = 20, 0.98
_SHARES_IN_FLOATS = 0, 0.1, 0.25, 0.5
_CONTRIBUTED = "com.microsoft"


def quantised(floats: bytes, samples: Sequence[Feed], output: str) -> bytes:
    """Return a graph whose `output` stays close to that of the floats.

    If it does not, the products whose inputs lose most in 8 bits keep their floats.
    """
    model = onnx.ModelProto.FromString(floats)
    names = list(_large_products(model.graph))
    if not names:
        return floats
    checked, observer = samples[-_SAMPLES_CHECKED:], _session(model, names)
    ranges = _ranges(observer, names, samples)
    expected = _rows(observer, output, checked)
    for share in _SHARES_IN_FLOATS:
        if share:
            names.sort(key=partial(_loss, observer, ranges, checked[-1]), reverse=True)
        model = onnx.ModelProto.FromString(floats)
        _rewrite(model, {name: ranges[name] for name in names[math.ceil(share * len(names)) :]})
        found = _rows(_session(model, []), output, checked)
        lengths = np.linalg.norm(found, axis=1) * np.linalg.norm(expected, axis=1)
        if np.mean(((found * expected).sum(1) + 1e-9) / (lengths + 1e-9)) >= _LEAST_COSINE:
            return bytes(model.SerializeToString())
    warn("8 bits distort this encoder, so it keeps its floats, and is larger and slower")
    return floats


def _large_products(graph: Any) -> dict[str, list[Any]]:
    """List them by their input."""
    constants = {each.name: each for each in graph.initializer}
    products = defaultdict(list)
    for node in graph.node:
        weights = constants.get(node.input[1]) if node.op_type == "MatMul" else None
        if weights and len(weights.dims) == 2 and np.prod(weights.dims) >= _SMALLEST_QUANTISED:
            products[node.input[0]].append(node)
    return products


def _rewrite(model: Any, ranges: Mapping[str, Floats]) -> None:
    """Quantise in place the products of the inputs that have ranges."""
    graph = model.graph
    constants = {each.name: each for each in graph.initializer}
    products = {name: nodes for name, nodes in _large_products(graph).items() if name in ranges}
    nodes, biases = [], _biases(graph, constants)
    absorbed = {
        biases[it.output[0]][1]
        for each in products.values()
        for it in each
        if it.output[0] in biases
    }
    for node in graph.node:
        siblings = products.get(node.input[0], []) if node.op_type == "MatMul" else []
        if siblings and node.output[0] == siblings[0].output[0]:
            matrices = [numpy_helper.to_array(constants[each.input[1]]) for each in siblings]
            results = [(*biases.get(it.output[0], ("", it.output[0])), it.name) for it in siblings]
            nodes += _products(graph, node.input[0], ranges[node.input[0]], matrices, results)
        elif node.output[0] not in absorbed and all(
            node.output[0] != it.output[0] for it in siblings
        ):
            nodes.append(node)
    used = {name for node in nodes for name in node.input}
    kept = [each for each in graph.initializer if each.name in used]
    model.graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, kept))
    model.opset_import.append(helper.make_opsetid(_CONTRIBUTED, 1))


def _biases(graph: Any, constants: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """For each value that is only used to add a bias to, give the bias and the sum."""
    uses = Counter(name for node in graph.node for name in node.input)
    return {
        value: (bias, node.output[0])
        for node in graph.node
        if node.op_type == "Add"
        for value, bias in (node.input, node.input[::-1])
        if bias in constants and len(constants[bias].dims) == 1 and uses[value] == 1
    }


def _session(model: Any, names: Sequence[str]) -> Any:
    """Open a graph so that it gives these inner values too."""
    outputs = len(model.graph.output)
    model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, ONLY_FATAL_MESSAGES
    session = onnxruntime.InferenceSession(
        model.SerializeToString(), options, ["CPUExecutionProvider"]
    )
    del model.graph.output[outputs:]
    return session


def _values(session: Any, names: Sequence[str], feed: Feed) -> list[Floats]:
    return list(session.run(names, {each.name: feed[each.name] for each in session.get_inputs()}))


def _rows(session: Any, name: str, samples: Iterable[Feed]) -> Floats:
    values = (_values(session, [name], feed)[0] for feed in samples)
    return np.vstack([value.reshape(-1, value.shape[-1]) for value in values])


def _loss(session: Any, ranges: Mapping[str, Floats], feed: Feed, name: str) -> float:
    """Say how far an input's usual values lie below the extremes that set its scale."""
    spread = np.maximum(np.abs(ranges[name]).max(0), 1e-3)
    steps = spread**_SHARE_MOVED * (spread ** (1 - _SHARE_MOVED)).max()
    return float(
        np.linalg.norm(steps) / np.median(np.linalg.norm(_rows(session, name, [feed]), axis=1))
    )


def _ranges(session: Any, names: Sequence[str], samples: Iterable[Feed]) -> dict[str, Floats]:
    """Find the lowest and the highest value of each channel of these inputs."""
    ranges: dict[str, Floats] = {}
    for feed in samples:
        for name, value in zip(names, _values(session, names, feed), strict=True):
            rows = value.reshape(-1, value.shape[-1])
            rows = np.vstack([rows, ranges.get(name, np.zeros_like(rows[:1]))])
            ranges[name] = np.stack([rows.min(0), rows.max(0)])
    return ranges


def _products(
    graph: Any,
    name: str,
    ranges: Floats,
    matrices: Sequence[Floats],
    results: Sequence[tuple[str, str, str]],
) -> list[Any]:
    """Make the nodes that multiply one input by matrices, each with a bias, output and name."""

    def constant(value: NDArray[Any] | np.generic) -> str:
        label = f"quantised/{len(graph.initializer)}"
        graph.initializer.append(numpy_helper.from_array(np.asarray(value), label))
        return label

    # A few channels of a transformer's states are far larger than the rest. Part of that spread is
    # moved into the weights (Xiao et al. 2023).
    largest = np.abs(np.hstack(matrices)).max(1)
    spread = np.maximum(np.abs(ranges).max(0), 1e-3) ** _SHARE_MOVED
    spread /= np.maximum(largest, 1e-3) ** (1 - _SHARE_MOVED)
    low, high = (ranges[0] / spread).min(), (ranges[1] / spread).max()
    step = max((high - low) / _INPUT_LEVELS, 1e-9)
    scale, zero = constant(np.float32(step)), constant(np.uint8(round(-low / step)))
    nodes = [
        helper.make_node(
            "Mul", [name, constant((1 / spread).astype(np.float32))], [f"{name}/even"]
        ),
        helper.make_node("QuantizeLinear", [f"{name}/even", scale, zero], [f"{name}/bytes"]),
    ]
    for matrix, (bias, output, title) in zip(matrices, results, strict=True):
        evened = matrix * spread[:, None]
        steps = np.maximum(np.abs(evened).max(0), 1e-9) / WEIGHT_LEVELS
        codes = constant((evened / steps).round().astype(np.int8))
        inputs = [f"{name}/bytes", codes, scale, constant(steps.astype(np.float32)), zero, "", bias]
        nodes.append(
            helper.make_node("MatMulIntegerToFloat", inputs, [output], title, domain=_CONTRIBUTED)
        )
    return nodes
