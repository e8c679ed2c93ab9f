"""Running text as passages for a tokeniser: paragraphs of `text`, or single `lines`."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line, checked, split_lines
from beamparse.trees.sentence import Input, Sentence, Source, source_of
from beamparse.trees.text import Document, Origin, Passage, SentenceText

# A paragraph may be a whole corpus, so a long one is handed on in parts of about this length.
LONGEST_PASSAGE = 40_000
# Parts overlap by this much on either side of their cut, so that a sentence end lies within.
CONTEXT = 2_000

_BLANK = re.compile(r"[\s\ufeff\u200b]*")


class _PlacedLine(NamedTuple):
    number: int
    start: int
    text: str
    """The line with its end, just as the input has it."""


def read_passages(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Passage]:
    """Make passages of lines as `decode` gives them, whose lengths are those of the input."""
    for is_blank, paragraph in itertools.groupby(_placed(lines), _is_blank):
        if is_blank:
            continue
        if options.format == "lines":
            for place, (number, start, text) in enumerate(paragraph):
                yield Passage(text, file, number, start, place == 0, is_one_sentence=True)
        else:
            yield from _parts(paragraph, file)


def passages_in(text: str, file: str, line: int, origin: Origin) -> Iterator[Passage]:
    """Make passages of one paragraph that was taken out of markup."""
    if not _BLANK.fullmatch(text):
        yield from _parts(iter([_PlacedLine(line, 0, text)]), file, origin)


def as_passages_again(sentences: Iterable[Input]) -> Iterator[Input]:
    """Undo the cutting of plain text at its spaces, so that a model can tokenise it."""
    paragraphs = 0

    def paragraph_of(sentence: Input) -> int | None:
        nonlocal paragraphs
        text = provisional_text(sentence) if isinstance(sentence, Sentence) else None
        paragraphs += bool(text and (text.opens_paragraph or text.is_whole))
        return text and paragraphs

    for paragraph, group in itertools.groupby(sentences, paragraph_of):
        if paragraph is None:
            yield from group
        else:
            yield from _passages_of(source_of(it) for it in group if isinstance(it, Sentence))


def provisional_text(sentence: Sentence) -> SentenceText | None:
    """Return the text of a sentence that was cut at its spaces only for want of a model."""
    source = source_of(sentence)
    return source.text if source.is_provisional and source.words is sentence.words else None


def _passages_of(sources: Iterator[Source]) -> Iterator[Passage]:
    first = next(sources)
    lines, text = _lines_of(itertools.chain([first], sources)), first.text
    found: Iterable[Passage]
    if text and text.is_whole:
        line = next(lines)
        found = [
            Passage(line.text, first.file, line.number, line.start, text.opens_paragraph, True)
        ]
    else:
        found = _parts(lines, first.file, text and text.origin)
    yield from in_document(found, first.document) if first.document else found


def in_document(passages: Iterable[Passage], document: Document) -> Iterator[Passage]:
    for passage in passages:
        yield replace(passage, document=document)
        document = document._replace(opens=False)


def passages_of_document(
    text: str, file: str, line: int, document: Document, format: str | None
) -> Iterable[Passage]:
    """Cut the text of one field, in which offsets count from 0."""
    if text.isprintable() and len(text) < LONGEST_PASSAGE:
        is_sentence = format == "lines"
        whole = Passage(text, file, line, 0, True, is_sentence, document=document)
        return [whole] if text.strip() else []
    lines = checked(enumerate(split_lines(text), line), file)
    return in_document(read_passages(lines, file, ReadOptions(format)), document)


def _lines_of(sources: Iterable[Source]) -> Iterator[_PlacedLine]:
    for source in sources:
        if source.text:
            tokens = source.text.tokens
            text = source.text.text + tokens[-1].space_after
            yield _PlacedLine(source.first_line, tokens[0].start, text)


def _is_blank(line: _PlacedLine) -> bool:
    return bool(_BLANK.fullmatch(line.text))


def _placed(lines: Iterable[Line]) -> Iterator[_PlacedLine]:
    start = 0
    for number, line in lines:
        yield _PlacedLine(number, start, line + "\n")
        start += len(line) + 1


def _parts(
    paragraph: Iterator[_PlacedLine], file: str, origin: Origin | None = None
) -> Iterator[Passage]:
    first = next(paragraph)
    line, start, text, overlap = first.number, first.start, "", 0
    for more in _chunks(itertools.chain([first], paragraph)):
        text += more
        while len(text) > LONGEST_PASSAGE + CONTEXT:
            # Where lines are sentences, the overlap must hold the end of one.
            cut = text.rfind("\n", LONGEST_PASSAGE // 2, LONGEST_PASSAGE) + 1 or LONGEST_PASSAGE
            part = text[: cut + CONTEXT]
            yield Passage(
                part, file, line, start, not overlap, False, overlap, 2 * CONTEXT, origin=origin
            )
            line += text.count("\n", 0, cut - CONTEXT)
            start, text, overlap = start + cut - CONTEXT, text[cut - CONTEXT :], 2 * CONTEXT
    yield Passage(text, file, line, start, not overlap, False, overlap, origin=origin)


def _chunks(lines: Iterable[_PlacedLine]) -> Iterator[str]:
    """Cut up long lines, which would otherwise be copied once for each part."""
    for _, _, text in lines:
        yield from (text[at : at + LONGEST_PASSAGE] for at in range(0, len(text), LONGEST_PASSAGE))
