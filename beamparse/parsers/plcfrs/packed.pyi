import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.chart import Chart
from beamparse.parsers.plcfrs.span_table import SpanTable

_Ints = NDArray[np.intc]

def packed_forest(
    chart: Chart, goal: int, floor: float, spans: SpanTable | None = None
) -> tuple[_Ints, _Ints, _Ints, NDArray[np.float64] | None]: ...
