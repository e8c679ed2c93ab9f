import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.latent.decoding import BaseForest

_Ints = NDArray[np.intc]
_Doubles = NDArray[np.float64]

def headed_forest(
    forest: BaseForest,
    rule_scores: _Doubles,
    head_sides: _Ints,
    columns: _Ints,
    heads: _Ints,
    arcs: NDArray[np.float32],
    margin: float,
) -> tuple[_Ints, _Ints, _Ints, _Doubles]: ...
