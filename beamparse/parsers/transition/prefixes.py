"""Parsing the words so far, with a placeholder for all that are yet to come."""

from collections.abc import Iterator, Sequence

import numpy as np

from beamparse.core.rereading import WINDOW, Tagging
from beamparse.core.streaming import Arc
from beamparse.linear.weights import Weights
from beamparse.parsers.transition.calibration import (
    ArcHistory,
    BeamArcs,
    Regression,
    with_doubts,
    with_recency,
)
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.incremental import IncrementalBeam
from beamparse.parsers.transition.spec import CompiledSpec
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import ROOT, DependencyTree
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.words import Word

PLACEHOLDER = Word(*["<more>"] * len(Word._fields))


def prefix_tree(tree: DependencyTree, length: int) -> DependencyTree:
    """Merge the words past `length` into one.

    It has the arc of the highest among them that dominates the next word, so no cycle arises.
    """
    word = top = length + 1
    while word != ROOT:
        top, word = word if word > length else top, tree.heads[word - 1]
    heads = (min(head, length + 1) for head in tree.heads[:length])
    return DependencyTree(
        (*heads, tree.heads[top - 1]), (*tree.labels[:length], tree.labels[top - 1])
    )


class PrefixBeam:
    """Searches each prefix afresh, and follows its arcs from one final beam to the next."""

    def __init__(
        self, compiled: CompiledSpec, weights: Weights, config: BeamConfig, tagging: Tagging
    ) -> None:
        self._compiled, self._tagging = compiled, tagging
        self._beam = compiled.beam(IncrementalBeam, weights, config)
        self._history = ArcHistory()

    def read(self, words: tuple[Word, ...], skipped: int) -> BeamArcs:
        """Return the arcs among these words, which follow `skipped` others in their sentence."""
        if len(words) == 1:
            self._history = ArcHistory()
        tagged = self._tagging(words)
        adapted = (*self._compiled.spec.columns.adapt_quietly(tagged.words), PLACEHOLDER)
        self._beam.begin(self._compiled.encode(adapted, source_of(tagged).readings))
        self._beam.close()
        scores, held = self._beam.arcs()
        held = held[held[:, 1:3].max(1) <= len(words)]
        # The history knows an arc by its place in the sentence, which the window does not change.
        held[:, 1:3] += np.intc(skipped) * (held[:, 1:3] != ROOT)
        found = self._history.observe(scores, held)
        found.arcs[:, :2] -= np.intc(skipped) * (found.arcs[:, :2] != ROOT)
        return with_recency(with_doubts(found, tagged), len(words))

    def likeliest(
        self, regression: Regression, words: tuple[Word, ...], skipped: int
    ) -> list[Arc | None]:
        found, names = self.read(words, skipped), self._compiled.spec.labels.names
        best = found.likeliest(regression.probabilities(found), names)
        return [best.get(word) for word in range(1, len(words) + 1)]

    def cases(self, gold: Sentence, words: Sequence[Word]) -> Iterator[tuple[BeamArcs, list[bool]]]:
        """Yield the recent arcs after each of the `words`, and whether `gold` has each."""
        tree, names = dependency_view(gold), self._compiled.spec.labels.names
        for length in range(1, min(len(words), WINDOW) + 1):
            found = self.read(tuple(words[:length]), 0)
            yield found.only(found.is_recent).judged(tree, names)
