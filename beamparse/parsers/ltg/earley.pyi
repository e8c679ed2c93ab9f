from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.ltg.automaton import Automaton

class Network:
    def __init__(self, automaton: Automaton) -> None: ...

class Earley:
    goals: list[int]
    def __init__(
        self,
        network: Network,
        potentials: NDArray[np.float64],
        words: Sequence[Sequence[tuple[int, float]]],
        width: int,
        margin: float,
        per_item: int,
    ) -> None: ...
    def step(self, derivation: int) -> tuple[int, float, list[int]]: ...
