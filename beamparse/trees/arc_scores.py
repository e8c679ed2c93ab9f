"""Scores for arcs that come from outside a parser: from an encoder, or from a partial tree."""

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

    def times(self, weight: float) -> "ArcScores":
        return self._replace(scores=np.ascontiguousarray(self.scores * np.float32(weight)))
