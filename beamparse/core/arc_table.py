"""The arc scores of a user's own scorer, checked and in one form."""

import math
import operator
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamparse.errors import ConfigError, unknown, warn
from beamparse.trees.dependency import DependencyTree

GivenArcScores = ArrayLike | Mapping[Any, float]


class ArcTable:
    def __init__(self, given: GivenArcScores, length: int, name: str) -> None:
        """`name` is what an error calls the method that gave the scores."""
        self.unlabelled: NDArray[np.float64] = np.zeros((length, length + 1))
        """By word, from 0, and head."""
        self.labelled = defaultdict[int, dict[tuple[int, str], float]](dict)
        """By word, from 1, and then by head and label."""
        self._name = name
        try:
            self._fill(given, length)
        except (TypeError, ValueError) as error:
            wanted = f"{length} rows of {length + 1} numbers, or a dictionary by (word, head)"
            raise ConfigError(f"{name} must return {wanted}: {error}") from None

    def _fill(self, given: GivenArcScores, length: int) -> None:
        if isinstance(given, Mapping):
            for (word, head, *label), score in given.items():
                if not (1 <= operator.index(word) <= length >= operator.index(head) >= 0):
                    raise ValueError(f"this sentence has no arc from {head} to {word}")
                if label:
                    self.labelled[word][head, str(*label)] = float(score)
                else:
                    self.unlabelled[word - 1, head] = float(score)
        else:
            rows = np.array(given, np.float64)
            if rows.shape not in ((length, length + 1), (length + 1, length + 1)):
                raise ValueError(
                    f"it gave {given!r:.40}" if rows.ndim < 2 else f"its shape is {rows.shape}"
                )
            self.unlabelled = rows[-length:]  # A square matrix has a row for the root too.
        labelled = (score for own in self.labelled.values() for score in own.values())
        if not (np.all(self.unlabelled < math.inf) and all(it < math.inf for it in labelled)):
            raise ValueError("one is not a number, or infinite")

    def is_silent(self) -> bool:
        return not self.labelled and not self.unlabelled.any()

    def row(self, word: int, labels: Mapping[str, int]) -> NDArray[np.float64]:
        """Return a word's scores by head and label."""
        row = np.repeat(self.unlabelled[word - 1, :, None], len(labels), 1)
        for (head, label), score in self.labelled.get(word, {}).items():
            if label in labels:
                row[head, labels[label]] += score
            else:
                warn(f"{self._name} is partly ignored: {unknown('label', label, labels)}")
        return row

    def total(self, tree: DependencyTree) -> float:
        arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
        return sum(
            float(self.unlabelled[word - 1, head])
            + self.labelled.get(word, {}).get((head, label), 0)
            for word, (head, label) in arcs
        )
