"""Scores that come from outside a stage: from an encoder, or from a partial tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class ArcScores(NamedTuple):
    """Scores for a few candidate heads of each word. An arc that is not listed scores 0."""

    heads: NDArray[np.intc]
    """The candidates, by word and rank."""
    scores: NDArray[np.float32]
    """Their scores by word, rank and label. None of them is negative."""
    labels: tuple[str, ...]

    def for_labels(self, labels: tuple[str, ...]) -> "ArcScores":
        """Reorder the scores for a parser that has these labels."""
        if labels == self.labels:
            return self
        places = {label: place for place, label in enumerate(self.labels)}
        scores = self.scores[:, :, [places.get(label, 0) for label in labels]]
        is_known = np.array([label in places for label in labels])
        return ArcScores(self.heads, np.ascontiguousarray(scores * is_known), labels)


class TagScores(NamedTuple):
    tags: Sequence[tuple[str, str, str]]
    """The combinations of UPOS, XPOS and FEATS."""
    scores: NDArray[np.float32]
    """By word and combination."""
