"""Arcs from an encoder, which reads the sentence so far again at each word."""

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

from beamparse.core.parse import Parse
from beamparse.core.streaming import Arc, IncrementalParser, Structure, arcs_of, lowest_passing
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

if TYPE_CHECKING:
    from beamparse.neural.stage import Encoder

_WINDOW = 40


class RereadingStream(IncrementalParser):
    def __init__(
        self, encoder: "Encoder", whole: Callable[[Sentence], Parse], threshold: float
    ) -> None:
        """`whole` parses the closed sentence, with confidences."""
        super().__init__(threshold)
        self._encoder, self._whole, self._arcs = encoder, whole, dict[int, Arc]()

    def advance(self) -> None:
        """Once the window has left the start, only arcs in its later half have enough context."""
        if len(self.words) == 1:
            self._arcs = {}
        skipped = max(len(self.words) - _WINDOW, 0)
        window: tuple[Word, ...] = tuple(self.words[skipped:])
        for word, arc in enumerate(self._encoder.prefix_arcs(window), 1):
            if not skipped:
                self._set(word, arc)
            elif word > _WINDOW // 2 and (arc is None or arc.head == ROOT):
                self._set(word + skipped, None)
            elif word > _WINDOW // 2 and arc:
                self._set(
                    word + skipped, Arc(word + skipped, arc.head + skipped, arc.label, arc.validity)
                )

    def _set(self, word: int, arc: Arc | None) -> None:
        if arc:
            self._arcs[word] = arc
        else:
            self._arcs.pop(word, None)

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        lowest = lowest_passing(threshold or 0)
        return [arc for _, arc in sorted(self._arcs.items()) if arc.validity >= lowest]

    def finish(self, sentence: Sentence) -> Parse:
        parse = self._whole(sentence)
        self._arcs = {arc.word: arc for arc in arcs_of(parse.sentence, parse.confidences)}
        return parse

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return frozenset(arcs_of(gold))
