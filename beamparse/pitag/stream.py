"""Partial trees as they become valid enough (section 4.1)."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from beamparse.formats.brackets import escape
from beamparse.pitag.itag import Step
from beamparse.pitag.parser import PitagParser
from beamparse.scorer import Parse
from beamparse.streaming import PartialTree, Piece, Stream
from beamparse.trees.constituency import Node, bottom_up, thaw
from beamparse.trees.conversion import constituency_view, reshaped
from beamparse.trees.sentence import EMPTY, Sentence, Word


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
        piece = PartialTree(length, self._brackets(steps, self._words), validity)
        self._steps[piece] = steps
        return (piece,)

    def _withdrawn(self, before: Sequence[Piece]) -> tuple[Piece, ...]:
        """A tree that subsumes the new one (Definition 1) is extended, not withdrawn."""
        now = self._steps[self._shown[0]] if self._shown else []
        return tuple(each for each in before if now[: len(self._steps[each])] != self._steps[each])

    def _finish(self, sentence: Sentence) -> Parse:
        score, steps = next(self._lattice.derivations())
        parse = self._parser._finished(
            sentence, steps, score if self._lattice.can_close() else -math.inf
        )
        return replace(parse, confidences=tuple(self._lattice.confidences(steps)))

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
            below = (
                [texts[child] for child in node.children]
                if node.word is None
                else [escape(words[node.word].form)]
            )
            texts[node] = (
                f"({escape(node.label)} {' '.join(below)})" if below else escape(node.label)
            )
        return texts[node]
