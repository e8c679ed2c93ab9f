"""What an encoder has found in a sentence, which later stages weigh beside their own scores."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.trees.words import Word


class TagScores(NamedTuple):
    tags: Sequence[tuple[str, str, str]]
    """The combinations of UPOS, XPOS and FEATS."""
    scores: NDArray[np.float32]
    """By word and combination."""


class Encoded(NamedTuple):
    """A network's outputs, kept so that it need not read the same words twice."""

    words: tuple[Word, ...]
    outputs: dict[str, NDArray[Any]]
