import numpy as np
from numpy.typing import NDArray

HASH_VERSION: int

class Weights:
    values: NDArray[np.float32]
    known: NDArray[np.uint8]
    row_width: int
    def __init__(
        self, values: NDArray[np.float32], known: NDArray[np.uint8], row_width: int
    ) -> None: ...
    def admit(self, keys: NDArray[np.uint64]) -> None: ...
    def scatter(
        self, marks: NDArray[np.uint8], codes: NDArray[np.uint8], meanings: NDArray[np.float32]
    ) -> int: ...
