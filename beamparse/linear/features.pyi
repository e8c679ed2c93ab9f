from collections.abc import Mapping, Sequence

from beamparse.linear.weights import Weights

class Features:
    def __init__(
        self,
        groups: Sequence[Mapping[str, object]],
        weights: Weights,
        plain_width: int,
        labelled_width: int,
        memo_bits: int,
        dropout: float,
    ) -> None: ...
