"""A grammar whose symbols are split into substates, and the splitting and merging of those."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.parsers.plcfrs.grammar import Grammar

Ints = NDArray[np.intc]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

NONE = -1
START = 0


class Refinement(NamedTuple):
    """What the kernel needs of a refined grammar."""

    substates: Ints
    """The number for each symbol."""
    rule_starts: NDArray[np.intp]
    weights: Floats


class Layout:
    """Where the weight of each refined rule lies: by rule, then left, right and parent substate."""

    def __init__(self, rules: Ints, substates: Ints) -> None:
        """`rules` has a row of parent, left child and right child for each base rule."""
        self.rules, self.substates = rules, substates.astype(np.intc)
        self._sizes = np.append(self.substates, 1)[rules]  # NONE finds the 1 at the end.
        self.starts = np.concatenate([[0], np.cumsum(self._sizes.prod(1))]).astype(np.intp)
        self.width = int(substates.max())

    @classmethod
    def unsplit(cls, grammar: Grammar) -> Self:
        numbered = ([*map(grammar.numbers.get, (it.lhs, *it.rhs)), NONE] for it in grammar.rules)
        rules = np.array([each[:3] for each in numbered], np.intc)
        return cls(rules, np.ones(len(grammar.symbols), np.intc))

    def __len__(self) -> int:
        return int(self.starts[-1])

    def refinement(self, weights: NDArray[np.floating]) -> Refinement:
        return Refinement(self.substates, self.starts, weights.astype(np.float32))

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The rule of each weight, and its substates of the parent and of each child."""
        rule = np.repeat(np.arange(len(self.rules), dtype=np.intc), np.diff(self.starts))
        within = (np.arange(len(self)) - self.starts[rule]).astype(np.intc)
        children, parent = np.divmod(within, self._sizes[rule, 0].astype(np.intc))
        return rule, parent, *np.divmod(children, self._sizes[rule, 2].astype(np.intc))

    @cached_property
    def parents(self) -> NDArray[np.intp]:
        """The parent of each weight, as a place in a table by symbol and substate."""
        rule, parent, *_ = self.entries
        return np.asarray(self.rules[rule, 0] * self.width + parent, np.intp)

    @cached_property
    def expansions(self) -> NDArray[np.intp]:
        """A number for each weight, which those share that differ only in the parent's substate."""
        return np.cumsum(self.entries[1] == 0, dtype=np.intp) - 1

    def places_in(self, coarser: "Layout", projection: Ints) -> NDArray[np.intp]:
        """Find each weight's place in another layout. `projection` is by symbol and substate."""
        rule, *states = self.entries
        table = np.vstack([projection, np.zeros_like(projection[:1])])
        parent, left, right = (table[self.rules[rule, n], states[n]] for n in range(3))
        sizes = coarser.sizes_of(rule)
        return np.asarray(
            coarser.starts[rule] + (left * sizes[:, 2] + right) * sizes[:, 0] + parent
        )

    def sizes_of(self, rules: Ints) -> Ints:
        return self._sizes[rules]

    def by_parent(self, counts: NDArray[np.floating]) -> Doubles:
        """Sum counts by the parent's symbol and substate."""
        size = len(self.substates) * self.width
        return np.bincount(self.parents, counts, size).reshape(-1, self.width).astype(np.float64)

    def estimated(self, counts: NDArray[np.floating], smoothing: float) -> Doubles:
        """Give relative frequencies, as if each substate had also been seen `smoothing` times
        with the expansions of its whole symbol (after Petrov et al. 2006, section 2.3).
        """
        totals = self.by_parent(counts)
        pooled = np.bincount(self.expansions, counts)[self.expansions]
        of_symbol = np.broadcast_to(totals.sum(1, keepdims=True), totals.shape)
        added = smoothing * (1 + _SHARE_SMOOTHED * totals) + 1e-20
        seen = (added / np.maximum(of_symbol, 1e-20)).ravel()[self.parents]
        return np.asarray((counts + seen * pooled) / (totals + added).ravel()[self.parents])


_SHARE_SMOOTHED = 0.005
