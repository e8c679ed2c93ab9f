from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beamparse.linear.difference import Difference
from beamparse.linear.words import Words
from beamparse.parsers.transition.beam import Beam, Hypothesis

class TrainingBeam(Beam):
    def violation(
        self,
        words: Words,
        moves: NDArray[np.intc],
        early: bool,
        cost: float,
        dropout_seed: int,
        chosen: Sequence[int] = (),
    ) -> tuple[Hypothesis, Hypothesis, Difference] | None: ...
