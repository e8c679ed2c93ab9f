import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.transition.beam import MoveModel
from beamparse.parsers.transition.systems import TransitionSystem

class ArcScoreModel(MoveModel):
    def __init__(self, model: MoveModel, system: TransitionSystem, bottom_up: bool) -> None: ...
    def use(self, heads: NDArray[np.intc], scores: NDArray[np.float32]) -> None: ...
