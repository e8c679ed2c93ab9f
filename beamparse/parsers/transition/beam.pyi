from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.linear.words import Words
from beamparse.parsers.transition.systems import TransitionSystem

class Hypothesis(NamedTuple):
    heads: tuple[int, ...]
    labels: tuple[int, ...]
    score: float
    settled: float
    provisional: float
    alternatives: tuple[int, ...]

class MoveModel: ...
class Rescorer: ...

class Beam:
    model: MoveModel
    def __init__(
        self,
        system: TransitionSystem,
        model: MoveModel,
        rescorer: Rescorer,
        width: int,
        pool: int,
        margin: float,
        merge: bool,
        variants: int = 0,
    ) -> None: ...
    def search(self, words: Words) -> list[Hypothesis]: ...
    def best_of_each(self, sentences: list[Words]) -> list[Hypothesis]: ...
    def follow(
        self, words: Words, moves: NDArray[np.intc], chosen: Sequence[int] = ()
    ) -> Hypothesis | None: ...
    def derivations(self, words: Words) -> list[tuple[Hypothesis, list[tuple[int, int]]]]: ...
    def walk(
        self, words: Words, moves: NDArray[np.intc], chosen: Sequence[int] = ()
    ) -> list[tuple[int, int | None, tuple[int, int] | None, float]]: ...
