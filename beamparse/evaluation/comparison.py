"""Several systems on one gold file: their scores, and intervals for their differences."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.errors import warn
from beamparse.evaluation.alignment import UNMATCHED, Alignment
from beamparse.evaluation.attachment import ARC_SCORES
from beamparse.evaluation.brackets import UNRELATED_LABELS
from beamparse.evaluation.scores import COMPARED, Scores
from beamparse.formats.conll09 import gold_words, predicted_arcs
from beamparse.trees.constituency import gap_degree
from beamparse.trees.conversion import constituency_view, reshaped, with_both_views
from beamparse.trees.sentence import Sentence, error_at, is_noted_as_fallback, word_count
from beamparse.trees.words import EMPTY, Word, is_untagged

CONFIDENCE = 95

_RESAMPLES = 2000
_HIGHEST_GAP_DEGREE = 2
_BRACKET_SCORES = (
    "precision",
    "recall",
    "f1",
    "unlabelled_precision",
    "unlabelled_recall",
    "unlabelled_f1",
)


class Output(NamedTuple):
    """One system's analyses, each over the words of its gold sentence."""

    name: str
    parses: list[Parse]
    tokens: str = "gold"
    tags: str = "gold"
    """Both are "gold" or "predicted"."""
    words_per_second: float | None = None
    recall_per_f1: float = 1


class Result(NamedTuple):
    report: dict[str, Any]
    """What `compare --json` prints."""
    parses: list[Parse]
    scores: Scores
    counts: NDArray[np.float64]
    """For each sentence and metric, a numerator and a denominator."""


def output_of_model(name: str, parser: Parser, gold: Sequence[Sentence], threads: int) -> Output:
    list(parser.parse_all([max(gold[:20], key=len)]))  # A grammar is compiled on its first use.
    started = time.perf_counter()
    parses = list(parser.parse_all(gold, threads))
    speed = word_count(gold) / (time.perf_counter() - started)
    return Output(name, parses, "gold", _kind_of_tags(gold, parses), speed)


def output_of_file(
    name: str, parsed: Iterable[Sentence], gold: Sequence[Sentence], max_length: int | None
) -> Output:
    """Align a file with all of the gold data, and only then leave out long sentences."""
    alignment = Alignment()
    pairs = [
        it for it in alignment.pairs(gold, parsed) if not max_length or len(it[0]) <= max_length
    ]
    if alignment.differs and max_length:
        raise error_at(gold[0], 1, f"{name} has other words, so no sentence can be left out")
    # mate-tools leaves gold in HEAD, and its parse in PHEAD.
    if all(found.dependencies == expected.dependencies for expected, found in pairs):
        if any(predicted_arcs(found) not in (None, found.dependencies) for _, found in pairs):
            warn(f"{name}: HEAD and DEPREL are a copy of the gold ones, so PHEAD and PDEPREL count")
        pairs = [
            (it, replace(found, dependencies=predicted_arcs(found) or found.dependencies))
            for it, found in pairs
        ]
    parses = [Parse(found, 0, is_noted_as_fallback(found)) for _, found in pairs]
    tags = _kind_of_tags([expected for expected, _ in pairs], parses)
    ratio = alignment.recall_per_f1
    return Output(name, parses, "predicted" if alignment.differs else "gold", tags, None, ratio)


def _kind_of_tags(gold: Sequence[Sentence], parses: Sequence[Parse]) -> str:
    """Take the tags for gold if every one that both sides have is right."""
    pairs = (
        pair
        for sentence, parse in zip(gold, parses, strict=True)
        for pair in zip(gold_words(sentence), parse.sentence.words, strict=True)
        if pair[1] is not UNMATCHED
    )
    are_right = all(
        not is_untagged(expected) and _has_tags_of(found, expected) for expected, found in pairs
    )
    return "gold" if are_right else "predicted"


def _has_tags_of(found: Word, expected: Word) -> bool:
    ours, theirs = ({word.upos, word.xpos} - {EMPTY} for word in (found, expected))
    return bool(ours) and (ours <= theirs or theirs <= ours)


def compare(gold: Sequence[Sentence], outputs: Iterable[Output]) -> list[Result]:
    """Score each system, with its differences from every system before it."""
    degrees = [gap_degree(constituency_view(reshaped(each, resolve=False))) for each in gold]
    results: list[Result] = []
    for output in outputs:
        result = _scored(gold, degrees, output)
        result.report["differences"] = [_differences(result, earlier) for earlier in results]
        results.append(result)
    return results


