from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.pitag.estimator import Estimator

CLOSE: int
NOT_EMITTED: int
ROLES: int
UNKNOWN_TREE: int

_Menu = Sequence[tuple[int, int, float]]

class Menus:
    def __init__(
        self,
        actions: Sequence[_Menu],
        trees: Mapping[tuple[int, int], _Menu],
        classes: Sequence[_Menu],
        members: Sequence[_Menu],
        openings: Sequence[Sequence[tuple[int, int, int, bool]]],
        anchors: Sequence[int],
        tag_rows: Sequence[int],
        takeovers: Iterable[Sequence[int]],
        first_node_row: int,
        words_end: int,
    ) -> None: ...
    def follow(self, estimator: Estimator, steps: NDArray[np.intc]) -> float: ...
