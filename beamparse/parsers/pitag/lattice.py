"""All partial trees of a sentence so far, packed; their validity, and the best of them."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.streaming import Floats, lowest_passing, shares, validities
from beamparse.parsers.pitag.beam import EDGE, Beam, Operations
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import AFRESH, Elementary, OpenNode, Step

NO_TREE = -1
_ENTROPY_ROUNDS = 3000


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
        self.nodes, self.sites, self.options, self.closing = nodes, grammar.sites, options, closing
        closing_scores = [closing.get(number, -math.inf) for number in range(len(nodes))]
        self.anchor_of = np.array([option[1] for option in options])
        entropies = _node_entropies(closing, open_nodes, options, len(nodes))
        self.operations = Operations(
            closing_scores, entropies, open_nodes, options, len(self.anchors)
        )


def _node_entropies(
    closing: Mapping[int, float],
    open_nodes: Sequence[Sequence[int]],
    options: Sequence[tuple[int, int, int, float]],
    count: int,
) -> list[float]:
    """Find the entropy of all that can grow from each open node, in nats (Grenander 1967).

    It is that of the node's own choice, and of the nodes which that choice leaves open.
    """
    nodes = np.array([*closing, *(option[0] for option in options)])
    scores = np.array([*closing.values(), *(option[3] for option in options)])
    own = np.bincount(nodes, -np.exp(scores) * scores, count)
    sizes = list(map(len, open_nodes))
    above, weights = (np.repeat(it[len(closing) :], sizes) for it in (nodes, np.exp(scores)))
    below, entropies = np.fromiter(itertools.chain(*open_nodes), np.intp), own
    for _ in range(_ENTROPY_ROUNDS):
        before, entropies = entropies, own + np.bincount(above, weights * entropies[below], count)
        if np.abs(entropies - before).max() < 1e-9:
            break
    return list(entropies.tolist())


class Layer(NamedTuple):
    """The hypotheses after a word, and the edges that lead to them from those before it."""

    hypotheses: NDArray[Any]
    edges: NDArray[Any]
    portions: Floats
    """How much of its target's weight each edge brought."""


class Prefix(NamedTuple):
    """The best partial tree among those merged into one hypothesis."""

    length: int
    hypothesis: int
    validity: float


class Lattice:
    def __init__(self, compiled: CompiledGrammar, new_beam: Callable[[], Beam]) -> None:
        self.compiled, self._new_beam = compiled, new_beam
        self._beam = self._new_beam()
        self.layers = [Layer(*self._beam.start(), np.zeros(0))]
        self._best_edges: dict[tuple[int, int], tuple[int, Step]] = {}
        self._is_stuck = False
        self._closings: Floats | None = None

    def read(self, choices: object) -> float:
        """Read a word as its beam takes it, and return its surprisal in bits, which may be inf."""
        before, self._closings = self.layers[-1].hypotheses, None
        found = self._beam.advance(choices)
        after, edges = found or self._recover(choices)
        brought = before["forward"][edges["source"]] + edges["score"]
        self.layers.append(Layer(after, edges, np.exp(brought - after["forward"][edges["target"]])))
        if found is None:
            return math.inf
        self._is_stuck = False
        was, now = (np.logaddexp.reduce(each["forward"]) for each in (before, after))
        return max(0.0, float(was - now) / math.log(2))

    def _recover(self, choices: object) -> tuple[NDArray[Any], NDArray[Any]]:
        """Set one word aside. If the next fails too, begin afresh after the best hypothesis."""
        before, beam = self.layers[-1].hypotheses, self._new_beam()
        beam.start()
        if self._is_stuck and (found := beam.advance(choices)):
            self._beam, self._is_stuck, edges = beam, False, found[1].copy()
            edges["score"] -= before["forward"][0]
            edges["closed"] = AFRESH
            return found[0], edges
        self._is_stuck, edges = True, np.zeros(len(before), EDGE)
        edges["source"] = edges["target"] = np.arange(len(before))
        edges["tree"] = NO_TREE
        return before, edges

    def prefix_validities(self) -> Iterator[Floats]:
        """From the last word back, yield the validity of each hypothesis's best tree (eq. 5)."""
        for layer, through in zip(reversed(self.layers), self._mass(), strict=True):
            yield through * np.exp(layer.hypotheses["best"] - layer.hypotheses["forward"])

    def longest_valid(self, threshold: float) -> Prefix:
        """Find the longest partial tree whose validity reaches the threshold (equation 6)."""
        length = len(self.layers)
        for found in self.prefix_validities():
            length, best = length - 1, int(found.argmax())
            if found[best] >= lowest_passing(threshold):
                break
        return Prefix(length, best, min(float(found[best]), 1))

    def steps(self, length: int, hypothesis: int) -> list[Step]:
        steps = []
        for layer in range(length, 0, -1):
            hypothesis, step = self.best_edge(layer, hypothesis)
            steps.append(step)
        return steps[::-1]

    def best_edge(self, layer: int, hypothesis: int) -> tuple[int, Step]:
        """Return the hypothesis before this one in its best tree, and the step from there."""
        if (layer, hypothesis) not in self._best_edges:
            edge = max(self._edges_to(layer, hypothesis), key=lambda each: each[0])
            self._best_edges[layer, hypothesis] = edge[2:]
        return self._best_edges[layer, hypothesis]

    def can_close(self) -> bool:
        return bool(np.isfinite(self.closings()).any())

    def closings(self) -> Floats:
        """Return the score of ending the sentence here, for each hypothesis."""
        if self._closings is None:
            self._closings = self._beam.closings()
        return self._closings

    def derivations(self) -> Iterator[tuple[float, list[Step]]]:
        """Yield the sentence's derivations, best first. If none is complete, yield the others."""
        order = itertools.count(0, -1)  # Of equals the newest first, which finishes a path.
        ends = enumerate(zip(self._last("best").tolist(), self._closing().tolist(), strict=True))
        length = len(self.layers) - 1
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

    def _mass(self) -> Iterator[Floats]:
        """From the last word back, yield the share of the final weight through each hypothesis."""
        yield (mass := shares(self._last("forward")))
        for index in range(len(self.layers) - 1, 0, -1):
            _, edges, portions = self.layers[index]
            count = len(self.layers[index - 1].hypotheses)
            yield (mass := validities(mass, edges["target"], edges["source"], count, portions))

    def _edges_to(self, layer: int, hypothesis: int) -> Iterator[tuple[float, float, int, Step]]:
        """Yield each incoming edge: the best score via it, its own score, its source and step."""
        edges, before = self.layers[layer].edges, self.layers[layer - 1].hypotheses["best"]
        for score, _, source, _, closed, tree in edges[edges["target"] == hypothesis].tolist():
            yield float(before[source]) + score, score, source, self._step(closed, tree)

    def _step(self, closed: int, tree: int) -> Step:
        return Step(closed, None if tree == NO_TREE else self.compiled.trees[tree])

    def _last(self, field: str) -> Floats:
        values: Floats = self.layers[-1].hypotheses[field]
        return values

    def _closing(self) -> Floats:
        return self.closings() if self.can_close() else np.zeros_like(self.closings())


def _unlinked(links: Any) -> list[Step]:
    steps = []
    while links:
        step, links = links
        steps.append(step)
    return steps
