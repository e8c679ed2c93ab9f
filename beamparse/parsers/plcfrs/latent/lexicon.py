"""Which substates of its tag a word favours, by its morphology, shape, suffix and form."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from beamparse.linear.words import shape
from beamparse.parsers.plcfrs.latent.refinement import Floats
from beamparse.trees.words import EMPTY, Word, is_private, morphology

_SYNTACTIC_FEATURES = "Case", "VerbForm"
_FEWEST_OF_A_CONTEXT = 2
# How many words' worth of weight each context gives to the more general one before it.
_BACK_OFF = 4.0


def contexts(symbol: int, word: Word) -> list[str]:
    """List ever more specific descriptions of a word under a preterminal."""
    features, form = morphology(word.feats), word.form.lower()
    syntactic = " ".join(features.get(name, EMPTY) for name in _SYNTACTIC_FEATURES)
    general = f"{symbol}\t{word.xpos} {syntactic}"
    inflected = f"{general}\t{word.feats}"
    spelled = f"{inflected}\t{shape(word.form)[:3]} {form[-2:]}"
    return [
        str(symbol),
        general,
        inflected,
        spelled,
        f"{spelled}\t{'' if is_private(form) else form}",
    ]


class LexiconCounts:
    """The contexts of a treebank's words, from which the substates' emissions are estimated."""

    def __init__(self, leaves: Sequence[tuple[int, Word]]) -> None:
        chains = {leaf: contexts(*leaf) for leaf in set(leaves)}
        numbers: dict[str, int] = {}
        table = [[numbers.setdefault(it, len(numbers)) for it in chains[leaf]] for leaf in leaves]
        self._levels = np.array(table).T
        self._counts = np.bincount(self._levels.ravel()).astype(np.float32)
        words = np.tile(np.arange(len(leaves)), len(self._levels))
        ones = np.ones(len(words), np.float32)
        self._members = csr_array((ones, (self._levels.ravel(), words)))
        self._is_kept = self._counts >= _FEWEST_OF_A_CONTEXT
        self._is_kept[self._levels[0]] = True
        self.contexts = [each for each, number in numbers.items() if self._is_kept[number]]

    def emissions(self, posteriors: Floats, *, smooth: bool) -> Floats:
        """Return, for each training word, a substate's probability given the word over its prior.

        This is its emission probability, but for a factor that all substates share. When smoothing,
        a word's own posterior is left out, so that it looks as a new word would.
        """
        sums, first, last = self._members @ posteriors, self._levels[0], self._levels[-1]
        prior = np.maximum(sums / self._counts[:, None], 1e-20)
        if not smooth:
            return np.asarray(prior[last] / prior[first])
        # The chain of back-offs is linear in the counts, so it is run once for each context, with
        # the weight that a word's own posterior has in it.
        probabilities, own = prior.copy(), np.zeros_like(self._counts)
        for general, specific in self._steps:
            total = self._counts[specific] - 1 + _BACK_OFF
            probabilities[specific] = (sums[specific] + _BACK_OFF * probabilities[general]) / total[
                :, None
            ]
            own[specific] = (1 + _BACK_OFF * own[general]) / total
        return np.asarray(
            np.maximum(probabilities[last] - own[last, None] * posteriors, 0) / prior[first]
        )

    def table(self, posteriors: Floats) -> Floats:
        """Return the emissions of new words, with a row for each of `contexts`."""
        sums = self._members @ posteriors
        probabilities = np.maximum(sums / self._counts[:, None], 1e-20)
        priors = probabilities.copy()
        for general, specific in self._steps:
            total = self._counts[specific, None] + _BACK_OFF
            probabilities[specific] = (sums[specific] + _BACK_OFF * probabilities[general]) / total
            priors[specific] = priors[general]
        return np.asarray((probabilities / priors)[self._is_kept])

    @cached_property
    def _steps(self) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """For each level but the first, its distinct contexts with the more general one of each."""
        steps = []
        for general, specific in itertools.pairwise(self._levels):
            distinct, places = np.unique(specific, return_index=True)
            steps.append((general[places], distinct))
        return steps
