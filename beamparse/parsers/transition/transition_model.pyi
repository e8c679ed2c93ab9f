from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from beamparse.linear.weights import Weights
from beamparse.parsers.transition.beam import MoveModel

class WordSlot(IntEnum):
    S0 = 0

class ValueSlot(IntEnum):
    DISTANCE = ...

def row_width(label_count: int) -> int: ...

class TransitionModel(MoveModel):
    def __init__(
        self,
        groups: Sequence[Mapping[str, object]],
        weights: Weights,
        label_count: int,
        label_filter: NDArray[np.intc],
        label_lists: Sequence[Sequence[int]],
        labels_per_arc: int,
        memo_bits: int,
        dropout: float,
        added_labels: int = 0,
    ) -> None: ...
