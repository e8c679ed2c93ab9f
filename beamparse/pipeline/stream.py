"""A stream with a tagger in front."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from beamparse.linear.words import REACH
from beamparse.scorer import Parse
from beamparse.streaming import Piece, Stream
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, Word, is_untagged


class TaggingStream(Stream):
    """An untagged word is held back until the words that its tag depends on have arrived."""

    def __init__(self, inner: Stream, annotate: Callable[[Sequence[Word]], Sequence[Word]]) -> None:
        super().__init__(inner._threshold)
        self._inner, self._annotate = inner, annotate

    def _advance(self) -> tuple[float | None, bool]:
        while waiting := self._words[len(self._inner._words) :]:
            if is_untagged(waiting[0]) and len(waiting) <= REACH:
                break
            self._inner._read(self._annotated(waiting)[0])
        return None, False

    def _annotated(self, waiting: Sequence[Word]) -> Sequence[Word]:
        if len(waiting) == 1 and not is_untagged(waiting[0]):
            # Alone, a word cannot show that a column is empty, unless it lacks its lemma too.
            return self._annotate(waiting) if waiting[0].lemma == EMPTY else waiting
        context = self._inner._words[-2 * REACH :]
        return self._annotate([*context, *waiting])[len(context) :]

    def _pieces(self, threshold: float | None) -> Sequence[Piece]:
        is_waiting = self._words and not self._inner._words
        return () if is_waiting else self._inner._pieces(threshold)

    def _finish(self, sentence: Sentence) -> Parse:
        waiting = self._words[len(self._inner._words) :]
        words = (*self._inner._words, *(self._annotated(waiting) if waiting else ()))
        return self._inner._parse(replace(sentence, words=words))

    def _right_pieces(self, gold: Sentence) -> frozenset[Hashable]:
        return self._inner._right_pieces(gold)