def _scored(gold: Sequence[Sentence], degrees: Sequence[int], output: Output) -> Result:
    total, projective, non_projective = (Scores.like(gold[0]) for _ in range(3))
    by_degree = defaultdict[str, Scores](lambda: Scores.like(gold[0]))
    running, has_brackets = [total.fractions()], output.tokens == "gold"
    for sentence, parse, degree in zip(gold, output.parses, degrees, strict=True):
        expected = with_both_views(sentence)
        found = replace(parse, sentence=with_both_views(parse.sentence)) if has_brackets else parse
        group = f"{_HIGHEST_GAP_DEGREE}+" if degree >= _HIGHEST_GAP_DEGREE else str(degree)
        for scores in total, non_projective if degree else projective, by_degree[group]:
            scores.add(expected, found, with_brackets=has_brackets)
        running.append(total.fractions())
    if difference := total.attachment.difference(f"those of {output.name}"):
        warn(difference)
    elif not total.brackets.share_labels:
        warn(f"{output.name}: {UNRELATED_LABELS}")
    ratio, counts = output.recall_per_f1, np.diff(running, axis=0).astype(float)
    counts[:, np.isin(COMPARED, ARC_SCORES), 1] *= ratio

    def summary(scores: Scores) -> dict[str, Any]:
        found = scores.summary()
        found |= {metric: found[metric] / ratio for metric in ARC_SCORES}
        without = {**dict.fromkeys(_BRACKET_SCORES), "sentences": scores.attachment.sentences}
        return found if has_brackets else found | without

    alone = paired_bootstrap(counts, np.zeros_like(counts))
    intervals = {it: {end: alone[it][end] for end in ("low", "high")} for it in COMPARED}
    report = {
        "model": output.name,
        "tokens": output.tokens,
        "tags": output.tags,
        **summary(total),
        "labels_differ": total.attachment.labels_differ,
        "heads_differ": total.attachment.heads_differ,
        "words_per_second": output.words_per_second,
        "intervals": intervals if has_brackets else intervals | {"f1": None},
        "projective": summary(projective),
        "non_projective": summary(non_projective),
        "by_gap_degree": {name: summary(by_degree[name]) for name in sorted(by_degree)},
    }
    return Result(report, output.parses, total, counts)


def _differences(later: Result, earlier: Result) -> dict[str, Any]:
    found: dict[str, Any] = {"from": earlier.report["model"]}
    for metric, each in paired_bootstrap(later.counts, earlier.counts).items():
        is_known = None not in (later.report[metric], earlier.report[metric])
        found[metric] = each | {"significant": each["low"] * each["high"] > 0} if is_known else None
    return found


def difference_text(difference: dict[str, float] | None) -> str | None:
    """Write a difference with its interval, and a star if that leaves out zero."""
    if difference is None:
        return None
    text = "{difference:+.2f} [{low:+.2f}, {high:+.2f}]".format(**difference)
    return text + (" *" if difference["significant"] else "  ")


def paired_bootstrap(
    ours: NDArray[np.float64], theirs: NDArray[np.float64]
) -> dict[str, dict[str, float]]:
    """Return our score less theirs, with its interval over resampled sentences (Koehn 2004).

    Both hold a numerator and a denominator for each sentence and metric.
    """

    def difference(sample: NDArray[np.int64]) -> NDArray[np.float64]:
        sums = np.stack([ours[sample].sum(axis=0), theirs[sample].sum(axis=0)])
        scores: NDArray[np.float64] = 100 * sums[..., 0] / np.maximum(sums[..., 1], 1)
        return scores[0, :] - scores[1, :]

    rng, size = np.random.default_rng(0), len(ours)
    resampled = [difference(rng.integers(size, size=size)) for _ in range(_RESAMPLES)]
    low, high = np.percentile(resampled, [50 - CONFIDENCE / 2, 50 + CONFIDENCE / 2], axis=0)
    columns = zip(COMPARED, difference(np.arange(size)), low, high, strict=True)
    return {
        metric: dict(zip(("difference", "low", "high"), map(float, values), strict=True))
        for metric, *values in columns
    }
