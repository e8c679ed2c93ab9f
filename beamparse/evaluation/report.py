"""Scoring a whole system output: choosing the convention, and the columns to believe."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

from beamparse.errors import ConfigError, unknown, warn
from beamparse.evaluation.alignment import COLUMNS, Alignment, right_columns
from beamparse.evaluation.attachment import (
    CONVENTIONS,
    UNLIKE_LABELS,
    AttachmentScores,
    Convention,
    default_convention,
    percent,
)
from beamparse.evaluation.brackets import UNRELATED_LABELS, BracketScores
from beamparse.evaluation.parameters import PRESETS, Parameters, read_parameters
from beamparse.formats.conll09 import predicted_arcs
from beamparse.trees.sentence import Sentence, error_at, source_of

SystemColumns = Literal["head", "phead"]


def score_report(
    gold: Iterator[Sentence],
    system: Iterator[Sentence],
    *,
    preset: str | None = None,
    punctuation: bool | None = None,
    max_length: int | None = None,
    system_columns: SystemColumns | None = None,
) -> dict[str, Any]:
    """Score brackets or arcs, as the preset says, or else whichever the gold data has."""
    if system_columns not in (None, *get_args(SystemColumns)):
        raise ConfigError(unknown("columns", str(system_columns), get_args(SystemColumns)))
    first = next(gold, None)
    gold = itertools.chain([first] if first else [], gold)
    if preset is None:
        preset = "proper" if first and first.constituents else default_convention(first).name
    if preset in CONVENTIONS:
        convention = CONVENTIONS[preset]
        if punctuation is not None:
            convention = convention._replace(punctuation=punctuation)
        return _dependency_report(gold, system, convention, max_length, system_columns)
    if preset not in PRESETS and not Path(preset).suffix and not Path(preset).is_file():
        raise ConfigError(unknown("preset", preset, [*CONVENTIONS, *PRESETS]))
    if punctuation is not None:
        raise ConfigError("for brackets the preset decides on punctuation: spmrl counts it")
    parameters = PRESETS.get(preset) or read_parameters(preset)
    return _bracket_report(list(gold), list(system), parameters, max_length)


def _bracket_report(
    gold: Sequence[Sentence],
    system: Sequence[Sentence],
    parameters: Parameters,
    max_length: int | None,
) -> dict[str, Any]:
    scores = BracketScores(parameters)
    for expected, found in zip(gold, _with_skips(gold, system), strict=True):
        if max_length is None or len(expected) <= max_length:
            scores.add(expected, found)
    if scores.first_mismatch:
        sentence, cause = scores.first_mismatch
        if not scores.sentences:
            raise error_at(
                sentence, 1, f"no system sentence has the same words as its gold one; {cause}"
            )
        count = f"{scores.left_out} sentences are skipped or have other words, and are left out"
        warn(f"{count}; the first is {error_at(sentence, 1, cause)}")
    if scores.sentences and not scores.share_labels:
        warn(UNRELATED_LABELS)
    _warn_if_empty(scores.sentences, max_length)
    return {**scores.summary(), "settings": parameters.settings()}


def _with_skips(gold: Sequence[Sentence], system: Sequence[Sentence]) -> Sequence[Sentence | None]:
    """Line the system's trees up with gold's, with None for each sentence that it skipped.

    In a file of one tree a line, EVALB takes a blank line for a skipped sentence.
    """
    if len(gold) == len(system):
        return system
    lines = [source.first_line for source in map(source_of, gold) if source]
    by_line = {source.first_line: each for each in system if (source := source_of(each))}
    is_line_by_line = lines == list(range(1, len(gold) + 1)) and len(by_line) == len(system)
    if is_line_by_line and 0 < max(by_line, default=0) <= len(gold) and max(by_line) > len(system):
        return [by_line.get(line) for line in lines]
    unpaired = max(gold, system, key=len)[min(len(gold), len(system))]
    raise error_at(unpaired, 1, f"there are {len(gold)} gold sentences, but {len(system)} parsed")


def _dependency_report(
    gold: Iterable[Sentence],
    system: Iterable[Sentence],
    convention: Convention,
    max_length: int | None,
    system_columns: SystemColumns | None,
) -> dict[str, Any]:
    by_head, by_phead = AttachmentScores(convention), AttachmentScores(convention)
    pairs_differ, head_is_gold = False, True
    alignment, columns, words = Alignment(), Counter[str](), 0
    for expected, found in alignment.pairs(gold, system):
        if alignment.differs and (max_length is not None or not convention.punctuation):
            raise error_at(expected, 1, "the words differ from here on, so none can be left out")
        if max_length is not None and len(expected) > max_length:
            continue
        by_head.add(expected, found)
        columns.update(right_columns(expected, found, universal_only=convention.name == "ud"))
        words += len(expected)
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
    _warn_if_empty(scores.sentences, max_length)
    if scores.labels_differ:
        warn(UNLIKE_LABELS)
    settings = scores.convention._asdict() | {"system_columns": system_columns or "head"}
    # With other words than gold's, each score is an F1: its recall over this ratio.
    ratio = (1 + alignment.words.system / alignment.words.gold) / 2 if alignment.differs else 1
    recalls = {"uas": scores.total.uas, "las": scores.total.las}
    recalls |= {column: percent(columns[column], words) for column in COLUMNS}
    return {
        **scores.summary(),
        **{key: recall / ratio for key, recall in recalls.items()},
        "token_f1": alignment.tokens.f1,
        "word_f1": alignment.words.f1,
        "sentence_f1": alignment.sentences.f1,
        "settings": settings,
        **scores.breakdowns(),
    }


def _warn_if_empty(sentences: int, max_length: int | None) -> None:
    if not sentences:
        warn(
            "there is nothing to score" + (f" of {max_length} words or fewer" if max_length else "")
        )


_CHOICE = {
    "phead": "the system's HEAD and DEPREL are a copy of the gold ones, so its PHEAD and PDEPREL "
    "were scored; --system-columns chooses",
    "head": "the system's HEAD and DEPREL were scored, not its PHEAD and PDEPREL, which differ; "
    "--system-columns chooses",
}
