from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

HYPOTHESIS: np.dtype[np.void]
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
    def advance(
        self, tags: Iterable[tuple[int, float]]
    ) -> tuple[NDArray[np.void], NDArray[np.void]] | None: ...
