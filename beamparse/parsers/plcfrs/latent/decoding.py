"""Coarse-to-fine pruning of a forest, and max-rule-product decoding (Petrov & Klein 2007).

Several grammars are multiplied by multiplying their posteriors of each rule (Petrov 2010).
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.latent.forest import Forest
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.latent.refinement import NONE, Doubles, Ints
from beamparse.trees.words import Word

_LEAST_POSTERIOR = 1e-12
# Several derivations may give one tree, and some trees score above the decoder's own choice.
_DERIVATIONS_PER_TREE = 3


class BaseForest(NamedTuple):
    """What the chart has found, as `Forest` takes it. The last node is the root."""

    symbols: Ints
    edges: Ints
    positions: Ints
    """The word of each leaf."""
    scores: Doubles | None = None
    """What an encoder adds to each edge's log-probability."""

    @property
    def root(self) -> int:
        return len(self.symbols) - 1

    def kernel(self) -> Forest:
        return Forest(self.symbols, self.edges, self.scores)

    def with_edges(self, is_kept: NDArray[np.bool_]) -> Self:
        scores = None if self.scores is None else self.scores[is_kept]
        return self._replace(edges=self.edges[is_kept], scores=scores)


class Branch(NamedTuple):
    """A derivation, from one node down."""

    score: float
    node: int
    children: tuple["Branch", ...] = ()


def log_probability(forest: BaseForest, words: Sequence[Word], grammars: LatentGrammars) -> float:
    """Sum over the forest's derivations and substates, and average the logarithm over grammars."""
    kernel, rows = forest.kernel(), _rows(forest, words, grammars)
    totals = (kernel.inside_pass(it.grammar, it.emissions[rows])[-1] for it in grammars.product)
    return float(sum(totals)) / len(grammars.product)


def rule_scores(
    forest: BaseForest, words: Sequence[Word], grammars: LatentGrammars, threshold: float
) -> tuple[BaseForest, Doubles]:
    """Prune edges whose posterior is below `threshold`, and sum the log-posteriors of the rest."""
    rows, roots = _rows(forest, words, grammars), np.array([forest.root], np.intc)
    scores = np.zeros(len(forest.edges))
    for number, level in enumerate([*grammars.pruning, *grammars.product]):
        kernel = forest.kernel()
        kernel.inside_pass(level.grammar, level.emissions[rows])
        logs = np.log(np.maximum(kernel.outside_pass(roots), _LEAST_POSTERIOR), dtype=np.float64)
        if number >= len(grammars.pruning):
            scores += logs
        if number <= len(grammars.pruning):
            # The best tree stays in any case, so that pruning never leaves none.
            is_kept = logs >= math.log(threshold)
            is_kept[_edges_of_best(forest, kernel.best_edges(logs, len(rows)))] = True
            forest, scores = forest.with_edges(is_kept), scores[is_kept]
    return forest, scores


def derivations_for(forest: BaseForest, scores: Doubles, trees: int) -> list[Branch]:
    """List enough derivations for so many trees. The first is the same, however many there are."""
    more = best_derivations(forest, scores, _DERIVATIONS_PER_TREE * trees) if trees > 1 else []
    return best_derivations(forest, scores, 1) + more


def best_derivations(forest: BaseForest, scores: Doubles, k: int) -> list[Branch]:
    """List the `k` derivations whose edges have the highest sum of scores."""
    edges = forest.edges
    if k == 1:
        chosen = forest.kernel().best_edges(scores, len(forest.positions))
        best = sorted(_edges_of_best(forest, chosen))
        edges, scores = edges[best], scores[best]
    lists = defaultdict(list, {leaf: [Branch(0, leaf)] for leaf in range(len(forest.positions))})
    scored = zip(edges.tolist(), scores.tolist(), strict=True)
    for head, group in itertools.groupby(scored, lambda each: each[0][0]):
        offers = (
            Branch(score + sum(child.score for child in children), head, children)
            for (_, left, right, _), score in group
            for children in _best_pairs(lists[left], None if right == NONE else lists[right], k)
        )
        lists[head] = heapq.nlargest(k, offers, key=lambda branch: branch.score)
    return lists[forest.root]


def _best_pairs(
    left: Sequence[Branch], right: Sequence[Branch] | None, k: int
) -> list[tuple[Branch, ...]]:
    """The i-th and the j-th are among the `k` best pairs only if i times j is at most `k`."""
    if right is None:
        return [(each,) for each in left]
    return [(one, other) for rank, one in enumerate(left, 1) for other in right[: k // rank]]


def _edges_of_best(forest: BaseForest, chosen: Ints) -> list[int]:
    found, nodes = [], [forest.root]
    while nodes:
        node = nodes.pop()
        if node >= len(forest.positions):
            found.append(int(chosen[node]))
            nodes += forest.edges[found[-1], 1:3].tolist()
    return found


def _rows(forest: BaseForest, words: Sequence[Word], grammars: LatentGrammars) -> list[int]:
    leaves = zip(forest.symbols.tolist(), forest.positions.tolist(), strict=False)
    return [grammars.row(symbol, words[position]) for symbol, position in leaves]
