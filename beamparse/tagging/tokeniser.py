"""Tokens and sentences from running text, as the treebank's own text and spacing teach.

Text is first cut into segments: runs of letters or digits, and single other characters. In scripts
that put no spaces between words, each letter is a segment. A chain model then says of the end of
each segment whether a token or a sentence ends there.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from beamparse.core.stage import Stage, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.formats.tokens import paragraphs, tokens_of
from beamparse.linear.labeller import Choices, Example, Hyperparameters, Labeller, choices_of
from beamparse.tagging.edit_classifier import EditClassifier
from beamparse.trees import limits
from beamparse.trees.sentence import Extras, Input, Sentence, Source
from beamparse.trees.text import Passage, SentenceText, Token
from beamparse.trees.words import Word

INSIDE, TOKEN_END, SENTENCE_END = range(3)

_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
_JOINED = "\u0300-\u036f\u20d0-\u20ff\ufe00-\ufe0f\U0001f3fb-\U0001f3ff"
_SEGMENT = re.compile(rf"((?:[^\W\d_{_UNSPACED}]+|\d+|\S)(?:[{_JOINED}]|\u200d\S)*)(\s*)")
_ANYWHERE = choices_of([INSIDE, TOKEN_END, SENTENCE_END])
_BETWEEN_TOKENS = choices_of([TOKEN_END, SENTENCE_END])
_AT_THE_END = choices_of([SENTENCE_END])
_SENTENCES_PER_EXAMPLE = 4
# Where the model finds no end for this long, the text is a table or a list.
_LONGEST_SENTENCE = 500


class Segment(NamedTuple):
    form: str
    space: str
    """One space, if any follows."""
    size: str


class Tokeniser(Stage[Input]):
    name = "tokeniser"
    needs = frozenset({"text"})
    fills = frozenset({"words", "whole sentences"})

    def __init__(
        self, labeller: Labeller[Segment], expander: EditClassifier | None, spaced: bool
    ) -> None:
        """If `spaced`, a token may hold a space, as in Vietnamese."""
        self._labeller, self._expander, self._spaced = labeller, expander, spaced

    def __call__(self, batch: Sequence[Input]) -> list[Sentence]:
        parts = ([each] if isinstance(each, Sentence) else self._sentences(each) for each in batch)
        return [sentence for part in parts for sentence in part]

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return "tokeniser" in config.pipeline

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        if all(token.space_after for each in data.sentences for token in tokens_of(each)):
            return "the treebank does not record where its text had spaces"
        return None

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        settings = Hyperparameters.read(data.config.labellers, "tokeniser", Segment)
        expanding, seed = Hyperparameters.read(data.config.labellers, "expander", Word), data.seed
        texts = [list(map(tokens_of, paragraph)) for paragraph in paragraphs(data.sentences)]
        tokens = [token for text in texts for sentence in text for token in sentence]
        spaced = any(" " in token.form for token in tokens)
        cases: list[tuple[Word, str]] = []
        examples = [each for text in texts for each in _examples(text, spaced, cases)]
        parts = [["inside"], ["token", "end"], ["sentence", "end"]]
        labeller = Labeller.train(Segment, settings, parts, examples, seed)
        expands = any(word.form != words for word, words in cases)
        return cls(
            labeller, EditClassifier.train(cases, expanding, seed) if expands else None, spaced
        )

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        expands = "expander" in contents.manifest
        return cls(
            Labeller.restore(Segment, contents.part("labeller"), 3),
            EditClassifier.restore(contents.part("expander")) if expands else None,
            contents.manifest["spaced"],
        )

    def contents(self) -> Contents:
        own = Contents({"spaced": self._spaced}, {})
        own = own.with_part("labeller", self._labeller.contents())
        return own.with_part("expander", self._expander.contents() if self._expander else None)

    def _sentences(self, passage: Passage) -> Iterator[Sentence]:
        own = passage.own_part(self._end_near_middle)
        text = own.text if passage.overlap_after else own.text.rstrip() + " "
        line, counted = own.first_line, 0
        for place, tokens in enumerate(self._split(text, own.start, own.is_one_sentence)):
            start, end = tokens[0].start - own.start, tokens[-1].end - own.start
            line, counted = line + text.count("\n", counted, start), start
            read = SentenceText(text[start:end], tuple(tokens), own.opens_paragraph and not place)
            source = Source(own.file, "text", None, line, text=read)
            words = tuple([Word(form) for token in tokens for form in token.words])
            if len(words) > limits.WORDS:
                raise source.error(limits.TOO_MANY_WORDS, line)
            yield Sentence(words, _extras=Extras(source))

    def _end_near_middle(self, overlap: str) -> int:
        """Find where a sentence begins, or failing that a token, far from the overlap's edges."""
        sentences = self._split(overlap, 0, False)
        starts = [tokens[0].start for tokens in sentences[1:]]
        starts = starts or [token.start for tokens in sentences for token in tokens[1:]]
        return min(starts, key=lambda start: abs(2 * start - len(overlap)), default=0)

    def _split(self, text: str, offset: int, one_sentence: bool) -> list[list[Token]]:
        """Split a paragraph into sentences, whose tokens and spaces give the text back."""
        cuts = _SEGMENT.findall(text)
        if not cuts:
            return []
        segments = _segments(cuts)
        labels = self._labeller.label(
            segments, [*_choices(segments[:-1], self._spaced), _AT_THE_END]
        )
        sentences: list[list[Token]] = [[]]
        form, start = "", offset + len(text) - len(text.lstrip())
        position = start
        for (segment, space), label in zip(cuts, labels, strict=True):
            form += segment
            position += len(segment) + len(space)
            if label == INSIDE:
                form += " " * bool(space)
                continue
            sentences[-1].append(
                Token(form, self._words(form), space, start, position - len(space))
            )
            form, start = "", position
            ends = label == SENTENCE_END or len(sentences[-1]) == _LONGEST_SENTENCE
            if ends and not one_sentence:
                sentences.append([])
        return list(filter(None, sentences))

    def _words(self, form: str) -> tuple[str, ...]:
        if self._expander is None or " " in form:
            return (form,)
        words = self._expander.rewrite(Word(form)).split()
        return tuple(words) if len(words) > 1 else (form,)


