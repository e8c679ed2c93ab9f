"""Reading files, one sentence or one passage of text at a time."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from beamparse.errors import InputError, warn
from beamparse.formats import plain
from beamparse.formats.detect import detect_lines, detect_xml
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.formats.passages import read_passages
from beamparse.formats.registry import (
    LINE_READERS,
    READABLE,
    TEXT_FORMATS,
    XML_READERS,
    check_format,
)
from beamparse.formats.text import Line, clean, decode, display_name, open_bytes
from beamparse.trees.sentence import Input, Sentence
from beamparse.trees.text import Passage

Text = TypeVar("Text")
TextReader = Callable[[Iterable[Line], str, ReadOptions], Iterator[Text]]


def read_inputs(path: StrPath, options: ReadOptions) -> Iterator[Input]:
    """Read what a pipeline is to parse: passages from plain text, and else sentences."""
    return _read_path(path, options, read_passages)


def read_sentences(path: StrPath, options: ReadOptions) -> Iterator[Sentence]:
    return _read_path(path, options, plain.read_tokens)


def read_stream(stream: io.BufferedReader, file: str, options: ReadOptions) -> Iterator[Sentence]:
    return _read(stream, file, options, plain.read_tokens)


def read_string(text: str, format: str) -> Iterator[Passage]:
    lines = enumerate(re.split(r"\r\n?|\n", text.lstrip("\ufeff")), 1)
    return read_passages(clean(lines, "<string>"), "<string>", ReadOptions(format))


def _read_path(
    path: StrPath, options: ReadOptions, read_text: TextReader[Text]
) -> Iterator[Sentence | Text]:
    if options.format is not None:
        check_format(options.format, READABLE)
    for each in _files_in(Path(path)) if Path(path).is_dir() else [path]:
        with open_bytes(each) as stream:
            yield from _read(stream, display_name(each), options, read_text)


def _files_in(folder: Path) -> list[Path]:
    """Its XML files, with `2.xml` before `10.xml`."""
    files = [each for each in folder.rglob("[!.]*") if each.name.endswith((".xml", ".xml.gz"))]
    if not files:
        raise InputError("this folder holds no XML files", str(folder))
    return sorted(files, key=lambda each: re.sub(r"\d+", lambda run: run[0].zfill(20), str(each)))


def _read(
    stream: io.BufferedReader, file: str, options: ReadOptions, read_text: TextReader[Text]
) -> Iterator[Sentence | Text]:
    format = options.format or detect_xml(stream.peek(4096))
    if format in XML_READERS:
        yield from XML_READERS[format](stream, file, options)
        return
    lines = decode(stream, file, options.encoding)
    if format is None:
        format, lines = detect_lines(lines, file)
    is_legacy = format.startswith("export") and options.encoding is None
    lines = clean(lines, file, latin1_fallback=is_legacy)
    if format in TEXT_FORMATS:
        yield from read_text(lines, file, replace(options, format=format))
        return
    sentences = LINE_READERS[format](lines, file, replace(options, format=format))
    first = list(itertools.islice(sentences, 1))
    if not first and format == "export" and options.format is None:
        warn(f"{file}: read as export, it has no sentences; for text, say --from text")
    yield from itertools.chain(first, sentences)
