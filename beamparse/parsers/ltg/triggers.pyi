from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.ltg.automaton import Trigger

class Triggers:
    def __init__(self, triggers: Sequence[Trigger], entity_count: int) -> None: ...
    def retrieve(self, words: Sequence[Sequence[int]]) -> tuple[int, NDArray[np.float64]]: ...
