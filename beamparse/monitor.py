"""How training is run, and how it tells of its progress."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class EpochReport(NamedTuple):
    epoch: int
    seconds: float
    updated: float
    """Percent of the training sentences on which gold did not win."""
    uas: float | None
    las: float | None
    is_best: bool


class Monitor:
    """Hears of training's progress. This one stays silent."""

    def resumed(self, epoch: int) -> None: ...

    def epoch_started(self, epoch: int, epochs: int, sentences: int) -> None: ...

    def advanced(self, sentences: int) -> None: ...

    def epoch_finished(self, report: EpochReport) -> None: ...

    def noted(self, fact: str) -> None: ...


@dataclass(frozen=True)
class Run:
    """What may differ between two runs that give the same model."""

    threads: int = 1
    checkpoint: Path | None = None
    monitor: Monitor = field(default_factory=Monitor)
