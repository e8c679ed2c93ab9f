import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from beamparse.neural.graphs import SCHEMA, checked_graph


def leads_to_a_node_or_tensor(message, seen=()):
    inner = (it.message_type for it in message.fields if it.message_type not in (None, *seen))
    return message.name in ("NodeProto", "TensorProto") or any(
        leads_to_a_node_or_tensor(each, (*seen, message)) for each in inner
    )


@pytest.mark.parametrize("name", SCHEMA)
def test_the_schema_is_onnxs_and_has_every_way_to_a_node_or_a_tensor(name):
    real = getattr(onnx, f"{name}Proto")
    for field, (number, kind) in SCHEMA[name].items():
        assert real.DESCRIPTOR.fields_by_name[field].number == number
        assert hasattr(getattr(real(), field), "extend") == isinstance(kind, list)
    for field in real.DESCRIPTOR.fields:
        if field.message_type and leads_to_a_node_or_tensor(field.message_type):
            kind = field.message_type.name.removesuffix("Proto")
            assert SCHEMA[name][field.name][1] in (kind, [kind])


def graph_of(*nodes):
    x, *outputs = (
        helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [2])
        for name in ("x", *(node.output[0] for node in nodes[1:]))
    )
    weights = numpy_helper.from_array(np.float32([1, 2]), "w")
    return helper.make_graph(nodes, "graph", [x], outputs, [weights])


def test_an_unwanted_output_takes_its_own_nodes_along_and_all_else_stays():
    own, shared = helper.make_node("Neg", ["x"], ["a"]), helper.make_node("Add", ["x", "w"], ["b"])
    last = helper.make_node("Abs", ["a"], ["c"])
    whole = helper.make_model(graph_of(own, shared, last))
    trimmed = onnx.ModelProto.FromString(checked_graph(whole.SerializeToString(), ["c"]))
    del whole.graph.node[2], whole.graph.node[0], whole.graph.output[1]
    assert trimmed == whole


def test_a_fault_inside_a_branch_is_found():
    branch = graph_of(helper.make_node("Loop", ["x"], ["a"]))
    model = helper.make_model(graph_of(helper.make_node("If", ["x"], ["a"], then_branch=branch)))
    with pytest.raises(ValueError, match="operator 'Loop'"):
        checked_graph(model.SerializeToString())
