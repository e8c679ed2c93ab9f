"""Reading files, one sentence or one passage of text at a time."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from beamparse.errors import InputError, warn
from beamparse.formats.detect import detect_lines, detect_xml
from beamparse.formats.files import StrPath
from beamparse.formats.folders import files_of
from beamparse.formats.options import ReadOptions
from beamparse.formats.passages import read_passages
from beamparse.formats.plain import read_tokens, split_at_spaces
from beamparse.formats.registry import (
    LINE_READERS,
    READABLE,
    TEXT_FORMATS,
    XML_READERS,
    check_format,
)
from beamparse.formats.text import (
    Line,
    checked,
    clean,
    decode,
    display_name,
    open_bytes,
    split_lines,
)
from beamparse.trees import limits
from beamparse.trees.normalisation import folded
from beamparse.trees.sentence import Input, Sentence
from beamparse.trees.text import Passage

STRING = "<string>"

_NO_TEXT = re.compile("[\0\ud800-\udfff]")


def read_inputs(path: StrPath, options: ReadOptions) -> Iterator[Input]:
    """Read what a pipeline is to parse: passages from plain text, and else sentences."""
    if options.format is not None:
        check_format(options.format, READABLE)
    for each in files_of(path):
        with open_bytes(each) as stream:
            yield from inputs_in(stream, display_name(each), options)


def read_sentences(path: StrPath, options: ReadOptions) -> Iterator[Sentence]:
    """Read sentences. Plain text is cut at its lines and spaces, until a model tokenises it."""
    return _as_sentences(read_inputs(path, options))


def read_stream(stream: io.BufferedReader, file: str, options: ReadOptions) -> Iterator[Sentence]:
    return _as_sentences(inputs_in(stream, file, options))


def read_string(text: str, format: str) -> Iterator[Passage]:
    lines = checked_string(enumerate(split_lines(text), 1))
    return read_passages(lines, STRING, ReadOptions(format))


def as_one_sentence(text: str) -> Passage:
    list(checked_string([(1, text)]))
    if not any(folded(character).strip() for character in text):
        raise InputError("a sentence needs at least one word")
    if len(text.split(maxsplit=limits.WORDS)) > limits.WORDS:
        raise InputError(limits.TOO_MANY_WORDS)
    return Passage(text, STRING, 1, 0, is_one_sentence=True)


def checked_string(lines: Iterable[Line]) -> Iterator[Line]:
    for number, line in lines:
        if found := _NO_TEXT.search(line):
            raise InputError(f"U+{ord(found[0]):04X} is no character of a text", STRING, number)
        yield number, line


def _as_sentences(inputs: Iterable[Input]) -> Iterator[Sentence]:
    for each in inputs:
        yield from (
            [each] if isinstance(each, Sentence) else split_at_spaces(each, is_provisional=True)
        )


def inputs_in(stream: io.BufferedReader, file: str, options: ReadOptions) -> Iterator[Input]:
    format = options.format or detect_xml(stream.peek(4096))
    if format in XML_READERS:
        yield from XML_READERS[format](stream, file, options)
        return
    lines = decode(stream, file, options.encoding)
    if format is None:
        format, lines = detect_lines(lines, file)
    if format in TEXT_FORMATS:
        yield from read_passages(checked(lines, file), file, replace(options, format=format))
        return
    if format == "tokens":
        yield from read_tokens(checked(lines, file), file, options)
        return
    is_legacy = format.startswith("export") and options.encoding is None
    lines = clean(lines, file, latin1_fallback=is_legacy)
    sentences = LINE_READERS[format](lines, file, replace(options, format=format))
    first = list(itertools.islice(sentences, 1))
    if not first and format == "export" and options.format is None:
        warn(f"{file}: read as export, it has no sentences; for text, say --from text")
    yield from itertools.chain(first, sentences)
