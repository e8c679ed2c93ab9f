"""Reranking one parser's n-best lists with the scores of others."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.errors import warn
from beamparse.evaluation.comparison import Scores, merits
from beamparse.parallel import ordered_map
from beamparse.scorer import Parse, Scorer, SentenceLike, Tree, checked_count, with_tree
from beamparse.trees.sentence import Sentence

DEFAULT_LIST = 20

Floats = NDArray[np.float64]


class Rescored(Scorer):
    """A tree's score is a weighted sum of how far each scorer puts it from the parser's first.

    Where a judge cannot derive a tree, that counts as one more feature, and the tree gets the
    judge's lowest score in the list. Not being the parser's first is a feature too.
    """

    def __init__(
        self, parser: Scorer, judges: Sequence[Scorer], k: int, weights: Sequence[float] = ()
    ) -> None:
        self._parser, self._judges, self._k = parser, judges, checked_count(k)
        self._splitter = parser._splitter
        self._weights = np.array(weights or [1.0, 0.0] + [1.0, -1.0] * len(judges))
        self._fit: dict[str, Any] = {}

    def fitted(self, dev: Sequence[Sentence], threads: int) -> Self:
        """By logistic regression on pairs of trees, weighted by how much better one is."""
        lists = list(ordered_map(self._listed, dev, threads))
        pairs, gaps, oracle = [], [], []
        for gold, (parses, features) in zip(dev, lists, strict=True):
            merit = merits(gold, parses)
            better, worse = np.nonzero(merit[:, None] > merit)
            pairs.append(features[better] - features[worse])
            gaps.append(merit[better] - merit[worse])
            oracle.append(parses[int(merit.argmax())])
        if sum(map(len, gaps)):
            self._weights = _regression(np.concatenate(pairs), np.concatenate(gaps))
        else:
            warn("no dev sentence has a better and a worse tree in its list, so weights are equal")
        choices = {
            "first": [parses[0] for parses, _ in lists],
            "rescored": [self._ranked(*each)[0] for each in lists],
            "oracle": oracle,
        }
        scores = {name: Scores.of(dev, parses) for name, parses in choices.items()}
        self._fit = {name: each.main for name, each in scores.items()}
        self._fit["metric"] = scores["first"].main_name
        return self

    def info(self) -> dict[str, Any]:
        """The parser's weight and each judge's; and on dev data, the scores of three choices.

        Offsets are for a tree that is not the parser's first, then one that a judge cannot derive.
        """
        weights, offsets = self._weights.reshape(-1, 2).T.tolist()
        return {"k": self._k, "weights": weights, "offsets": offsets, "dev": self._fit}

    def nbest(self, sentence: SentenceLike, k: int) -> list[Parse]:
        return self._ranked(*self._listed(self._sentence(sentence)))[: checked_count(k)]

    def score(self, sentence: SentenceLike, tree: Tree) -> float:
        """Minus infinity for a tree that is not in the list."""
        parses = self.nbest(sentence, self._k)
        with_tree(parses[0].sentence, tree)  # It must fit the words.
        same = (each.score for each in parses if tree in (each.dependencies, each.constituents))
        return next(same, -math.inf)

    def _listed(self, sentence: Sentence) -> tuple[list[Parse], Floats]:
        parses = self._parser.nbest(sentence, self._k)
        trees = [each.sentence.constituents or each.dependencies for each in parses]
        columns = [_relative([each.score for each in parses])[0], np.sign(np.arange(len(parses)))]
        for judge in self._judges:
            columns += _relative(judge._score_all(parses[0].sentence, trees))
        return parses, np.column_stack(columns)

    def _ranked(self, parses: Sequence[Parse], features: Floats) -> list[Parse]:
        if parses[0].fallback:
            return list(parses)
        scores = (features * self._weights).sum(1).tolist()
        rescored = (replace(it, score=score) for it, score in zip(parses, scores, strict=True))
        return sorted(rescored, key=lambda parse: -parse.score)


def _relative(scores: Sequence[float]) -> tuple[Floats, Floats]:
    values = np.array(scores, np.float64)
    is_underivable = ~np.isfinite(values)
    values[is_underivable] = min(values[~is_underivable], default=0)
    return values - values[0], is_underivable - np.float64(is_underivable[0])


def _regression(differences: Floats, gaps: Floats) -> Floats:
    from sklearn.linear_model import LogisticRegression

    scales = np.sqrt(np.square(differences).mean(0)).clip(min=1e-6)
    both_ways = np.vstack([differences, -differences]) / scales
    wins = np.arange(len(both_ways)) < len(differences)
    fitted = LogisticRegression(fit_intercept=False).fit(both_ways, wins, np.tile(gaps, 2))
    # Rounded, so that output does not depend on the last bits of a linear algebra library.
    return np.array([float(f"{weight:.4g}") for weight in fitted.coef_[0] / scales])
