"""Several parsers on one gold file: both kinds of score, and intervals for their differences."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.monitor import Run
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.errors import warn
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.evaluation.brackets import UNRELATED_LABELS, BracketScores
from beamparse.evaluation.parameters import PRESETS
from beamparse.trees.constituency import is_discontinuous
from beamparse.trees.conversion import constituency_view, reshaped, with_both_views
from beamparse.trees.sentence import Sentence

METRICS = ("uas", "las", "f1")
CONFIDENCE = 95

_RESAMPLES = 2000


@dataclass
class Scores:
    """Attachment scores and bracket scores for the parses of gold sentences."""

    attachment: AttachmentScores
    brackets: BracketScores
    are_brackets_native: bool
    fallbacks: int = 0

    @classmethod
    def like(cls, gold: Sentence) -> Self:
        """Return empty scores, with the conventions that suit this gold data."""
        arcs = AttachmentScores(default_convention(gold))
        return cls(arcs, BracketScores(PRESETS["proper"]), gold.constituents is not None)

    @classmethod
    def of(cls, gold: Sequence[Sentence], parses: Iterable[Parse]) -> Self:
        scores = cls.like(gold[0])
        for sentence, parse in zip(gold, parses, strict=True):
            scores.add(sentence, parse)
        return scores

    @property
    def main_name(self) -> str:
        return "F1" if self.are_brackets_native else "LAS"

    @property
    def main(self) -> float:
        return self.brackets.total.f1 if self.are_brackets_native else self.attachment.total.las

    @property
    def oracle_score(self) -> float:
        """The main score in a form that adds up over sentences."""
        total = self.brackets.total
        return (
            total.matched - total.system / 2
            if self.are_brackets_native
            else self.attachment.total.arcs
        )

    def add(self, gold: Sentence, parse: Parse) -> None:
        self.attachment.add(gold, parse.sentence)
        self.brackets.add(gold, parse.sentence)
        self.fallbacks += parse.fallback

    def fractions(self) -> list[tuple[int, int]]:
        """Return the numerator and denominator of each metric so far."""
        arcs, brackets = self.attachment.total, self.brackets.total
        f1 = 2 * brackets.matched, brackets.gold + brackets.system
        return [(arcs.heads, arcs.words), (arcs.arcs, arcs.words), f1]

    def summary(self) -> dict[str, Any]:
        arcs, brackets = self.attachment.summary(), self.brackets.summary()
        sentences = self.attachment.sentences
        return {
            **arcs,
            **brackets,
            "exact": (brackets if self.are_brackets_native else arcs)["exact"],
            "coverage": percent(sentences - self.fallbacks, sentences),
        }


def oracle_scores(gold: Sentence, parses: Iterable[Parse]) -> NDArray[np.float64]:
    """Score rival parses against gold. An oracle would choose the highest."""
    return np.array([Scores.of([gold], [parse]).oracle_score for parse in parses])


def dev_scores(parser: Parser, dev: Sequence[Sentence], run: Run) -> dict[str, float]:
    """Score a parser on dev data, to report at the end of training and keep in the model."""
    if not dev:
        return {}
    scores = Scores.of(dev, parser.parse_all(dev, run.threads)).summary()
    run.monitor.noted("dev UAS {uas:.2f}  LAS {las:.2f}  F1 {f1:.2f}".format(**scores))
    return {f"dev_{metric}": scores[metric] for metric in METRICS}


class Result(NamedTuple):
    report: dict[str, Any]
    """What `compare --json` prints."""
    parses: list[Parse]
    scores: Scores
    counts: NDArray[np.int64]
    """For each sentence and metric, a numerator and a denominator."""


def compare(
    gold: Sequence[Sentence], parsers: Sequence[tuple[str, Parser]], threads: int = 1
) -> list[Result]:
    """Score each named parser, with its differences from every parser before it."""
    crossing = list(map(_has_crossing, gold))
    results: list[Result] = []
    for name, parser in parsers:
        result = _measured(gold, crossing, name, parser, threads)
        result.report["differences"] = [
            {"from": earlier.report["model"], **paired_bootstrap(result.counts, earlier.counts)}
            for earlier in results
        ]
        results.append(result)
    return results


def _measured(
    gold: Sequence[Sentence], crossing: Sequence[bool], name: str, parser: Parser, threads: int
) -> Result:
    list(parser.parse_all([max(gold[:20], key=len)]))  # A grammar is compiled on its first use.
    started = time.perf_counter()
    parses = list(parser.parse_all(gold, threads))
    speed = sum(map(len, gold)) / (time.perf_counter() - started)
    total, projective, non_projective = (Scores.like(gold[0]) for _ in range(3))
    running = [total.fractions()]
    for sentence, parse, crosses in zip(gold, parses, crossing, strict=True):
        expected, found = (
            with_both_views(sentence),
            replace(parse, sentence=with_both_views(parse.sentence)),
        )
        total.add(expected, found)
        (non_projective if crosses else projective).add(expected, found)
        running.append(total.fractions())
    if not total.brackets.share_labels:
        warn(f"{name}: {UNRELATED_LABELS}")
    counts = np.diff(running, axis=0)
    alone = paired_bootstrap(counts, np.zeros_like(counts))
    report = {
        "model": name,
        **total.summary(),
        "words_per_second": speed,
        "intervals": {it: {end: alone[it][end] for end in ("low", "high")} for it in METRICS},
        "projective": projective.summary(),
        "non_projective": non_projective.summary(),
    }
    return Result(report, parses, total, counts)


def _has_crossing(sentence: Sentence) -> bool:
    """Tell whether branches cross once the punctuation is attached inside the tree."""
    return is_discontinuous(constituency_view(reshaped(sentence, resolve=False)))


def paired_bootstrap(
    ours: NDArray[np.int64], theirs: NDArray[np.int64]
) -> dict[str, dict[str, float]]:
    """Return our score less theirs, with its interval over resampled sentences (Koehn 2004).

    Both hold a numerator and a denominator for each sentence and metric.
    """

    def difference(sample: NDArray[np.int64]) -> NDArray[np.float64]:
        sums = np.stack([ours[sample].sum(axis=0), theirs[sample].sum(axis=0)])
        scores: NDArray[np.float64] = 100 * sums[..., 0] / np.maximum(sums[..., 1], 1)
        return scores[0, :] - scores[1, :]

    chance, size = np.random.default_rng(0), len(ours)
    resampled = [difference(chance.integers(size, size=size)) for _ in range(_RESAMPLES)]
    low, high = np.percentile(resampled, [50 - CONFIDENCE / 2, 50 + CONFIDENCE / 2], axis=0)
    columns = zip(METRICS, difference(np.arange(size)), low, high, strict=True)
    return {
        metric: dict(zip(("difference", "low", "high"), map(float, values), strict=True))
        for metric, *values in columns
    }
