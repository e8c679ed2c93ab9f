"""Choosing the best epoch of training by its dev scores."""

from typing import Any

from beamparse.core.monitor import EpochReport
from beamparse.evaluation.attachment import AttachmentScores


def note_epoch(record: dict[str, Any], epoch: int, scores: AttachmentScores | None) -> bool:
    """Add an epoch to the record of training, and tell whether it is the best so far."""
    record["epochs"] = epoch
    if scores is None:
        record["best_epoch"] = epoch
        return True
    found = {"dev_uas": scores.total.uas, "dev_las": scores.total.las}
    metric = "dev_uas" if scores.labels_differ else "dev_las"
    is_best: bool = found[metric] >= record.get(metric, 0)
    if is_best:
        record |= {"best_epoch": epoch} | found
    return is_best


def epoch_report(
    epoch: int, seconds: float, updated: float, scores: AttachmentScores | None, is_best: bool
) -> EpochReport:
    uas = scores.total.uas if scores else None
    las = scores.total.las if scores and not scores.labels_differ else None
    return EpochReport(epoch, seconds, updated, uas, las, is_best)
