"""Scores for arcs that come from outside a parser: from a network, or from an annotator."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Hints(NamedTuple):
    """An arc that is not listed gains nothing."""

    heads: NDArray[np.intc]
    """A few for each word."""
    gains: NDArray[np.float32]
    """By word, rank of the head, and label; none is negative."""
    labels: tuple[str, ...]

    def by(self, labels: tuple[str, ...]) -> "Hints":
        """For a parser with these labels."""
        if labels == self.labels:
            return self
        places = {label: place for place, label in enumerate(self.labels)}
        gains = self.gains[:, :, [places.get(label, 0) for label in labels]]
        is_known = np.array([label in places for label in labels])
        return Hints(self.heads, np.ascontiguousarray(gains * is_known), labels)

    def times(self, weight: float) -> "Hints":
        return self._replace(gains=np.ascontiguousarray(self.gains * np.float32(weight)))
