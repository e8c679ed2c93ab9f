from collections.abc import Mapping, Sequence
from enum import IntEnum

from beamparse.linear.weights import Weights
from beamparse.parsers.transition.beam import Rescorer

class WordSlot(IntEnum):
    H = 0

class ValueSlot(IntEnum):
    DISTANCE = ...

class CompletionModel(Rescorer):
    def __init__(
        self,
        groups: Sequence[Mapping[str, object]],
        weights: Weights,
        label_count: int,
        memo_bits: int,
        dropout: float,
        is_mirrored: bool,
    ) -> None: ...
