"""Streams with a view of the words, or a tagger, in front."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from beamparse.core.parse import Parse
from beamparse.core.stage import Stage, annotated
from beamparse.core.streaming import IncrementalParser, Measures, Structure, arcs_of, lowest_passing
from beamparse.core.view import TextView
from beamparse.formats.reading import read_string
from beamparse.linear.words import REACH
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Input, Sentence, retagged, source_of
from beamparse.trees.words import EMPTY, Word, is_untagged

# The tagger is shown that the sentence goes on, and nothing of how.
_UNKNOWN_WORDS = (Word("xyz"),) * REACH


def tagged_prefix(stages: Sequence[Stage], words: tuple[Word, ...]) -> Sentence:
    more = _UNKNOWN_WORDS if any(map(is_untagged, words)) else ()
    [tagged] = annotated(stages, [Sentence((*words, *more))])
    readings = [it for it in source_of(tagged).readings if it.position <= len(words)]
    return retagged(Sentence(words), tagged.words[: len(words)], readings)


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

    def forget(self) -> None:
        super().forget()
        self._inner.forget()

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
        whole: Callable[[Sentence], Parse] | None,
    ) -> None:
        """`finished` runs the stages that follow the parser.

        `whole` runs them all on a closed sentence, if the stream would not reach their parse.
        """
        super().__init__(inner.threshold)
        self.inner, self._view, self._finished = inner, view, finished
        self._tokenise, self.gives_measures = tokenise, inner.gives_measures
        self._whole, self._closed = whole, list[Structure]()

    def cut(self, text: str) -> list[Sentence]:
        batches = self._tokenise(list(read_string(text, "text")))
        return [sentence for batch in batches for sentence in batch.sentences()]

    def advance(self) -> Measures | None:
        self._closed = []
        return self.inner.read(self._view.of_word(self.words[-1]))

    def structures(self, threshold: float | None) -> Sequence[Structure]:
        lowest = lowest_passing(threshold or 0)
        if self._closed:
            return [arc for arc in self._closed if arc.validity >= lowest]
        return self.inner.structures(threshold)

    def withdrawn(self, before: Sequence[Structure]) -> tuple[Structure, ...]:
        self.inner.shown = self.shown
        return self.inner.withdrawn(before)

    def finish(self, sentence: Sentence) -> Parse:
        if self._whole:
            self.inner.forget()
            parse = self._whole(sentence)
            self._closed = list(arcs_of(parse.sentence, parse.confidences))
            return parse
        one = Batch.of([sentence])
        self._view.annotate(one)
        return self._finished(one, [self.inner.parse(self._view.normalised(sentence))])[0]

    def gold_structures(self, gold: Sentence) -> frozenset[Hashable]:
        return self.inner.gold_structures(self._view.normalised(gold))
