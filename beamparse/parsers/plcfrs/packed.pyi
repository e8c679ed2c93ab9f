import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.chart import Chart

def packed_forest(
    chart: Chart, goal: int, floor: float
) -> tuple[NDArray[np.intc], NDArray[np.intc], NDArray[np.intc]]: ...
