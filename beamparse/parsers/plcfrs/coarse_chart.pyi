from collections.abc import Iterable

from beamparse.parsers.plcfrs.chart import Estimate
from beamparse.parsers.plcfrs.coarse_grammar import CoarseGrammar
from beamparse.parsers.plcfrs.span_table import SpanTable

class CoarseRules:
    def __init__(self, coarse: CoarseGrammar) -> None: ...

class CoarseChart(Estimate):
    def __init__(self, rules: CoarseRules, is_admissible: bool = True) -> None: ...
    def parse(
        self,
        axioms: Iterable[tuple[int, int, float]],
        length: int,
        margin: float,
        cell_margin: float,
        budget: int,
        spans: SpanTable | None = None,
    ) -> bool: ...
