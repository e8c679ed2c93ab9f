from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.chart import Chart, Estimate

class SummaryEstimate(Estimate):
    def __init__(
        self, tables: Iterable[NDArray[np.float64]], summaries: int, length: int
    ) -> None: ...

class FullSX(Estimate):
    def __init__(self, chart: Chart, goal: int) -> None: ...
