"""Scoring a whole system output: choosing the convention, and the columns to believe."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from beamparse.errors import ConfigError, unknown, warn
from beamparse.evaluation.attachment import (
    CONVENTIONS,
    AttachmentScores,
    Convention,
    aligned,
    default_convention,
)
from beamparse.formats.conll09 import predicted_arcs
from beamparse.trees.sentence import Sentence, error_at

SystemColumns = Literal["head", "phead"]


def dependency_report(
    gold: Iterable[Sentence],
    system: Iterable[Sentence],
    *,
    preset: str | None = None,
    punctuation: bool | None = None,
    max_length: int | None = None,
    system_columns: SystemColumns | None = None,
) -> dict[str, Any]:
    if preset is not None and preset not in CONVENTIONS:
        raise ConfigError(unknown("preset", preset, CONVENTIONS))

    def convention_for(first: Sentence | None) -> Convention:
        chosen = CONVENTIONS[preset] if preset else default_convention(first)
        return chosen if punctuation is None else chosen._replace(punctuation=punctuation)

    by_head = by_phead = AttachmentScores(convention_for(None))
    pairs_differ, head_is_gold = False, True
    for number, (expected, found) in enumerate(aligned(gold, system)):
        if number == 0:
            by_head, by_phead = (AttachmentScores(convention_for(expected)) for _ in range(2))
        if max_length is not None and len(expected) > max_length:
            continue
        by_head.add(expected, found)
        head_is_gold = head_is_gold and found.dependencies == expected.dependencies
        if arcs := predicted_arcs(found):
            pairs_differ = pairs_differ or arcs != found.dependencies
            by_phead.add(expected, replace(found, dependencies=arcs))
        elif system_columns == "phead":
            raise error_at(found, 1, "there is no tree in PHEAD and PDEPREL")
    if system_columns is None and pairs_differ and by_phead.sentences == by_head.sentences:
        system_columns = "phead" if head_is_gold else "head"
        warn(_CHOICE[system_columns])
    scores = by_phead if system_columns == "phead" else by_head
    settings = scores.convention._asdict() | {"system_columns": system_columns or "head"}
    return {**scores.summary(), "settings": settings, **scores.breakdowns()}


_CHOICE = {
    "phead": "the system's HEAD and DEPREL are a copy of the gold ones, so its PHEAD and PDEPREL "
    "were scored; --system-columns chooses",
    "head": "the system's HEAD and DEPREL were scored, not its PHEAD and PDEPREL, which differ; "
    "--system-columns chooses",
}
