import numpy as np
from numpy.typing import NDArray

_Rows = NDArray[np.float32]

class Estimator:
    def __init__(self, inputs: _Rows, gates: _Rows, outputs: _Rows) -> None: ...

class Learner(Estimator):
    rate: float
    def __init__(
        self, inputs: _Rows, gates: _Rows, outputs: _Rows, dropout: float, seed: int
    ) -> None: ...
