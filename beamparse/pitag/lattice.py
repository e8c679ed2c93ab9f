"""All partial trees of a sentence so far, packed; their validity, and the best of them."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.pitag.beam import EDGE, Beam, Operations
from beamparse.pitag.grammar import Grammar
from beamparse.pitag.itag import Elementary, OpenNode, Step
from beamparse.validity import Floats, passes, shares, validities

NO_TREE = -1


class CompiledGrammar:
    def __init__(self, grammar: Grammar) -> None:
        nodes = {OpenNode(grammar.start, False): 0}
        self.anchors: dict[str, int] = {}
        self.trees: list[Elementary] = []
        open_nodes, options, closing = [], [], {}
        for (node, tree), probability in sorted(
            grammar.probabilities.items(), key=lambda each: -each[1]
        ):
            number, score = nodes.setdefault(node, len(nodes)), math.log(probability)
            if tree is None:
                closing[number] = score
                continue
            anchor = self.anchors.setdefault(tree.anchor, len(self.anchors))
            options.append((number, anchor, len(self.trees), score))
            open_nodes.append(
                [nodes.setdefault(each, len(nodes)) for each in tree.open_nodes(grammar.sites)]
            )
            self.trees.append(tree)
        closing_scores = [closing.get(number, -math.inf) for number in range(len(nodes))]
        self.operations = Operations(closing_scores, open_nodes, options, len(self.anchors))


class Layer(NamedTuple):
    """The hypotheses after a word, and the edges that lead to them from those before it."""

    hypotheses: NDArray[Any]
    edges: NDArray[Any]


class Prefix(NamedTuple):
    """The best partial tree among those merged into one hypothesis."""

    length: int
    hypothesis: int
    validity: float


class Lattice:
    def __init__(self, compiled: CompiledGrammar, width: int, margin: float) -> None:
        self._compiled = compiled
        self._beam = Beam(compiled.operations, width, margin)
        self._layers = [Layer(*self._beam.start())]
        self._best_edges: dict[tuple[int, int], tuple[int, Step]] = {}

    def read(self, anchors: Mapping[str, float]) -> float:
        """The word's surprisal in bits; infinite if nothing could take it and it was set aside."""
        known = self._compiled.anchors
        before = self._layers[-1].hypotheses
        layer = self._beam.advance(
            (known[each], anchors[each]) for each in anchors if each in known
        )
        if layer is None:
            edges = np.zeros(len(before), EDGE)
            edges["source"] = edges["target"] = np.arange(len(before))
            edges["tree"] = NO_TREE
            self._layers.append(Layer(before, edges))
            return math.inf
        self._layers.append(Layer(*layer))
        was, now = (np.logaddexp.reduce(each["forward"]) for each in (before, layer[0]))
        return max(0.0, float(was - now) / math.log(2))

    def prefix_validities(self) -> Iterator[Floats]:
        """Equation 5, from the last word back: of the best partial tree in each hypothesis."""
        for layer, through in zip(
            reversed(self._layers), self._mass(self._last("forward")), strict=True
        ):
            yield through * np.exp(layer.hypotheses["best"] - layer.hypotheses["forward"])

    def longest_valid(self, threshold: float) -> Prefix:
        """Equation 6."""
        length = len(self._layers)
        for found in self.prefix_validities():
            length, best = length - 1, int(found.argmax())
            if passes(found[best], threshold):
                break
        return Prefix(length, best, min(float(found[best]), 1))

    def steps(self, length: int, hypothesis: int) -> list[Step]:
        steps = []
        for layer in range(length, 0, -1):
            if (layer, hypothesis) not in self._best_edges:
                edge = max(self._edges_to(layer, hypothesis), key=lambda each: each[0])
                self._best_edges[layer, hypothesis] = edge[2:]
            hypothesis, step = self._best_edges[layer, hypothesis]
            steps.append(step)
        return steps[::-1]

    def can_close(self) -> bool:
        return bool(np.isfinite(self._last("closing")).any())

    def derivations(self) -> Iterator[tuple[float, list[Step]]]:
        """Of the whole sentence, best first; if none is complete, those that are not."""
        order = itertools.count(0, -1)  # Of equals the newest first, which finishes a path.
        ends = enumerate(zip(self._last("best").tolist(), self._closing().tolist(), strict=True))
        length = len(self._layers) - 1
        agenda: list[tuple[float, int, int, int, float, Any]] = [
            (-best - closing, next(order), length, hypothesis, closing, None)
            for hypothesis, (best, closing) in ends
            if closing > -math.inf
        ]
        heapq.heapify(agenda)
        while agenda:
            _, _, layer, hypothesis, later_score, later_steps = heapq.heappop(agenda)
            if layer == 0:
                yield later_score, _unlinked(later_steps)
            for best, score, source, step in self._edges_to(layer, hypothesis):
                rest = score + later_score, (step, later_steps)
                heapq.heappush(agenda, (-best - later_score, next(order), layer - 1, source, *rest))

    def confidences(self, steps: list[Step]) -> list[float]:
        """For each word, the share of the complete trees that take the same step there."""
        found = []
        masses = self._mass(self._last("forward") + self._closing())
        for layer, mass in zip(range(len(steps), 0, -1), masses, strict=False):
            edges = self._layers[layer].edges
            kinds = np.stack([edges["closed"], edges["tree"]], axis=1)
            distinct, claims = np.unique(kinds, axis=0, return_inverse=True)
            held = validities(
                mass, edges["target"], claims.ravel(), len(distinct), self._portions(layer)
            )
            taken = [self._step(*each) for each in distinct.tolist()].index(steps[layer - 1])
            found.append(min(float(held[taken]), 1))
        return found[::-1]

    def _mass(self, log_weights: Floats) -> Iterator[Floats]:
        """The share of the last hypotheses' weight that came through each earlier one."""
        yield (mass := shares(log_weights))
        for layer in range(len(self._layers) - 1, 0, -1):
            edges, count = self._layers[layer].edges, len(self._layers[layer - 1].hypotheses)
            yield (
                mass := validities(
                    mass, edges["target"], edges["source"], count, self._portions(layer)
                )
            )

    def _portions(self, layer: int) -> Floats:
        """How much of its target's weight each edge brought."""
        (before, _), (after, edges) = self._layers[layer - 1 : layer + 1]
        brought = before["forward"][edges["source"]] + edges["score"]
        portions: Floats = np.exp(brought - after["forward"][edges["target"]])
        return portions

    def _edges_to(self, layer: int, hypothesis: int) -> Iterator[tuple[float, float, int, Step]]:
        """The best score by way of each edge, its own score, its source and its step."""
        edges, before = self._layers[layer].edges, self._layers[layer - 1].hypotheses["best"]
        for score, source, _, closed, tree in edges[edges["target"] == hypothesis].tolist():
            yield float(before[source]) + score, score, source, self._step(closed, tree)

    def _step(self, closed: int, tree: int) -> Step:
        return Step(closed, None if tree == NO_TREE else self._compiled.trees[tree])

    def _last(self, field: str) -> Floats:
        values: Floats = self._layers[-1].hypotheses[field]
        return values

    def _closing(self) -> Floats:
        return self._last("closing") if self.can_close() else np.zeros_like(self._last("closing"))


def _unlinked(links: Any) -> list[Step]:
    steps = []
    while links:
        step, links = links
        steps.append(step)
    return steps
