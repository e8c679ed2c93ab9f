"""Where each word of a sentence stands in the input."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from beamparse.formats.tokens import text_of, text_read, tokens_of
from beamparse.trees.sentence import Sentence


class PlacedWord(NamedTuple):
    form: str
    """The input's own characters, in whatever composition, if the word has a range of its own."""
    start: int | None
    end: int | None


def sentence_text(sentence: Sentence) -> str:
    """Return the text as it stood in the input, or else as the words and their spacing give it."""
    read = text_read(sentence)
    return read.text if read else text_of(tokens_of(sentence)).rstrip()


def placed_words(sentence: Sentence) -> Iterator[PlacedWord]:
    """Yield each word's place, which is None unless the sentence was cut from text."""
    read = text_read(sentence)
    if read is None:
        yield from (PlacedWord(word.form, None, None) for word in sentence.words)
        return
    first = read.tokens[0].start
    for token in read.tokens:
        if len(token.words) > 1 and not token.word_ends:
            yield from (PlacedWord(word, token.start, token.end) for word in token.words)
            continue
        ends = [token.start + end for end in token.word_ends] or [token.end]
        for start, end in itertools.pairwise([token.start, *ends]):
            yield PlacedWord(read.text[start - first : end - first], start, end)
