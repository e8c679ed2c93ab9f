"""Tokens and sentences from running text, as the treebank's own text and spacing teach.

Text is first cut into pieces: runs of letters or digits, and single other characters. In scripts
that put no spaces between words, each letter is a piece. A chain model then says of the end of each
piece whether a token or a sentence ends there.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from beamparse.formats.tokens import Token, paragraphs, tokens_of
from beamparse.linear.labeller import Choices, Example, Labeller, Recipe, choices_of
from beamparse.storage import Contents
from beamparse.tagging.rewriter import Rewriter
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

INSIDE, TOKEN_END, SENTENCE_END = range(3)

_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
_JOINED = "\u0300-\u036f\u20d0-\u20ff\ufe00-\ufe0f\U0001f3fb-\U0001f3ff"
_PIECE = re.compile(rf"((?:[^\W\d_{_UNSPACED}]+|\d+|\S)(?:[{_JOINED}]|\u200d\S)*)(\s*)")
_ANYWHERE = choices_of([INSIDE, TOKEN_END, SENTENCE_END])
_BETWEEN_TOKENS = choices_of([TOKEN_END, SENTENCE_END])
_AT_THE_END = choices_of([SENTENCE_END])
_SENTENCES_PER_EXAMPLE = 4
# Where the model finds no end for this long, the text is a table or a list.
_LONGEST_SENTENCE = 500


class Piece(NamedTuple):
    form: str
    space: str
    """One space, if any follows."""
    size: str


class Tokeniser:
    def __init__(self, labeller: Labeller[Piece], expander: Rewriter | None, spaced: bool) -> None:
        """If `spaced`, a token may hold a space, as in Vietnamese."""
        self._labeller, self._expander, self._spaced = labeller, expander, spaced

    @classmethod
    def train(
        cls, sentences: Sequence[Sentence], recipe: Recipe, expanding: Recipe, seed: int
    ) -> Self | None:
        """None if the treebank does not record where its text had spaces."""
        texts = [list(map(tokens_of, paragraph)) for paragraph in paragraphs(sentences)]
        tokens = [token for text in texts for sentence in text for token in sentence]
        if all(token.space_after for token in tokens):
            return None
        spaced = any(" " in token.form for token in tokens)
        cases: list[tuple[Word, str]] = []
        examples = [each for text in texts for each in _examples(text, spaced, cases)]
        parts = [["inside"], ["token", "end"], ["sentence", "end"]]
        labeller = Labeller.train(Piece, recipe, parts, examples, seed)
        expands = any(word.form != words for word, words in cases)
        return cls(labeller, Rewriter.train(cases, expanding, seed) if expands else None, spaced)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        expands = "expander" in contents.manifest
        return cls(
            Labeller.restore(Piece, contents.part("labeller"), 3),
            Rewriter.restore(contents.part("expander")) if expands else None,
            contents.manifest["spaced"],
        )

    def contents(self) -> Contents:
        own = Contents({"spaced": self._spaced}, {})
        own = own.with_part("labeller", self._labeller.contents())
        return own.with_part("expander", self._expander.contents() if self._expander else None)

    def split(self, text: str, *, one_sentence: bool = False) -> list[list[Token]]:
        """The sentences of a paragraph. Their tokens and spaces give the text back."""
        cuts = _PIECE.findall(text)
        if not cuts:
            return []
        pieces = _pieces(cuts)
        labels = self._labeller.label(pieces, [*_choices(pieces[:-1], self._spaced), _AT_THE_END])
        sentences: list[list[Token]] = [[]]
        form = ""
        for (piece, space), label in zip(cuts, labels, strict=True):
            form += piece
            if label == INSIDE:
                form += " " * bool(space)
                continue
            sentences[-1].append(Token(form, self._words(form), space))
            form = ""
            ends = label == SENTENCE_END or len(sentences[-1]) == _LONGEST_SENTENCE
            if ends and not one_sentence:
                sentences.append([])
        return list(filter(None, sentences))

    def _words(self, form: str) -> tuple[str, ...]:
        if self._expander is None or " " in form:
            return (form,)
        words = self._expander.rewrite(Word(form)).split()
        return tuple(words) if len(words) > 1 else (form,)


def _pieces(cuts: Iterable[tuple[str, str]]) -> list[Piece]:
    return [Piece(form, space and " ", "012345"[min(len(form), 5)]) for form, space in cuts]


def _choices(pieces: Sequence[Piece], spaced: bool) -> list[Choices]:
    return [_BETWEEN_TOKENS if piece.space and not spaced else _ANYWHERE for piece in pieces]


def _examples(
    paragraph: Sequence[Sequence[Token]], spaced: bool, cases: list[tuple[Word, str]]
) -> Iterator[Example[Piece]]:
    """Also adds each token with its words to `cases`.

    Tokens that meet inside a piece, as `can` and `not` may, are learned as one multiword token.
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
        matches = list(_PIECE.finditer(text))
        if not matches:
            continue
        labels = [ends[each.end(1)][1] if each.end(1) in ends else INSIDE for each in matches]
        cuts = [each.end(1) for each, label in zip(matches, labels, strict=True) if label != INSIDE]
        for first, last in itertools.pairwise([0, *cuts]):
            joined = [ends[end][0] for end in range(first + 1, last + 1) if end in ends]
            words = " ".join(word for token in joined for word in token.words)
            cases.append((Word(text[first:last].strip()), words))
        pieces = _pieces((each[1], each[2]) for each in matches)
        yield Example(pieces, [*_choices(pieces[:-1], spaced), _AT_THE_END], labels)
