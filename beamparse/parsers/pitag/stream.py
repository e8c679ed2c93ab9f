"""Partial trees as they become valid enough (section 4.1)."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from beamparse.core.parse import Parse
from beamparse.core.streaming import (
    IncrementalParser,
    Measures,
    PartialTree,
    Structure,
    shares,
    validities,
)
from beamparse.formats.brackets import escape
from beamparse.parsers.pitag.itag import Step
from beamparse.parsers.pitag.lattice import Lattice
from beamparse.parsers.pitag.search import Search
from beamparse.trees.constituency import Node, bottom_up, thaw
from beamparse.trees.conversion import constituency_view, reshaped
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, Word, single_tags

_PARSES_FOR_CONFIDENCE = 10


class PitagStream(IncrementalParser):
    gives_measures = True

    def __init__(
        self,
        search: Search,
        best_parses: Callable[[Sentence, Lattice, int], list[Parse]],
        head_rules: HeadRules | None,
        threshold: float,
    ) -> None:
        super().__init__(threshold)
        self._search, self._best_parses, self._head_rules = search, best_parses, head_rules
        self._lattice, self._meter = search.measured_lattice()
        self._steps: dict[Structure, list[Step]] = {}

    def advance(self) -> Measures:
        if len(self.words) == 1:
            self._lattice, self._meter = self._search.measured_lattice()
        self._steps = {structure: self._steps[structure] for structure in self.shown}
        return self._meter.read(self._search.choices(self.words[-1]))

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        length, hypothesis, validity = self._lattice.longest_valid(threshold or 0)
        if length == 0:
            return ()
        steps = self._lattice.steps(length, hypothesis)
        unchanged = [
            each
            for each in self.shown
            if isinstance(each, PartialTree) and self._steps[each] == steps
        ]
        brackets = unchanged[0].brackets if unchanged else self._brackets(steps, self.words)
        structure = PartialTree(length, brackets, validity)
        self._steps[structure] = steps
        return (structure,)

    def withdrawn(self, before: Sequence[Structure]) -> tuple[Structure, ...]:
        """Return the earlier trees that do not subsume the new one (Definition 1)."""
        now = self._steps[self.shown[0]] if self.shown else []
        return tuple(each for each in before if now[: len(self._steps[each])] != self._steps[each])

    def finish(self, sentence: Sentence) -> Parse:
        """Return the best parse. A word's confidence is its arc's validity among the best ten."""
        parses = self._best_parses(sentence, self._lattice, _PARSES_FOR_CONFIDENCE)
        if parses[0].fallback:
            return replace(parses[0], confidences=(0.0,) * len(sentence))
        trees = [parse.dependencies for parse in parses]
        agree = [
            np.equal(tree.heads, trees[0].heads) & np.equal(tree.labels, trees[0].labels)
            for tree in trees
        ]
        weights = shares(np.array([parse.score for parse in parses]))
        holders, words = np.nonzero(agree)
        held = validities(weights, holders, words, len(sentence))
        return replace(parses[0], confidences=tuple(np.minimum(held, 1).tolist()))

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        tree = constituency_view(reshaped(gold, resolve=True, rules=self._head_rules))
        steps = self._search.steps(
            thaw(tree, [self._search.given_tag(word) or EMPTY for word in gold.words])
        )
        lengths = range(1, len(gold) + 1)
        return frozenset(PartialTree(n, self._brackets(steps[:n], gold.words), 1) for n in lengths)

    def _brackets(self, steps: Sequence[Step], words: Sequence[Word]) -> str:
        """Write a partial tree. An open leaf is a bare label, as in the paper's Table 1."""
        texts: dict[Node, str] = {}
        for node in bottom_up(self._search.partial_tree(steps)):
            if node.word is None:
                parts = [escape(node.label), *(texts[child] for child in node.children)]
            else:
                word = words[node.word]
                parts = [escape(node.label or single_tags([word])[0]), escape(word.form)]
            texts[node] = f"({' '.join(parts)})" if parts[1:] else parts[0]
        return texts[node]
