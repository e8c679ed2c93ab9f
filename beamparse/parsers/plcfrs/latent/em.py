"""Learning substates by splitting, expectation maximisation and merging (Petrov et al. 2006)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamparse.core.parallel import check_in
from beamparse.parsers.plcfrs.latent.forest import Forest
from beamparse.parsers.plcfrs.latent.lexicon import LexiconCounts
from beamparse.parsers.plcfrs.latent.refinement import START, Doubles, Floats, Ints, Layout

_NOISE = 0.3
_ROUNDS_AFTER_SPLIT, _ROUNDS_AFTER_MERGE = 20, 6
_SHARE_MERGED = 0.5
# A split that gains fewer nats than this is merged in any case.
_LEAST_GAIN = 1.0


class Treebank(NamedTuple):
    """All derivations as one forest, whose leaves are the words."""

    symbols: Ints
    edges: Ints
    roots: Ints
    lexicon: LexiconCounts


class Trainer:
    """Keeps the expected counts of one refined grammar, from which each round estimates it anew."""

    def __init__(
        self, treebank: Treebank, layout: Layout, smoothing: float, seed: Sequence[int]
    ) -> None:
        self._treebank, self.layout, self._smoothing = treebank, layout, smoothing
        self._forest, self._rng = Forest(*treebank[:2]), np.random.default_rng(seed)
        self._counts = np.bincount(treebank.edges[:, 3], minlength=len(layout)).astype(np.float64)
        self._leaves = treebank.symbols[: len(treebank.symbols) - len(treebank.edges)]
        self._posteriors = np.ones((len(self._leaves), 1), np.float32)

    def run_cycle(self) -> None:
        self.split()
        for _ in range(_ROUNDS_AFTER_SPLIT):
            self.run_round()
        self.merge()
        for _ in range(_ROUNDS_AFTER_MERGE):
            self.run_round()

    def weights(self) -> Doubles:
        return self.layout.estimated(self._counts, self._smoothing)

    def emissions(self) -> Floats:
        return self._treebank.lexicon.table(self._posteriors)

    def run_round(self) -> float:
        """Do one round of EM. Return the log-likelihood before it, less a constant of the words."""
        check_in()
        treebank, grammar = self._treebank, self.layout.refinement(self.weights())
        emissions = treebank.lexicon.emissions(self._posteriors, smooth=self._smoothing > 0)
        totals = self._forest.inside_pass(grammar, np.ascontiguousarray(emissions, np.float32))
        gradient = np.zeros(len(self.layout), np.float32)
        self._forest.outside_pass(treebank.roots, gradient)
        self._forest.leaf_posteriors(self._posteriors)
        self._counts = gradient.astype(np.float64) * grammar.weights
        return float(totals[treebank.roots].sum())

    def split(self) -> None:
        """Split each substate in two. Noise in the counts lets the halves grow apart."""
        old, substates = self.layout, 2 * self.layout.substates
        substates[START] = 1
        self.layout = Layout(old.rules, substates)
        halves = np.tile(np.arange(2 * old.width, dtype=np.intc) // 2, (len(substates), 1))
        places = self.layout.places_in(old, halves)
        noise = self._rng.uniform(1 - _NOISE, 1 + _NOISE, len(places))
        self._counts = (self._counts / np.bincount(places))[places] * noise
        self._posteriors = np.repeat(self._posteriors / 2, 2, axis=1)

    def merge(self) -> None:
        """Undo the share of the last splits that did least for the likelihood."""
        old, frequencies = self.layout, self.layout.by_parent(self._counts)
        np.add.at(frequencies, self._leaves, self._posteriors)
        pairs = frequencies.reshape(len(frequencies), -1, 2) + 1e-20
        shares = (pairs / pairs.sum(2, keepdims=True)).reshape(frequencies.shape)
        losses = self._forest.merge_losses(shares)
        exists = np.arange(losses.shape[1]) < old.substates[:, None] // 2
        is_kept = exists & (losses > max(np.quantile(losses[exists], _SHARE_MERGED), _LEAST_GAIN))
        opens = np.stack([exists, is_kept], axis=2).reshape(frequencies.shape)
        projection = np.maximum(np.cumsum(opens, axis=1, dtype=np.intc) - 1, 0)
        self.layout = Layout(old.rules, projection[:, -1] + 1)
        places = old.places_in(self.layout, projection)
        self._counts = np.bincount(places, self._counts, len(self.layout)).astype(np.float64)
        merged = np.zeros((len(self._leaves), self.layout.width), np.float32)
        for state in range(old.width):
            merged[np.arange(len(merged)), projection[self._leaves, state]] += self._posteriors[
                :, state
            ]
        self._posteriors = merged
