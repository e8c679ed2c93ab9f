"""Reranking one parser's n-best lists with the scores of others."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamparse.core.explanation import Account, Explanation, by_steps_and_parts
from beamparse.core.parallel import ordered_map
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.streaming import Floats
from beamparse.errors import warn
from beamparse.evaluation.scores import Scores, oracle_scores
from beamparse.pipeline.loading import Portable
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Input, Sentence, Tree, with_tree

DEFAULT_LIST = 20


class RerankingParser(Parser):
    """Reranks a parser's `k` best trees by a weighted sum of several parsers' scores.

    Each score is taken relative to that of the first tree. A tree that a reranker cannot derive
    gets its lowest score in the list, and a feature that says so. Not being the first tree is a
    feature too.
    """

    def __init__(self, parser: Parser, rerankers: Sequence[Parser], k: int) -> None:
        self.parser, self.rerankers, self.k = parser, rerankers, k
        if getattr(parser, "phrases", None):
            warn("only the phrases are reranked; to rerank dependencies, set phrases_like=none")
        self.has_tokeniser = parser.has_tokeniser
        self.weights = np.array([1.0, 0.0] + [1.0, -1.0] * len(rerankers))
        self._fit: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        parser, *rerankers = map(portable, [self.parser, *self.rerankers])
        return vars(self) | {"parser": parser, "rerankers": rerankers}

    def fit(self, dev: Sequence[Sentence], threads: int) -> None:
        """Fit the weights by logistic regression on pairs of trees, weighted by their gap."""
        lists = list(ordered_map(self._listed, Batch.of(dev).each(), threads))
        pairs, gaps, oracle = [], [], []
        for gold, (parses, features) in zip(dev, lists, strict=True):
            oracle_score = oracle_scores(gold, parses)
            better, worse = np.nonzero(oracle_score[:, None] > oracle_score)
            pairs.append(features[better] - features[worse])
            gaps.append(oracle_score[better] - oracle_score[worse])
            oracle.append(parses[int(oracle_score.argmax())])
        if sum(map(len, gaps)):
            self.weights = _regression(np.concatenate(pairs), np.concatenate(gaps))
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

    def info(self) -> dict[str, Any]:
        """Return the weights, and the dev scores of the first, reranked and oracle trees.

        The first offset is for a tree that is not the parser's first. The others are for a tree
        that a reranker cannot derive.
        """
        weights, offsets = self.weights.reshape(-1, 2).T.tolist()
        arcs = {key: own for key, own in self.parser.info().items() if key == "arc_weights"}
        return {**arcs, "k": self.k, "weights": weights, "offsets": offsets, "dev": self._fit}

    def with_languages(self, inputs: Iterable[Input]) -> Iterable[Input]:
        return self.parser.with_languages(inputs)

    def tokenise(self, inputs: Sequence[Input]) -> list[Batch]:
        return self.parser.tokenise(inputs)

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        return self._ranked(*self._listed(one))[:k]

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        """Give minus infinity to a tree that is not in the parser's list."""
        parses = self.nbest(one, self.k)

        def score(tree: Tree) -> float:
            with_tree(parses[0].sentence, tree)  # This checks that it fits the words.
            same = (each.score for each in parses if tree in (each.dependencies, each.constituents))
            return next(same, -math.inf)

        return list(map(score, trees))

    def explain(self, one: Batch) -> Explanation:
        """Each score is counted from that of the parser's first tree, and has its weight."""
        parses, features = self._listed(one)
        names = ["parser", *(f"judge {n}" for n in range(1, len(self.rerankers) + 1))]
        shares = (features * self.weights).reshape(len(parses), -1, 2).sum(2).tolist()
        accounts = [
            Account(replace(parse, score=sum(own)), (), dict(zip(names, own, strict=True)))
            for parse, own in zip(parses, shares, strict=True)
        ]
        ranked = (
            accounts if parses[0].fallback else sorted(accounts, key=lambda it: -it.parse.score)
        )
        return by_steps_and_parts(ranked, "")

    def _listed(self, one: Batch) -> tuple[list[Parse], Floats]:
        parses = self.parser.nbest(one, self.k)
        trees = [each.sentence.constituents or each.dependencies for each in parses]
        columns = [_relative([each.score for each in parses])[0], np.sign(np.arange(len(parses)))]
        for reranker in self.rerankers:
            columns += _relative(reranker.score_all(Batch.of([parses[0].sentence]), trees))
        return parses, np.column_stack(columns)

    def _ranked(self, parses: Sequence[Parse], features: Floats) -> list[Parse]:
        if parses[0].fallback:
            return list(parses)
        scores = (features * self.weights).sum(1).tolist()
        rescored = (replace(it, score=score) for it, score in zip(parses, scores, strict=True))
        return sorted(rescored, key=lambda parse: -parse.score)


def portable(parser: Parser) -> Parser | Portable:
    """A user's own scorer and a reranker have no model file, and pickle as they are."""
    return parser if type(parser).contents is Parser.contents else Portable(parser)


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
