"""Running text as passages for a tokeniser: paragraphs of `text`, or single `lines`."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line
from beamparse.trees.text import Passage

# A paragraph may be a whole corpus, so a long one is handed on in parts of about this length.
LONGEST_PASSAGE = 40_000
# Parts overlap by this much on either side of their cut, so that a sentence end lies within.
CONTEXT = 2_000


class _PlacedLine(NamedTuple):
    number: int
    start: int
    text: str
    """With its line end."""


def read_passages(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Passage]:
    for is_blank, paragraph in itertools.groupby(_placed(lines), lambda it: it.text.isspace()):
        if is_blank:
            continue
        if options.format == "lines":
            for place, (number, start, text) in enumerate(paragraph):
                yield Passage(text, file, number, start, place == 0, is_one_sentence=True)
        else:
            yield from _parts(paragraph, file)


def _placed(lines: Iterable[Line]) -> Iterator[_PlacedLine]:
    start = 0
    for number, line in lines:
        yield _PlacedLine(number, start, line + "\n")
        start += len(line) + 1


def _parts(paragraph: Iterator[_PlacedLine], file: str) -> Iterator[Passage]:
    first = next(paragraph)
    line, start, text, overlap = first.number, first.start, "", 0
    for more in _chunks(itertools.chain([first], paragraph)):
        text += more
        while len(text) > LONGEST_PASSAGE + CONTEXT:
            # Where lines are sentences, the overlap must hold the end of one.
            cut = text.rfind("\n", LONGEST_PASSAGE // 2, LONGEST_PASSAGE) + 1 or LONGEST_PASSAGE
            part = text[: cut + CONTEXT]
            yield Passage(part, file, line, start, not overlap, False, overlap, 2 * CONTEXT)
            line += text.count("\n", 0, cut - CONTEXT)
            start, text, overlap = start + cut - CONTEXT, text[cut - CONTEXT :], 2 * CONTEXT
    yield Passage(text, file, line, start, not overlap, False, overlap)


def _chunks(lines: Iterable[_PlacedLine]) -> Iterator[str]:
    """Cut up long lines, which would otherwise be copied once for each part."""
    for _, _, text in lines:
        yield from (text[at : at + LONGEST_PASSAGE] for at in range(0, len(text), LONGEST_PASSAGE))
