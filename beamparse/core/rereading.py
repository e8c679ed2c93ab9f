"""Arcs from a model that reads the sentence so far again at each word."""

from collections.abc import Callable, Hashable, Iterable, Sequence

from beamparse.core.parse import Parse
from beamparse.core.streaming import Arc, IncrementalParser, Structure, arcs_of, lowest_passing
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

WINDOW = 40

Tagging = Callable[[tuple[Word, ...]], Sentence]
"""Fills in the tags and lemmas of a sentence that goes on."""
PrefixReader = Callable[[tuple[Word, ...], int], Iterable[Arc | None]]
"""Gives each word of a window its arc, if it has one yet. It is told how many words lie before."""


class RereadingStream(IncrementalParser):
    def __init__(
        self, reader: PrefixReader, whole: Callable[[Sentence], Parse], threshold: float
    ) -> None:
        """`whole` parses the closed sentence."""
        super().__init__(threshold)
        self._reader, self._whole, self._arcs = reader, whole, dict[int, Arc]()

    def advance(self) -> None:
        """Once the window has left the start, only arcs in its later half have enough context."""
        if len(self.words) == 1:
            self._arcs = {}
        skipped = max(len(self.words) - WINDOW, 0)
        for word, arc in enumerate(self._reader(tuple(self.words[skipped:]), skipped), 1):
            if not skipped:
                self._set(word, arc)
            elif word > WINDOW // 2 and (arc is None or arc.head == ROOT):
                self._set(word + skipped, None)
            elif word > WINDOW // 2 and arc:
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
        return self._whole(sentence)

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return frozenset(arcs_of(gold))
