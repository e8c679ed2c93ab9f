"""Feeding text to a stream as it arrives."""

from collections.abc import Iterable, Iterator

from beamparse.core.parse import Parse
from beamparse.core.rereading import WINDOW
from beamparse.core.streaming import IncrementalParser, Update
from beamparse.formats.tokens import placed_words
from beamparse.pipeline.speech import is_speech, is_written_mark
from beamparse.trees.words import Word, is_untagged

_CHUNKS_OF_CONTEXT = 6
_WORDS_HELD, _WORDS_KEPT = 4, 100
# A tokeniser parts any last stop from its word, and so is shown that some name follows.
_GOES_ON = " Xyz"


def tokenised(
    stream: IncrementalParser, items: Iterable[Word | str | None], *, finds_ends: bool
) -> Iterator[Word | None]:
    """Cut each string into words at once. An end of sentence shows only with the next string."""
    context: list[str] = []
    for item in items:
        if not isinstance(item, str):
            context = []
            yield item
            continue
        before = "".join(f"{each} " for each in context)
        for sentence in stream.cut(before + item + _GOES_ON):
            for number, place in enumerate(placed_words(sentence)):
                start, end = (place.start or 0) - len(before), (place.end or 0) - len(before)
                if finds_ends and context and not number and not start:
                    yield None
                if 0 <= start < end <= len(item):
                    yield sentence.words[number]
                elif start < len(item) and end > 0:
                    # A word with a space in it cannot wait for its other part.
                    yield Word(item[max(start, 0) : end])
        context = [*context, item][-_CHUNKS_OF_CONTEXT:]


def with_speech_ends(
    stream: IncrementalParser, words: Iterable[Word | None]
) -> Iterator[Word | None]:
    """Once the words look like speech, hold the newest back until it shows where sentences end."""
    run, held = list[Word](), 0
    for word in words:
        if not (word and stream.speech_starts and is_untagged(word)) or is_written_mark(word.form):
            yield from run[len(run) - held :]
            run, held = [], 0
            yield word
            continue
        is_spoken = bool(held) or is_speech([each.form for each in run])
        run = [*run, word][-_WORDS_KEPT:]
        if not is_spoken:
            yield word
        elif held < _WORDS_HELD:
            held += 1
        else:
            if stream.speech_starts(run[-WINDOW:])[-held - 1]:
                yield None
            yield run[-held - 1]
    yield from run[len(run) - held :]


def streamed(
    stream: IncrementalParser, words: Iterable[Word | None], max_length: int
) -> Iterator[tuple[Word, Update] | Parse]:
    """Yield each word with its update, and a parse at each None, which ends a sentence."""
    length = 0
    for word in words:
        if word is not None:
            length += 1
            yield word, stream.feed(word)
        if length and (word is None or length == max_length):
            length = 0
            yield stream.close()
