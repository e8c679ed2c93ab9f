from collections.abc import Iterable, Iterator, Mapping, Sequence

from beamparse.parsers.plcfrs.rules import Rules
from beamparse.parsers.plcfrs.span_table import SpanTable

ABOVE_ROOT: int

class Estimate: ...

class Chart:
    def __init__(self, rules: Rules) -> None: ...
    def start(
        self,
        axioms: Iterable[tuple[int, int, float]],
        length: int,
        estimate: Estimate,
        budget: int,
        per_item: int = 1,
        slots: Sequence[Mapping[str, int]] = (),
        word_slots: Sequence[int] = (),
        keeps_edges: bool = False,
        spans: SpanTable | None = None,
    ) -> None: ...
    def search_down_to(self, floor: float, more: int) -> None: ...
    def next_goal(self) -> int | None: ...
    @property
    def size(self) -> int: ...
    @property
    def over_budget(self) -> bool: ...
    def step(self, derivation: int) -> tuple[int, int, float, list[int]]: ...
    def fragments(self) -> Iterator[tuple[int, int, int]]: ...