def _segments(cuts: Iterable[tuple[str, str]]) -> list[Segment]:
    return [Segment(form, space and " ", "012345"[min(len(form), 5)]) for form, space in cuts]


def _choices(segments: Sequence[Segment], spaced: bool) -> list[Choices]:
    return [_BETWEEN_TOKENS if segment.space and not spaced else _ANYWHERE for segment in segments]


def _examples(
    paragraph: Sequence[Sequence[Token]], spaced: bool, cases: list[tuple[Word, str]]
) -> Iterator[Example[Segment]]:
    """Also adds each token with its words to `cases`.

    Tokens that meet inside a segment, as `can` and `not` may, are learned as one multiword token.
    """
    for start in range(0, max(len(paragraph) - 1, 1), _SENTENCES_PER_EXAMPLE):
        # One sentence more, so that each boundary is inside some example.
        sentences = paragraph[start : start + _SENTENCES_PER_EXAMPLE + 1]
        text, ends = "", {}
        for sentence in sentences:
            for place, token in enumerate(sentence, 1):
                text += token.form
                ends[len(text)] = token, SENTENCE_END if place == len(sentence) else TOKEN_END
                text += token.space_after
        matches = list(_SEGMENT.finditer(text))
        if not matches:
            continue
        labels = [ends[each.end(1)][1] if each.end(1) in ends else INSIDE for each in matches]
        cuts = [each.end(1) for each, label in zip(matches, labels, strict=True) if label != INSIDE]
        for first, last in itertools.pairwise([0, *cuts]):
            joined = [ends[end][0] for end in range(first + 1, last + 1) if end in ends]
            words = " ".join(word for token in joined for word in token.words)
            cases.append((Word(text[first:last].strip()), words))
        segments = _segments((each[1], each[2]) for each in matches)
        yield Example(segments, [*_choices(segments[:-1], spaced), _AT_THE_END], labels)
