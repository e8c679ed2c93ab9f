"""Checking and trimming an ONNX graph before it is run.

The `onnx` package is large, and only training has it. Protobuf reads a graph as well by the few
fields that matter here, and writes all others back as they were.
"""

from collections.abc import Collection
from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# These could run for ever.
_REFUSED_OPERATORS = (b"Loop", b"Scan", b"SequenceMap")
_CONTRIBUTED_OPERATORS = (b"MatMulIntegerToFloat",)

# A field has its number in onnx.proto and its type, which is in a list if it is repeated. Every
# field that can lead to a node or a tensor is here.
SCHEMA: dict[str, dict[str, tuple[int, str | list[str]]]] = {
    "Model": {
        "graph": (7, "Graph"),
        "training_info": (20, ["TrainingInfo"]),
        "functions": (25, ["Function"]),
    },
    "TrainingInfo": {"initialization": (1, "Graph"), "algorithm": (2, "Graph")},
    "Function": {"node": (7, ["Node"]), "attribute_proto": (11, ["Attribute"])},
    "Graph": {
        "node": (1, ["Node"]),
        "initializer": (5, ["Tensor"]),
        "output": (12, ["ValueInfo"]),
        "value_info": (13, ["ValueInfo"]),
        "sparse_initializer": (15, ["SparseTensor"]),
    },
    "ValueInfo": {"name": (1, "bytes")},
    "Node": {
        "input": (1, ["bytes"]),
        "output": (2, ["bytes"]),
        "op_type": (4, "bytes"),
        "attribute": (5, ["Attribute"]),
        "domain": (7, "bytes"),
    },
    "Attribute": {
        "t": (5, "Tensor"),
        "g": (6, "Graph"),
        "tensors": (10, ["Tensor"]),
        "graphs": (11, ["Graph"]),
        "sparse_tensor": (22, "SparseTensor"),
        "sparse_tensors": (23, ["SparseTensor"]),
    },
    "SparseTensor": {"values": (1, "Tensor"), "indices": (2, "Tensor")},
    "Tensor": {"external_data": (13, ["bytes"]), "data_location": (14, "int32")},
}


def checked_graph(graph: bytes, unwanted: Collection[str] = ()) -> bytes:
    """Return the graph without the `unwanted` outputs. Raise if it could reach outside itself."""
    model = _model_class().FromString(graph)
    _check(model)
    if not unwanted:
        return graph
    _drop_outputs(model.graph, {name.encode() for name in unwanted})
    return bytes(model.SerializeToString())


@cache
def _model_class() -> Any:
    file, kinds = (
        descriptor_pb2.FileDescriptorProto(name="graph"),
        descriptor_pb2.FieldDescriptorProto,
    )
    scalars = {"bytes": kinds.TYPE_BYTES, "int32": kinds.TYPE_INT32}
    for title, fields in SCHEMA.items():
        message = file.message_type.add(name=title)
        for name, (number, written) in fields.items():
            [kind] = written if isinstance(written, list) else [written]
            message.field.add(
                name=name,
                number=number,
                label=kinds.LABEL_REPEATED if isinstance(written, list) else kinds.LABEL_OPTIONAL,
                type=scalars.get(kind, kinds.TYPE_MESSAGE),
                type_name=None if kind in scalars else kind,
            )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Model"))


def _check(message: Any) -> None:
    kind = message.DESCRIPTOR.name
    if kind == "Tensor" and (message.external_data or message.data_location):
        raise ValueError("it refers to another file")
    if kind == "Node":
        operator = message.op_type
        is_known = message.domain in (b"", b"ai.onnx") or operator in _CONTRIBUTED_OPERATORS
        if not is_known or operator in _REFUSED_OPERATORS:
            raise ValueError(f"it has the operator {operator.decode(errors='replace')!r}")
    for field, value in message.ListFields():
        if field.message_type:
            for each in [value] if hasattr(value, "ListFields") else value:
                _check(each)


def _drop_outputs(graph: Any, unwanted: Collection[bytes]) -> None:
    """Drop the nodes that only they need too."""
    for place in reversed(range(len(graph.output))):
        if graph.output[place].name in unwanted:
            del graph.output[place]
    del graph.value_info[:]
    # A branch may read any value of the graph around it, without naming it as an input.
    if any(node.op_type == b"If" for node in graph.node):
        return
    needed = {each.name for each in graph.output}
    for place in reversed(range(len(graph.node))):
        if needed.isdisjoint(graph.node[place].output):
            del graph.node[place]
        else:
            needed.update(graph.node[place].input)
