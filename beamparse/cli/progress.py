"""Training's progress: a bar on a terminal, and a line for each epoch anywhere."""

from rich.console import Console
from rich.progress import Progress

from beamparse.cli.messages import tell
from beamparse.core.training import EpochReport, Monitor, shown


class ProgressMonitor(Monitor):
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._bar = Progress(console=console, transient=True, disable=not console.is_terminal)
        self._task = self._bar.add_task("")

    def resumed(self, epoch: int, sentences: int) -> None:
        more = f" and {sentences:,} sentences of the next" if sentences else ""
        tell(f"resuming after epoch {epoch}{more}")

    def epoch_started(self, epoch: int, epochs: int, words: int) -> None:
        self._bar.reset(self._task, total=words, description=f"epoch {epoch}/{epochs}")
        self._bar.start()

    def advanced(self, words: int) -> None:
        self._bar.advance(self._task, words)

    def epoch_finished(self, report: EpochReport) -> None:
        self.close()
        line = f"epoch {report.epoch:2}  {report.seconds:6.1f} s  updates {report.updated:5.1f} %"
        if report.scores:
            line += f"  dev {shown(report.scores)}" + ("  best" if report.is_best else "")
        tell(line)

    def noted(self, fact: str) -> None:
        tell(fact)

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
