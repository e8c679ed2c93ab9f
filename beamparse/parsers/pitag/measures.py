"""How hard each word is, as read off the lattice (Hale 2001, 2006; Roark et al. 2009)."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.streaming import Measures, shares
from beamparse.parsers.pitag.itag import AFRESH, Step
from beamparse.parsers.pitag.lattice import Lattice
from beamparse.parsers.pitag.transform import label_of

_BITS = 1 / math.log(2)


class Depths(NamedTuple):
    """How many phrases lie above the parts of one partial tree. The root is none of them."""

    open_nodes: tuple[int, ...] = (-1,)
    word: int = 0
    opened: int = 0
    closed: int = 0

    def after(self, step: Step, sites: Collection[str]) -> "Depths":
        if step.tree is None:
            return Depths(self.open_nodes, self.word)
        *kept, depth = (
            (-1,)
            if step.closed == AFRESH
            else self.open_nodes[: len(self.open_nodes) - step.closed]
        )
        shared = max(depth, 0)
        for symbol, leaves in step.tree.spine:
            kept += [depth] if symbol in sites else []
            depth += label_of(symbol) is not None
            kept += [depth] * len(leaves)
        return Depths(tuple(kept), depth, depth - shared, self.word - shared)


class Meter:
    """Reads the words of one sentence into a lattice, and measures each."""

    def __init__(self, lattice: Lattice, sites: Collection[str]) -> None:
        self._lattice, self._sites = lattice, sites
        self._depths = {(0, 0): Depths()}
        # For each hypothesis, the entropy of the partial trees that are merged into it.
        self._merged: NDArray[Any] = np.zeros(1)
        self._entropy = _BITS * float(lattice.layers[0].hypotheses["entropy"][0])

    def read(self, choices: object) -> Measures:
        surprisal = self._lattice.read(choices)
        hypotheses, edges, portions = self._lattice.layers[-1]
        weights = shares(hypotheses["forward"])
        uncertainty = self._merged[edges["source"]] - np.log(np.maximum(portions, 1e-300))
        self._merged = np.bincount(edges["target"], portions * uncertainty, len(weights))
        own = self._merged + hypotheses["entropy"] - np.log(np.maximum(weights, 1e-300))
        before, self._entropy = self._entropy, max(_BITS * float(weights @ own), 0)
        lexical = syntactic = math.inf
        if surprisal < math.inf:
            emitted = float(weights[edges["target"]] * portions @ edges["emitted"])
            lexical = min(abs(_BITS * emitted), surprisal)
            syntactic = surprisal - lexical
        _, depth, opened, closed = self._depths_of(
            len(self._lattice.layers) - 1, int(hypotheses["best"].argmax())
        )
        return Measures(
            surprisal,
            syntactic,
            lexical,
            self._entropy,
            max(before - self._entropy, 0),
            depth,
            opened,
            closed,
        )

    def _depths_of(self, layer: int, hypothesis: int) -> Depths:
        path = []
        while (layer, hypothesis) not in self._depths:
            source, step = self._lattice.best_edge(layer, hypothesis)
            path.append((hypothesis, step))
            layer, hypothesis = layer - 1, source
        depths = self._depths[layer, hypothesis]
        for later, (hypothesis, step) in enumerate(reversed(path), layer + 1):
            self._depths[later, hypothesis] = depths = depths.after(step, self._sites)
        return depths
