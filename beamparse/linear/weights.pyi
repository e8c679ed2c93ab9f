from typing import Any

import numpy as np
from numpy.typing import NDArray

class Weights:
    values: NDArray[Any]
    known: NDArray[np.uint8]
    row_width: int
    unit: float
    def __init__(
        self,
        values: NDArray[np.float32] | NDArray[np.int8],
        known: NDArray[np.uint8],
        row_width: int,
        unit: float = 1,
        treebank_key: int = 0,
    ) -> None: ...
    def with_key(self, treebank_key: int) -> Weights: ...

def in_whole_lanes(columns: int) -> int: ...
def to_codes(values: NDArray[np.float32]) -> tuple[NDArray[np.int8], float]: ...
def scatter(codes: NDArray[np.int8], marks: NDArray[np.uint8], table: NDArray[np.int8]) -> int: ...
