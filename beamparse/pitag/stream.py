"""Partial trees as they become valid enough (section 4.1)."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from beamparse.formats.brackets import escape
from beamparse.pitag.itag import Step
from beamparse.pitag.parser import PitagParser
from beamparse.scorer import Parse
from beamparse.streaming import PartialTree, Piece, Stream
from beamparse.trees.constituency import Node, bottom_up, thaw
from beamparse.trees.conversion import constituency_view, reshaped
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, Word, single_tags
from beamparse.validity import shares, validities

_PARSES_FOR_CONFIDENCE = 10


class PitagStream(Stream):
    def __init__(self, parser: PitagParser, threshold: float) -> None:
        super().__init__(threshold)
        self._parser = parser
        self._lattice = parser._lattice()
        self._steps: dict[Piece, list[Step]] = {}

    def _advance(self) -> tuple[float | None, bool]:
        if len(self._words) == 1:
            self._lattice = self._parser._lattice()
        self._steps = {piece: self._steps[piece] for piece in self._shown}
        surprisal = self._lattice.read(self._parser._anchors(self._words[-1]))
        return surprisal, surprisal == math.inf

    def _pieces(self, threshold: float | None) -> Sequence[Piece]:
        length, hypothesis, validity = self._lattice.longest_valid(threshold or 0)
        if length == 0:
            return ()
        steps = self._lattice.steps(length, hypothesis)
        unchanged = [
            each
            for each in self._shown
            if isinstance(each, PartialTree) and self._steps[each] == steps
        ]
        brackets = unchanged[0].brackets if unchanged else self._brackets(steps, self._words)
        piece = PartialTree(length, brackets, validity)
        self._steps[piece] = steps
        return (piece,)

    def _withdrawn(self, before: Sequence[Piece]) -> tuple[Piece, ...]:
        """A tree that subsumes the new one (Definition 1) is extended, not withdrawn."""
        now = self._steps[self._shown[0]] if self._shown else []
        return tuple(each for each in before if now[: len(self._steps[each])] != self._steps[each])

    def _finish(self, sentence: Sentence) -> Parse:
        """A word's confidence is the validity of its arc among the best parses."""
        parses = self._parser._best(sentence, self._lattice, _PARSES_FOR_CONFIDENCE)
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

    def _right_pieces(self, gold: Sentence) -> frozenset[Hashable]:
        tree = constituency_view(reshaped(gold, resolve=True, rules=self._parser._head_rules))
        steps = self._parser._steps(
            thaw(tree, [self._parser._given_tag(word) or EMPTY for word in gold.words])
        )
        lengths = range(1, len(gold) + 1)
        return frozenset(PartialTree(n, self._brackets(steps[:n], gold.words), 1) for n in lengths)

    def _brackets(self, steps: Sequence[Step], words: Sequence[Word]) -> str:
        """An open leaf stands as a bare label, as in the paper's Table 1."""
        texts: dict[Node, str] = {}
        for node in bottom_up(self._parser._partial_tree(steps)):
            if node.word is None:
                parts = [escape(node.label), *(texts[child] for child in node.children)]
            else:
                word = words[node.word]
                parts = [escape(node.label or single_tags([word])[0]), escape(word.form)]
            texts[node] = f"({' '.join(parts)})" if parts[1:] else parts[0]
        return texts[node]
