"""Several parsers on one gold file: both kinds of score, and intervals for their differences."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamparse.errors import warn
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.evaluation.brackets import UNRELATED_LABELS, BracketScores
from beamparse.evaluation.parameters import PRESETS
from beamparse.scorer import Parse, Scorer
from beamparse.trees.constituency import is_discontinuous
from beamparse.trees.conversion import constituency_view, reshaped
from beamparse.trees.sentence import Sentence

METRICS = ("uas", "las", "f1")
CONFIDENCE = 95

_RESAMPLES = 2000


@dataclass
class _Scores:
    attachment: AttachmentScores
    brackets: BracketScores
    fallbacks: int = 0

    def add(self, gold: Sentence, parse: Parse) -> None:
        self.attachment.add(gold, parse.sentence)
        self.brackets.add(gold, parse.sentence)
        self.fallbacks += parse.fallback

    def fractions(self) -> list[tuple[int, int]]:
        """The numerator and denominator of each metric so far."""
        arcs, brackets = self.attachment.total, self.brackets.total
        f1 = 2 * brackets.matched, brackets.gold + brackets.system
        return [(arcs.heads, arcs.words), (arcs.arcs, arcs.words), f1]

    def summary(self, native_brackets: bool) -> dict[str, float]:
        arcs, brackets = self.attachment.summary(), self.brackets.summary()
        sentences = self.attachment.sentences
        return {
            **arcs,
            **brackets,
            "exact": (brackets if native_brackets else arcs)["exact"],
            "coverage": percent(sentences - self.fallbacks, sentences),
        }


def compare(
    gold: Sequence[Sentence], scorers: Sequence[tuple[str, Scorer]], threads: int = 1
) -> list[dict[str, Any]]:
    """A report for each named scorer, with its differences from each one before it."""
    native_brackets = gold[0].constituents is not None
    crossing = list(map(_has_crossing, gold))
    reports: list[dict[str, Any]] = []
    counts: list[NDArray[np.int64]] = []
    for name, scorer in scorers:
        started = time.perf_counter()
        parses = list(scorer.parse_all(gold, threads))
        speed = sum(map(len, gold)) / (time.perf_counter() - started)
        total, projective, non_projective = (
            _Scores(AttachmentScores(default_convention(gold[0])), BracketScores(PRESETS["proper"]))
            for _ in range(3)
        )
        running = [total.fractions()]
        for sentence, parse, crosses in zip(gold, parses, crossing, strict=True):
            total.add(sentence, parse)
            (non_projective if crosses else projective).add(sentence, parse)
            running.append(total.fractions())
        if not total.brackets.share_labels:
            warn(f"{name}: {UNRELATED_LABELS}")
        counts.append(np.diff(running, axis=0))
        reports.append(
            {
                "model": name,
                **total.summary(native_brackets),
                "words_per_second": speed,
                "projective": projective.summary(native_brackets),
                "non_projective": non_projective.summary(native_brackets),
                "differences": [
                    {"from": earlier["model"], **paired_bootstrap(counts[-1], theirs)}
                    for earlier, theirs in zip(reports, counts, strict=False)
                ],
            }
        )
    return reports


def _has_crossing(sentence: Sentence) -> bool:
    """Punctuation that hangs from the root makes no sentence non-projective."""
    return is_discontinuous(constituency_view(reshaped(sentence, resolve=False)))


def paired_bootstrap(
    ours: NDArray[np.int64], theirs: NDArray[np.int64]
) -> dict[str, dict[str, float]]:
    """Our score less theirs, with its interval over resampled sentences (Koehn 2004).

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
