"""Parsing each part of a treebank with a model that has learned from the other parts."""

import itertools
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sklearn.model_selection import GroupKFold, KFold

from beamparse.core.training import Monitor, Run
from beamparse.errors import InputError, collected_warnings, warn
from beamparse.evaluation.report import score_report
from beamparse.formats.metadata import NEW_DOCUMENT
from beamparse.pipeline.job import Job
from beamparse.pipeline.training import train
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.words import untagged

Teller = Callable[[str], None]

_UNEQUAL = 4


class _Notes(Monitor):
    """Passes on what was found in the data. The epochs of each fold would drown that."""

    def __init__(self, tell: Teller) -> None:
        self._tell = tell

    def noted(self, fact: str) -> None:
        self._tell(fact)


def crossvalidated(job: Job, count: int, tell: Teller) -> tuple[dict[str, Any], list[Sentence]]:
    """Return the scores of the job's first treebank, and its parses. Any others only teach."""
    setup, initial = job.setup()
    job.check(setup, initial)
    if initial and "version" not in initial.origin:
        tell("these scores mean nothing if the initial model has learned from the same sentences")
    parses: dict[int, Sentence] = {}
    with tempfile.TemporaryDirectory() as folder:
        telling = Run(job.threads, monitor=_Notes(tell))
        first, *others = job.prepared(setup, telling, Path(folder, "parses"), initial)
        gold = first.sentences
        places = [n for n, each in enumerate(gold) if each.dependencies or each.constituents]
        if not places:
            raise InputError("no sentence has any head", source_of(gold[0]).file or None)
        folds = [[places[it] for it in own] for own in folds_of([gold[n] for n in places], count)]
        for number, fold in enumerate(folds, 1):
            tell(f"fold {number} of {count}: {len(fold):,} sentences are held out")
            rest = first._replace(sentences=outside(gold, fold))
            model, *_ = train([rest, *others], setup, Run(job.threads, is_kept=False), initial)
            is_bare = "tagger" in model.stages and setup.pipeline.jackknife == 1
            # Sentences without a tree always teach their tags, and are not scored.
            due = fold if number > 1 else [*fold, *sorted({*range(len(gold))} - {*places})]
            inputs = (_input(gold[place], is_bare=is_bare) for place in due)
            found = (parse.sentence for parse in model.parse_all(inputs, job.threads))
            parses.update(zip(due, found, strict=True))

    def scores(scored: Sequence[int]) -> dict[str, Any]:
        return score_report(
            (gold[it] for it in scored), (parses[it] for it in scored), system_columns="head"
        )

    with collected_warnings():  # They are given once, for the whole.
        by_fold = list(map(scores, folds))
    given = "gold tokens" if is_bare else "gold tokens and tags"
    report = scores(places) | {"input": given, "folds": by_fold}
    return report, [parses[place] for place in range(len(gold))]


def _input(gold: Sentence, *, is_bare: bool) -> Sentence:
    return Sentence(untagged(gold.words) if is_bare else gold.words, _source=source_of(gold))


def folds_of(sentences: Sequence[Sentence], count: int) -> list[list[int]]:
    """List the places of each fold's sentences. A document stays in one, if there are enough."""
    if len(sentences) < count:
        cause = f"{count} folds need as many sentences, and there are {len(sentences)}"
        raise InputError(cause, source_of(sentences[0]).file or None)
    documents = _documents(sentences)
    if documents[-1] >= count:
        folds = [own.tolist() for _, own in GroupKFold(count).split(documents, groups=documents)]
        smallest, largest = min(map(len, folds)), max(map(len, folds))
        if largest > _UNEQUAL * smallest:
            warn(f"whole documents make folds of {smallest} to {largest} sentences, so scores vary")
        return folds
    if documents[-1] > 1:
        warn(f"there are only {documents[-1]} documents, so {count} folds have to part some")
    # Neighbours share their words, so unbroken stretches flatter a model less than a shuffle.
    return [own.tolist() for _, own in KFold(count).split(documents)]


def outside(sentences: Sequence[Sentence], fold: Sequence[int]) -> list[Sentence]:
    held_out = set(fold)
    return [each for place, each in enumerate(sentences) if place not in held_out]


def _documents(sentences: Sequence[Sentence]) -> list[int]:
    """Number each sentence's document from 1. One begins with a file, or at `# newdoc`."""
    sources = list(map(source_of, sentences))
    opens = (
        before is None or before.file != source.file or any(map(NEW_DOCUMENT.match, source.lines))
        for before, source in zip([None, *sources], sources, strict=False)
    )
    return list(itertools.accumulate(map(int, opens)))
