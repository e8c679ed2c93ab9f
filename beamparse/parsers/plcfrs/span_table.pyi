import numpy as np
from numpy.typing import NDArray

from beamparse.trees.batch import SpanScores

UNSCORED: int
UNKNOWN_LABEL: int

class SpanTable:
    def __init__(
        self,
        spans: SpanScores,
        columns: tuple[NDArray[np.intc], NDArray[np.intc], int],
        margin: float,
        depth: float,
    ) -> None: ...
