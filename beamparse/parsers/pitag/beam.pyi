from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

SCORES: np.dtype[np.void]
EDGE: np.dtype[np.void]

class Operations:
    def __init__(
        self,
        closing: Sequence[float],
        entropies: Sequence[float],
        open_nodes: Sequence[Sequence[int]],
        options: Iterable[tuple[int, int, int, float]],
        anchors: int,
    ) -> None: ...

class Beam:
    def __init__(self, operations: Operations, width: int, margin: float) -> None: ...
    def start(self) -> tuple[NDArray[np.void], NDArray[np.void]]: ...
    def advance(self, tags: Any) -> tuple[NDArray[np.void], NDArray[np.void]] | None: ...
    def closings(self) -> NDArray[np.float64]: ...
