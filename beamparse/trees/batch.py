"""The columns in which words travel from a reader, through every stage, to a writer."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.trees import limits
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.dependency import NO_HEAD, DependencyTree
from beamparse.trees.records import records
from beamparse.trees.sentence import Notes, Sentence, Source, notes_of, source_of
from beamparse.trees.text import Passage, SentenceText, SurfaceToken
from beamparse.trees.words import EMPTY, Reading, Word


class ArcScores(NamedTuple):
    """Scores for a few candidate heads of each word. An arc that is not listed scores 0."""

    heads: NDArray[np.intc]
    """The candidates, by word and rank."""
    scores: NDArray[np.float32]
    """Their scores by word, rank and label. None of them is negative."""
    labels: tuple[str, ...]

    def of(self, word: int, head: int, label: int) -> float:
        """Return an arc's score less the best of its word, which is how it counts in the beam."""
        scores, ranks = self.scores[word - 1], np.flatnonzero(self.heads[word - 1] == head)
        return float((scores[ranks[0], label] if len(ranks) else 0) - scores.max())

    def for_labels(self, labels: tuple[str, ...]) -> "ArcScores":
        """Reorder the scores for a parser that has these labels."""
        if labels == self.labels:
            return self
        places, is_known = _places_among(self.labels, labels)
        scores = self.scores[:, :, places]
        return ArcScores(self.heads, np.ascontiguousarray(scores * is_known), labels)


