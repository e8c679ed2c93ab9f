"""PITAG (section 2.3): the probability of each operation at each kind of open node."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from pydantic import TypeAdapter

from beamparse.core.config import Probability
from beamparse.parsers.pitag.itag import (
    Elementary,
    OpenNode,
    Step,
    adjunction_sites,
    decompose,
    operations,
)
from beamparse.trees.constituency import Node

Operation = tuple[OpenNode, Elementary | None]


@dataclass(frozen=True)
class Grammar:
    start: str
    probabilities: Mapping[Operation, float]

    @classmethod
    def extract(cls, roots: Sequence[Node]) -> Self:
        """Estimate relative frequencies at each open node, which gives equations 2, 3 and 4."""
        start, sites = roots[0].label, adjunction_sites(roots)
        counts = Counter(
            each for root in roots for each in operations(start, decompose(root, sites), sites)
        )
        totals: Counter[OpenNode] = Counter()
        for (node, _), count in counts.items():
            totals[node] += count
        return cls(start, {each: count / totals[each[0]] for each, count in counts.items()})

    @cached_property
    def sites(self) -> frozenset[str]:
        return frozenset(node.symbol for node, _ in self.probabilities if node.is_site)

    def score(self, steps: Iterable[Step]) -> float:
        """Return the log-probability of a whole derivation."""
        found = [
            self.probabilities.get(each, 0) for each in operations(self.start, steps, self.sites)
        ]
        return math.fsum(map(math.log, found)) if all(found) else -math.inf

    def lines(self) -> Iterator[str]:
        """Yield each operation with its probability, in the paper's notation."""
        for (node, tree), probability in sorted(
            self.probabilities.items(), key=lambda each: each[0][0]
        ):
            yield f"{probability!r} : {_text(node, tree)}"

    def listed(self, steps: Iterable[Step]) -> list[tuple[str, float]]:
        """Return each operation of a derivation with its log-probability."""
        used = operations(self.start, steps, self.sites)
        return [(_text(*each), math.log(self.probabilities[each])) for each in used]

    def dump(self) -> dict[str, Any]:
        return {
            "start": self.start,
            "operations": [[*each, p] for each, p in self.probabilities.items()],
        }

    @classmethod
    def restore(cls, dumped: Mapping[str, Any]) -> Self:
        schema = TypeAdapter(list[tuple[OpenNode, Elementary | None, Probability]])
        listed = schema.validate_python(dumped["operations"])
        if not any(tree for _, tree, _ in listed):
            raise ValueError("its grammar has no trees")
        return cls(
            str(dumped["start"]), {(node, tree): probability for node, tree, probability in listed}
        )


def _text(node: OpenNode, tree: Elementary | None) -> str:
    if tree is None:
        text = f"nil {node.symbol}" if node.is_site else f"[ε]{node.symbol}"
    else:
        text = tree.anchor
        for depth, (symbol, leaves) in reversed(list(enumerate(tree.spine))):
            foot = [f"{symbol}*"] if tree.auxiliary and depth == 0 else []
            text = f"[{' '.join([*foot, text, *leaves])}]{symbol}"
    return text.replace("\t", "")
