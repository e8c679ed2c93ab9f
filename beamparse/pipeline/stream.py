"""Streams with a view of the words, or a tagger, in front."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from beamparse.core.parse import Parse
from beamparse.core.streaming import IncrementalParser, Measures, Structure
from beamparse.core.view import TextView
from beamparse.formats.reading import read_string
from beamparse.linear.words import REACH
from beamparse.neural.stream import RereadingStream
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Input, Sentence
from beamparse.trees.words import EMPTY, Word, is_untagged


class TaggingStream(IncrementalParser):
    """Tags and lemmatises a stream, holding a word back until its right context has arrived."""

    def __init__(
        self, inner: IncrementalParser, annotate: Callable[[tuple[Word, ...]], Sequence[Word]]
    ) -> None:
        super().__init__(inner.threshold)
        self._inner, self._annotate = inner, annotate

    def advance(self) -> Measures | None:
        while waiting := self.words[len(self._inner.words) :]:
            if is_untagged(waiting[0]) and len(waiting) <= REACH:
                break
            self._inner.read(self._annotated(waiting)[0])
        return None

    def _annotated(self, waiting: Sequence[Word]) -> Sequence[Word]:
        if len(waiting) == 1 and not is_untagged(waiting[0]):
            # Alone, a word cannot show that a column is empty, unless it lacks its lemma too.
            return self._annotate(tuple(waiting)) if waiting[0].lemma == EMPTY else waiting
        context = self._inner.words[-2 * REACH :]
        return self._annotate((*context, *waiting))[len(context) :]

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        is_waiting = self.words and not self._inner.words
        return () if is_waiting else self._inner.structures(threshold)

    def finish(self, sentence: Sentence) -> Parse:
        waiting = self.words[len(self._inner.words) :]
        words = (*self._inner.words, *(self._annotated(waiting) if waiting else ()))
        return self._inner.parse(replace(sentence, words=words))

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return self._inner.gold_structures(gold)


class ViewingStream(IncrementalParser):
    """Hands on the view of each word, and gives the user's own words back in the parse."""

    def __init__(
        self,
        inner: IncrementalParser,
        view: TextView,
        finished: Callable[[Batch, list[Parse]], list[Parse]],
        tokenise: Callable[[Sequence[Input]], list[Batch]],
    ) -> None:
        """`finished` runs the stages that follow the parser."""
        super().__init__(inner.threshold)
        self.inner, self._view, self._finished = inner, view, finished
        self._tokenise, self.gives_measures = tokenise, inner.gives_measures

    def cut(self, text: str) -> list[Sentence]:
        batches = self._tokenise(list(read_string(text, "text")))
        return [sentence for batch in batches for sentence in batch.sentences()]

    def advance(self) -> Measures | None:
        return self.inner.read(self._view.of_word(self.words[-1]))

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        return self.inner.structures(threshold)

    def withdrawn(self, before: Sequence[Structure]) -> tuple[Structure, ...]:
        self.inner.shown = self.shown
        return self.inner.withdrawn(before)

    def finish(self, sentence: Sentence) -> Parse:
        if isinstance(self.inner, RereadingStream):
            return self.inner.parse(sentence)  # It runs the whole pipeline itself.
        one = Batch.of([sentence])
        self._view.annotate(one)
        return self._finished(one, [self.inner.parse(self._view.normalised(sentence))])[0]

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return self.inner.gold_structures(self._view.normalised(gold))
