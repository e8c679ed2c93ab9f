"""Probabilities of elementary trees: relative frequencies by root label, and backing off.

At a substitution node, initial and wrapping trees share the probability. At any other node but the
root of a left or right auxiliary tree, those trees share it with adjoining no more.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import TypeAdapter

from beamparse.core.config import Probability
from beamparse.parsers.ltg.config import LtgConfig
from beamparse.parsers.ltg.elementary import ANCHOR, Leaf, Tree

Weights = dict[Tree, float]

_TERMINALS = {
    "words": lambda leaf: leaf,
    "mixed": lambda leaf: leaf if leaf.role == ANCHOR else leaf._replace(form=""),
    "tags": lambda leaf: leaf._replace(form=""),
    "constant": lambda leaf: Leaf(leaf.role),
}

# A word seen once with a tree says little that its tag does not, and doubles the grammar.
_MIN_WORD_COUNT = 2
# How many observations each kind of word or tree holds back for the next level (Witten & Bell).
_RESERVE_FOR_TAGS = 4
_RESERVE_FOR_LEVELS = 4


def adjoins(tree: Tree) -> bool:
    """Tell whether a tree adjoins. Wrapping trees are substituted instead, as in the paper."""
    return tree.kind in ("left", "right")


def sites(tree: Tree) -> list[Tree]:
    return list(tree.chain())[adjoins(tree) :]


@dataclass(frozen=True)
class Grammar:
    trees: Mapping[Tree, float]
    no_adjunction: Mapping[str, float]
    """The probability of adjoining no more at a symbol. It is 1 for a symbol not listed."""
    adjoins_sisters: bool = False
    """Whether an auxiliary tree adds children to the node that it adjoins to, and no new node."""

    @classmethod
    def estimate(cls, observed: Iterable[Tree], config: LtgConfig) -> Self:
        anchored = Counter[Tree]()
        for tree, count in Counter(observed).items():
            anchored[tree.with_terminals(_TERMINALS[config.anchors])] += count
        plain = {
            tree: tree.with_terminals(lambda leaf: leaf._replace(form="")) for tree in anchored
        }
        weights = (
            _with_tags(anchored, plain) if "tags" in config.backoff else dict[Tree, float](anchored)
        )
        if "levels" in config.backoff:
            weights = _with_levels(
                weights, _summed((plain[each], anchored[each]) for each in anchored)
            )
        stops, adjunctions = Counter[str](), Counter[str]()
        for tree, count in anchored.items():
            adjunctions[tree.symbol] += count * adjoins(tree)
            for node in sites(tree):
                stops[node.symbol] += count
        no_adjunction = {
            each: stops[each] / (stops[each] + count)
            for each, count in adjunctions.items()
            if count
        }
        totals = _totals(weights)
        trees = {
            tree: weight
            / totals[_choice(tree)]
            * (1 - no_adjunction[tree.symbol] if adjoins(tree) else 1)
            for tree, weight in weights.items()
        }
        return cls(trees, no_adjunction)

    def lines(self) -> Iterator[str]:
        for tree in sorted(self.trees, key=lambda tree: (tree.symbol, -self.trees[tree])):
            yield f"{self.trees[tree]!r} : {tree.text()}"
        for symbol, probability in self.no_adjunction.items():
            yield f"{probability!r} : nil " + symbol.replace("\t", "^")

    def dump(self) -> list[Any]:
        return [list(self.trees.items()), self.no_adjunction, self.adjoins_sisters]

    @classmethod
    def restore(cls, dumped: list[Any]) -> Self:
        schema = TypeAdapter(tuple[list[tuple[Any, Probability]], dict[str, Probability], bool])
        trees, no_adjunction, adjoins_sisters = schema.validate_python(dumped)
        restored = {Tree.restore(tree): probability for tree, probability in trees}
        return cls(restored, no_adjunction, adjoins_sisters)


def _choice(tree: Tree) -> tuple[str, bool]:
    """Return a key that is equal for the trees that compete for one node."""
    return tree.symbol, adjoins(tree)


def _totals(weights: Mapping[Tree, float]) -> defaultdict[tuple[str, bool], float]:
    totals = defaultdict[tuple[str, bool], float](float)
    for tree, weight in weights.items():
        totals[_choice(tree)] += weight
    return totals


def _summed(pairs: Iterable[tuple[Tree, float]]) -> Weights:
    sums = defaultdict[Tree, float](float)
    for tree, weight in pairs:
        sums[tree] += weight
    return dict(sums)


def _with_tags(counts: Mapping[Tree, int], plain: Mapping[Tree, Tree]) -> Weights:
    """Share each tree's count between its frequent anchors and the same tree with tags."""
    totals = _summed((plain[tree], count) for tree, count in counts.items())
    kinds = Counter(plain.values())
    pairs = []
    for tree, count in counts.items():
        total, share = totals[plain[tree]], 0.0
        if count >= _MIN_WORD_COUNT:
            share = total / (total + _RESERVE_FOR_TAGS * kinds[plain[tree]])
            pairs.append((tree, count * share))
        pairs.append((plain[tree], count * (1 - share)))
    return _summed(pairs)


def _with_levels(weights: Weights, plain: Weights) -> Weights:
    """Add each link of a head chain as a tree, so that chains can form that were never seen."""
    levels = _summed(
        (node.one_level(), count) for tree, count in plain.items() for node in tree.chain()
    )
    kinds, totals = Counter(map(_choice, plain)), _totals(levels)
    reserves = (
        (level, count / totals[_choice(level)] * (_RESERVE_FOR_LEVELS * kinds[_choice(level)] or 1))
        for level, count in levels.items()
    )
    return _summed([*weights.items(), *reserves])
