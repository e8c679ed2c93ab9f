"""Choosing the input that a network's encoder takes."""

from beamparse.neural.inputs import BiLstmInput, NetworkInput
from beamparse.neural.spec import NetworkSpec


def input_for(spec: NetworkSpec) -> NetworkInput:
    if not spec.is_pretrained:
        return NetworkInput(spec, BiLstmInput(spec))
    from beamparse.neural.pieces import PieceInput  # Only this kind needs `tokenizers`.

    return NetworkInput(spec, PieceInput(spec))
