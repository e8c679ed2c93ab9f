"""From an arc's share of the beam to the probability that it is right.

A narrow beam soon agrees on every earlier arc, right or wrong. So besides the share now, the
calibration reads the shares that the arc had when it was young and still had rivals.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from beamparse.core.streaming import Arc, Floats, shares, validities
from beamparse.trees.dependency import NO_HEAD, DependencyTree
from beamparse.trees.sentence import Sentence, source_of

# Passive-aggressive updates fix the scale of the scores, so one temperature serves all treebanks.
TEMPERATURE = 0.2
RECENT_WORDS = 4
"""For how many words after it first appears an arc's share is remembered."""

_FEATURES = 2 * RECENT_WORDS + 5
_WITH_DOUBTS = _FEATURES + 4
_PREFIX_FEATURES = _WITH_DOUBTS + 5
_MIN_ERRORS = 20


class BeamArcs(NamedTuple):
    """All arcs in the beam at one time."""

    arcs: NDArray[np.intc]
    """A row of word, head and label for each arc."""
    features: Floats
    """A row for each arc, which begins with its share of the beam."""
    is_recent: NDArray[np.bool_]
    in_best: NDArray[np.bool_]

    def only(self, chosen: NDArray[np.bool_]) -> "BeamArcs":
        return BeamArcs._make(column[chosen] for column in self)

    def judged(self, gold: DependencyTree, names: Sequence[str]) -> tuple["BeamArcs", list[bool]]:
        """Keep the arcs of the words that have a gold head, and say which are right."""
        known = self.only(np.take(gold.heads, self.arcs[:, 0] - 1) != NO_HEAD)
        return known, [
            (gold.heads[word - 1], gold.labels[word - 1]) == (head, names[label])
            for word, head, label in known.arcs.tolist()
        ]

    def likeliest(self, probabilities: Floats, names: Sequence[str]) -> dict[int, Arc]:
        """Choose an arc for each word that has any."""
        order = np.argsort(probabilities, kind="stable")
        rows = zip(self.arcs[order].tolist(), probabilities[order].tolist(), strict=True)
        return {word: Arc(word, head, names[label], min(it, 1)) for (word, head, label), it in rows}


class ArcHistory:
    """Follows the arcs of one sentence from word to word."""

    def __init__(self) -> None:
        self._keys = np.zeros(0, np.int64)
        self._early = np.zeros((0, RECENT_WORDS))
        self._ages = np.zeros(0, np.intp)

    def observe(self, scores: Floats, held: NDArray[np.intc]) -> BeamArcs:
        holders, arcs = held[:, 0], held[:, 1:]
        keys = np.ravel_multi_index(tuple(arcs.T), (1 << 20,) * 3)
        keys, first, claims = np.unique(keys, return_index=True, return_inverse=True)
        share = validities(shares(scores / TEMPERATURE), holders, claims, len(keys))
        _, now, before = np.intersect1d(keys, self._keys, assume_unique=True, return_indices=True)
        early, ages = np.zeros((len(keys), RECENT_WORDS)), np.zeros(len(keys), np.intp)
        early[now], ages[now] = self._early[before], self._ages[before] + 1
        # Until an arc is old enough, its present share stands in for those to come.
        early = np.where(np.arange(RECENT_WORDS) >= ages[:, None], share[:, None], early)
        self._keys, self._early, self._ages = keys, early, ages
        word, head, _ = arcs[first].T
        length = np.where(head == 0, 1, abs(word - head))
        doubt = np.log(1.0001 - np.column_stack([share, early]))
        features = np.column_stack(
            [share, np.log(share + 1e-4), early, doubt, np.log(length), length == 1]
        )
        return BeamArcs(arcs[first], features, ages <= RECENT_WORDS, holders[first] == 0)


def with_doubts(found: BeamArcs, sentence: Sentence) -> BeamArcs:
    """Add whether the tagger has other readings for an arc's word and head, and how close."""
    closeness = np.zeros(len(sentence) + 1)
    for reading in source_of(sentence).readings:
        own = np.exp(-reading.gap / TEMPERATURE)
        closeness[reading.position] = max(closeness[reading.position], own)
    ends = closeness[found.arcs[:, :2]]
    return found._replace(features=np.column_stack([found.features, ends, ends > 0]))


def with_recency(found: BeamArcs, length: int) -> BeamArcs:
    """Add how near each arc is to the end of a prefix, where the next words may yet undo it."""
    word, head, _ = found.arcs.T
    behind = length - np.maximum(word, head)
    columns = (
        behind == 1,
        (behind == 1) * found.features[:, 0],
        found.in_best,
        head == 0,
        head < word,
    )
    features = np.column_stack([found.features, *columns])
    # The newest word's tag is a guess, and too many of its arcs would soon be withdrawn.
    return found._replace(features=features, is_recent=behind <= 2).only(behind > 0)


class Regression(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    weights: tuple[float, ...]
    by_label: tuple[float, ...]

    @classmethod
    def fit(
        cls, features: Floats, labels: NDArray[np.intc], right: Sequence[bool], label_count: int
    ) -> Self | None:
        """Fit the regression, or return None if too few arcs are right, or too few wrong."""
        if not _MIN_ERRORS <= sum(right) <= len(right) - _MIN_ERRORS:
            return None
        from sklearn.linear_model import LogisticRegression

        inputs = np.column_stack([features, np.eye(label_count)[labels]])
        fitted = LogisticRegression(solver="newton-cholesky").fit(inputs, right)
        weights, by_label = np.split(fitted.coef_[0], [features.shape[1]])
        # Rounded, so that the model does not depend on the last bits of a linear algebra library.
        return cls(
            weights=weights.round(3).tolist(),
            by_label=(by_label + fitted.intercept_).round(3).tolist(),
        )

    def for_labels(self, count: int) -> Self:
        """Take labels that were added after the fit for as doubtful as the worst."""
        added = (min(self.by_label),) * (count - len(self.by_label))
        return self.model_copy(update={"by_label": self.by_label + added})

    def probabilities(self, beam_arcs: BeamArcs) -> Floats:
        features = beam_arcs.features[:, : len(self.weights)]  # Not every model knows of doubts.
        odds = features @ self.weights + np.take(self.by_label, beam_arcs.arcs[:, 2])
        probabilities: Floats = 1 / (1 + np.exp(-odds))
        return probabilities


class Calibration(BaseModel):
    """The regressions for arcs in mid-sentence and at the end. Without one, the share is used."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    streaming: Regression | None = None
    final: Regression | None = None
    prefix: Regression | None = None
    """For a model that was trained on prefixes, and so reads each again with no look-ahead."""

    def check(self, label_count: int) -> None:
        sizes = {_FEATURES}, {_FEATURES, _WITH_DOUBTS}, {_PREFIX_FEATURES}
        for part, own in zip((self.streaming, self.final, self.prefix), sizes, strict=True):
            if part and (len(part.weights) not in own or len(part.by_label) != label_count):
                raise ValueError("its calibration does not fit its labels")

    def for_labels(self, count: int) -> "Calibration":
        return Calibration(**{name: part and part.for_labels(count) for name, part in self})


UNCALIBRATED = Calibration()
