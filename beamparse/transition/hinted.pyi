import numpy as np
from numpy.typing import NDArray

from beamparse.transition.beam import MoveModel
from beamparse.transition.systems import TransitionSystem

class HintedModel(MoveModel):
    def __init__(self, model: MoveModel, system: TransitionSystem, bottom_up: bool) -> None: ...
    def use(self, heads: NDArray[np.intc], gains: NDArray[np.float32]) -> None: ...