@functools.lru_cache(1 << 8)
def _places_among(
    known: tuple[str, ...], labels: tuple[str, ...]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    places = {label: place for place, label in enumerate(known)}
    found = np.array([places.get(label, -1) for label in labels])
    return found, found >= 0


class SpanScores(NamedTuple):
    """Scores for a few spans from each word. They are by that word and their rank."""

    ends: NDArray[np.intc]
    """Where each ends, or 0 if the word has fewer."""
    odds: NDArray[np.float32]
    """For each label, the log-odds that the span has it. `trees.spans` describes the labels."""
    labels: tuple[str, ...]
    function_scores: NDArray[np.float32]
    functions: tuple[tuple[str, str], ...]
    """The pairs of a label and a function that `function_scores` ranks."""
    weight: float
    """How much the odds count beside a grammar's log-probabilities."""


DEPTH = 12.0
"""An arc scores its log-probability plus this, but at least 0. A span's log-odds are at least minus
this. One that is not listed has the least."""


class TagScores(NamedTuple):
    tags: Sequence[tuple[str, str, str]]
    """The combinations of UPOS, XPOS and FEATS."""
    scores: NDArray[np.float32]
    """By word and combination."""


Guide = Callable[[Sentence, tuple[str, ...], ArcScores | None], ArcScores | None]
"""Adds a user's scores for a tagged sentence and these labels to any of an encoder."""

GIVEN_LEMMA, GIVEN_TAG, GIVEN_FEATS = 1, 2, 4

_BY_WORD = (
    *("forms", "norms", "lemmas", "lemma_norms", "upos", "xpos", "feats"),
    *("heads", "labels", "deps", "misc", "given", "likely_lemmas"),
)
_BY_SENTENCE = (
    *("sources", "has_arcs", "constituents", "scores", "fallbacks", "notes"),
    *("arc_scores", "span_scores", "tag_scores", "originals"),
)


@dataclass(slots=True)
class Batch:
    """Some sentences, as one list for each kind of annotation. Stages fill the lists in place."""

    # The text, if that is what was given, and what a tokeniser finds in it.
    passages: list[Passage] = field(default_factory=list)
    passage_ends: list[int] = field(default_factory=list)
    """For each passage, the number of tokens up to its end."""
    tokens: list[SurfaceToken] = field(default_factory=list)
    token_ends: list[int] = field(default_factory=list)
    """For each sentence, the number of tokens up to its end."""
    end_margins: list[float] = field(default_factory=list)
    """How strongly a sentence end is favoured after each token, if an encoder is to weigh in."""

    # By word. Models read `norms` and `lemma_norms`, in which typography makes no difference.
    forms: list[str] = field(default_factory=list)
    norms: list[str] = field(default_factory=list)
    lemmas: list[str] = field(default_factory=list)
    lemma_norms: list[str] = field(default_factory=list)
    upos: list[str] = field(default_factory=list)
    xpos: list[str] = field(default_factory=list)
    feats: list[str] = field(default_factory=list)
    heads: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    deps: list[str] = field(default_factory=list)
    misc: list[str] = field(default_factory=list)
    given: list[int] = field(default_factory=list)
    """A mask of the `GIVEN_` bits: what the word came with, and no stage may overwrite."""
    is_tagged: bool = False
    """Whether a tagger has filled the blanks, so that those that are left are meant."""

    # By sentence.
    ends: list[int] = field(default_factory=list)
    """The number of words up to the sentence's end."""
    sources: list[Source] = field(default_factory=list)
    has_arcs: list[bool] = field(default_factory=list)
    constituents: list[ConstituencyTree | None] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    fallbacks: list[bool] = field(default_factory=list)
    notes: list[Notes | None] = field(default_factory=list)
    originals: list[Sentence] = field(default_factory=list)
    """The very objects that were given, if any were, for a user's own scorer."""

    # What the heads of an encoder have found. Each list stays empty without its head.
    arc_scores: list[ArcScores] = field(default_factory=list)
    span_scores: list[SpanScores] = field(default_factory=list)
    tag_scores: list[TagScores] = field(default_factory=list)
    likely_lemmas: list[str | None] = field(default_factory=list)

    guide: Guide | None = None

    @classmethod
    def of(cls, sentences: Sequence[Sentence]) -> Self:
        batch, words = cls(), [word for sentence in sentences for word in sentence.words]
        if not words:
            return batch
        forms, batch.lemmas, batch.upos, batch.xpos, batch.feats = map(
            list, zip(*words, strict=True)
        )
        batch._start_words(forms)
        batch.originals = list(sentences)
        batch.given = [
            (0 if lemma == EMPTY else GIVEN_LEMMA)
            | (0 if upos == xpos == EMPTY else GIVEN_TAG)
            | (0 if feats == EMPTY else GIVEN_FEATS)
            for _, lemma, upos, xpos, feats in words
        ]
        batch._start_sentences(itertools.accumulate(map(len, sentences)), map(source_of, sentences))
        for number, span in enumerate(batch.spans()):
            batch.set_trees(number, sentences[number])
            if len((source := batch.sources[number]).deps) == len(sentences[number]):
                batch.deps[span], batch.misc[span] = source.deps, source.misc
        return batch

    def __len__(self) -> int:
        return len(self.forms)

    def spans(self) -> list[slice]:
        """Return where each sentence lies in the columns of words."""
        return list(map(slice, [0, *self.ends], self.ends))

    def span(self, number: int) -> slice:
        return slice(self.ends[number - 1] if number else 0, self.ends[number])

    def one(self, number: int) -> "Batch":
        """Return a copy of one sentence, with all that has been found in it."""
        span, own = self.span(number), slice(number, number + 1)
        columns = {name: getattr(self, name)[span] for name in _BY_WORD}
        columns |= {name: getattr(self, name)[own] for name in _BY_SENTENCE}
        return Batch(
            ends=[span.stop - span.start], is_tagged=self.is_tagged, guide=self.guide, **columns
        )

    def each(self) -> Iterator["Batch"]:
        return map(self.one, range(len(self.ends)))

    def viewed_words(self) -> list[tuple[Word, ...]]:
        """Return the words of each sentence as models read them."""
        return self._words(self.norms, self.lemma_norms)

    def sentences(self, *, viewed: bool = False) -> list[Sentence]:
        words = self.viewed_words() if viewed else self._words(self.forms, self.lemmas)
        return list(map(self._sentence, itertools.count(), self.spans(), words))

    def tagged_sentences(self) -> list[Sentence]:
        """Return the user's own forms with the lemmas so far, and without any tree."""
        pairs = zip(self._words(self.forms, self.lemma_norms), self.sources, strict=True)
        return [Sentence(words, _source=source) for words, source in pairs]

    def set_tokens(self, tokens: list[SurfaceToken], passage_ends: list[int]) -> None:
        """Take the tokens of the passages. Their words have nothing but forms yet."""
        self.tokens, self.passage_ends = tokens, passage_ends
        forms = [form for token in tokens for form in token.words]
        self.lemmas, self.upos, self.xpos, self.feats = ([EMPTY] * len(forms) for _ in range(4))
        self.given = [0] * len(forms)
        self._start_words(forms)

    def set_sentence_ends(self, token_ends: list[int]) -> None:
        """End a sentence after each of these numbers of tokens, which include `passage_ends`."""
        self.token_ends = token_ends
        words = [0, *itertools.accumulate([len(token.words) for token in self.tokens])]
        self._start_sentences(map(words.__getitem__, token_ends), self._text_sources())
        for span, source in zip(self.spans(), self.sources, strict=True):
            if span.stop - span.start > limits.WORDS:
                raise source.error(limits.TOO_MANY_WORDS, source.first_line)

    def set_arcs(self, heads: list[int], labels: list[str], scores: list[float]) -> None:
        """Give all sentences new arcs, in place of whichever trees they had."""
        self._start_sentences(self.ends, map(_as_parsed, self.sources))
        self.heads, self.labels, self.scores = heads, labels, scores
        self.has_arcs = [True] * len(scores)

    def set_trees(self, number: int, sentence: Sentence) -> None:
        """Give a sentence of the batch the trees of this one, with what is noted about them."""
        span, tree = self.span(number), sentence.dependencies
        self.heads[span] = tree.heads if tree else [NO_HEAD] * len(sentence)
        self.labels[span] = tree.labels if tree else [EMPTY] * len(sentence)
        self.has_arcs[number], self.constituents[number] = tree is not None, sentence.constituents
        self.sources[number], self.notes[number] = source_of(sentence), notes_of(sentence)

    def set_tags(self, span: slice, tags: Iterable[tuple[str, ...]]) -> None:
        self.upos[span], self.xpos[span], self.feats[span] = zip(*tags, strict=True)

    def set_readings(self, number: int, readings: Sequence[Reading]) -> None:
        self.sources[number] = self.sources[number]._replace(readings=readings)

    def choose(self, number: int, reading: Reading) -> None:
        """Give a word of this sentence the lemma and tags of another reading."""
        place = self.span(number).start + reading.position - 1
        _, self.lemma_norms[place], self.upos[place], self.xpos[place], self.feats[place] = (
            reading.word
        )

    def _start_words(self, forms: list[str]) -> None:
        self.forms, self.norms, self.lemma_norms = forms, forms.copy(), self.lemmas.copy()
        self.heads = [NO_HEAD] * len(forms)
        self.labels, self.deps, self.misc = ([EMPTY] * len(forms) for _ in range(3))

    def _start_sentences(self, ends: Iterable[int], sources: Iterable[Source]) -> None:
        self.ends, self.sources = list(ends), list(sources)
        count = len(self.ends)
        self.has_arcs, self.fallbacks, self.scores = [False] * count, [False] * count, [0.0] * count
        self.constituents, self.notes = [None] * count, [None] * count

    def _text_sources(self) -> Iterator[Source]:
        ends, first = iter(self.token_ends), 0
        for passage, passage_end in zip(self.passages, self.passage_ends, strict=True):
            line, counted = passage.first_line, 0
            opens, document = passage.opens_paragraph, passage.document
            while first < passage_end:
                tokens = tuple(self.tokens[first : next(ends)])
                start, end = tokens[0].start - passage.start, tokens[-1].end - passage.start
                line, counted = line + passage.text.count("\n", counted, start), start
                text = SentenceText(passage.text[start:end], tokens, opens, passage.origin)
                yield Source(
                    passage.file,
                    "text",
                    None,
                    line,
                    text=text,
                    document=document,
                    language=passage.language,
                )
                first, opens = first + len(tokens), False
                document = document and document._replace(opens=False)

    def _words(self, forms: list[str], lemmas: list[str]) -> list[tuple[Word, ...]]:
        words = tuple(records(Word, forms, lemmas, self.upos, self.xpos, self.feats))
        return list(map(words.__getitem__, self.spans()))

    def _sentence(self, number: int, span: slice, words: tuple[Word, ...]) -> Sentence:
        source, tree = self.sources[number], None
        if self.has_arcs[number]:
            tree = DependencyTree(tuple(self.heads[span]), tuple(self.labels[span]))
        # Readers and writers tell by their identity that words are as they were read.
        words = source.words if words == source.words else words
        notes = self.notes[number]
        return Sentence(words, tree, self.constituents[number], _source=source, _notes=notes)


def _as_parsed(source: Source) -> Source:
    is_open = source.tree_tags or source.readings
    return source._replace(tree_tags=None, readings=()) if is_open else source
