from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from beamparse.linear.difference import Difference
from beamparse.linear.templates import CompiledGroup
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words

class WordSlot(IntEnum):
    W = ...

class ValueSlot(IntEnum):
    LABEL1 = ...

class Chain:
    def __init__(
        self,
        local: Sequence[CompiledGroup],
        history: Sequence[CompiledGroup],
        weights: Weights,
        factors: Sequence[Sequence[int]],
        width: int,
        breadth: int,
        dropout: float,
        cost: float,
        ids: Sequence[int] = (),
        margin: float = ...,
    ) -> None: ...
    def best(
        self,
        sequences: list[Words],
        choices: list[bytes],
        priors: NDArray[np.float32] | None = None,
    ) -> list[int]: ...
    def last_rivals(self) -> list[tuple[int, int, float]]: ...
    def margins(self, words: Words, path: Sequence[int], one: int, other: int) -> list[float]: ...
    def violation(
        self, words: Words, choices: list[bytes], gold: Sequence[int], dropout_seed: int
    ) -> tuple[Difference, int] | None: ...
