"""How training is run, and how it tells of its progress."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class EpochReport(NamedTuple):
    epoch: int
    seconds: float
    updated: float
    """The percentage of training sentences on which the gold tree did not win."""
    uas: float | None
    las: float | None
    is_best: bool


class Monitor:
    """Is told of the progress of training. This base class prints nothing."""

    def resumed(self, epoch: int) -> None: ...

    def epoch_started(self, epoch: int, epochs: int, words: int) -> None: ...

    def advanced(self, words: int) -> None: ...

    def epoch_finished(self, report: EpochReport) -> None: ...

    def noted(self, fact: str) -> None: ...


@dataclass(frozen=True)
class Run:
    """What may differ between two runs that give the same model."""

    threads: int = 1
    checkpoint: Path | None = None
    monitor: Monitor = field(default_factory=Monitor)
