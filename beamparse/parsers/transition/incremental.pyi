import numpy as np
from numpy.typing import NDArray

from beamparse.linear.words import Words
from beamparse.parsers.transition.beam import Beam, Hypothesis

class IncrementalBeam(Beam):
    def read(self, words: Words, lookahead: int) -> None: ...
    def close(self) -> Hypothesis: ...
    def arcs(self) -> tuple[NDArray[np.float64], NDArray[np.intc]]: ...
