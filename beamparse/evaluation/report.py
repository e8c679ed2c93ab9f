"""Scoring a whole system output: choosing the convention, and the columns to believe."""

import itertools
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, get_args

from beamparse.errors import ConfigError, unknown, warn
from beamparse.evaluation.alignment import COLUMNS, Alignment, right_columns
from beamparse.evaluation.attachment import (
    ARC_SCORES,
    CONVENTIONS,
    AttachmentScores,
    Convention,
    default_convention,
    percent,
)
from beamparse.evaluation.brackets import UNRELATED_LABELS, BracketScores
from beamparse.evaluation.graphs import GraphScores
from beamparse.evaluation.parameters import PRESETS, Parameters, read_parameters
from beamparse.formats.conll09 import predicted_arcs
from beamparse.trees.sentence import Sentence, error_at, source_of
from beamparse.trees.words import EMPTY

SystemColumns = Literal["head", "phead"]

_IN_MEMORY = 1 << 22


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
    with (
        SpooledTemporaryFile(_IN_MEMORY) as gold_file,
        SpooledTemporaryFile(_IN_MEMORY) as own_file,
    ):
        pairs = _paired(_Spooled(gold, gold_file), _Spooled(system, own_file))
        return _bracket_report(pairs, parameters, max_length)


def _bracket_report(
    pairs: Iterable[tuple[Sentence, Sentence | None]],
    parameters: Parameters,
    max_length: int | None,
) -> dict[str, Any]:
    scores = BracketScores(parameters)
    for expected, found in pairs:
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


class _Spooled:
    """Sentences that wait on disk, since only their number tells how they are to be paired."""

    def __init__(self, sentences: Iterable[Sentence], file: IO[bytes]) -> None:
        self._file, self.count, self.last_line, self.has_own_lines = file, 0, 0, True
        for each in sentences:
            # A user's own subclass of `Sentence` might not pickle.
            source = source_of(each)
            pickle.dump(
                Sentence(each.words, each.dependencies, each.constituents, _source=source), file
            )
            self.has_own_lines &= source.first_line > self.last_line
            self.count, self.last_line = self.count + 1, source.first_line

    def __iter__(self) -> Iterator[Sentence]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))


def _paired(gold: _Spooled, system: _Spooled) -> Iterator[tuple[Sentence, Sentence | None]]:
    """Line the system's trees up with gold's, with None for each sentence that it skipped.

    In a file of one tree a line, EVALB takes a blank line for a skipped sentence.
    """
    is_line_by_line = gold.has_own_lines and system.has_own_lines and gold.last_line == gold.count
    if gold.count == system.count:
        yield from zip(gold, system, strict=True)
    elif is_line_by_line and system.count < system.last_line <= gold.count:
        expected = enumerate(gold, 1)
        for found in system:
            for line, sentence in expected:
                if line == source_of(found).first_line:
                    yield sentence, found
                    break
                yield sentence, None
        yield from ((sentence, None) for _, sentence in expected)
    else:
        longer = gold if gold.count > system.count else system
        unpaired = next(itertools.islice(longer, min(gold.count, system.count), None))
        cause = f"there are {gold.count} gold sentences, but {system.count} parsed"
        raise error_at(unpaired, 1, cause)


def _dependency_report(
    gold: Iterable[Sentence],
    system: Iterable[Sentence],
    convention: Convention,
    max_length: int | None,
    system_columns: SystemColumns | None,
) -> dict[str, Any]:
    by_head, by_phead = AttachmentScores(convention), AttachmentScores(convention)
    pairs_differ, head_is_gold = False, True
    alignment, columns, words, filled = Alignment(), Counter[str](), 0, set[str]()

    def noted(sentence: Sentence) -> Sentence:
        empty = (column for column in COLUMNS if column not in filled)
        filled.update(
            [it for it in empty if any(getattr(word, it) != EMPTY for word in sentence.words)]
        )
        return sentence

    def counted(sentence: Sentence, *, is_gold: bool) -> Sentence:
        is_kept = max_length is None or len(sentence) <= max_length
        return noted(graphs.count(sentence, is_gold=is_gold) if is_kept else sentence)

    graphs = GraphScores()
    gold = (counted(each, is_gold=True) for each in gold)
    for expected, found in alignment.pairs(gold, (counted(it, is_gold=False) for it in system)):
        if alignment.differs and (max_length is not None or not convention.punctuation):
            raise error_at(expected, 1, "the words differ from here on, so none can be left out")
        if max_length is not None and len(expected) > max_length:
            continue
        by_head.add(expected, found)
        graphs.add(expected, found)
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
    if difference := scores.difference("the system's trees"):
        warn(difference)
    settings = scores.convention._asdict() | {"system_columns": system_columns or "head"}
    ratio = alignment.recall_per_f1
    recalls = {key: scores.summary()[key] for key in ARC_SCORES}
    recalls |= {column: percent(columns[column], words) for column in COLUMNS}
    return {
        **scores.summary(),
        **{key: recall / ratio for key, recall in recalls.items()},
        **{column: None for column in COLUMNS if column not in filled},
        **graphs.summary(),
        "graphs_copied": graphs.are_all_right() and not head_is_gold,
        "token_f1": alignment.tokens.f1,
        "word_f1": alignment.words.f1,
        "sentence_f1": alignment.sentences.f1,
        "labels_differ": scores.labels_differ,
        "heads_differ": scores.heads_differ,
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
