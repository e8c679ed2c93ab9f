"""Reading files, one sentence or one passage of text at a time."""

import io
import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamparse.errors import InputError, warn
from beamparse.formats import documents, metadata
from beamparse.formats.detect import detect_lines, detect_xml
from beamparse.formats.files import StrPath
from beamparse.formats.folders import files_of
from beamparse.formats.options import ReadOptions
from beamparse.formats.passages import read_passages
from beamparse.formats.plain import read_tokens, split_at_spaces
from beamparse.formats.registry import (
    LINE_READERS,
    MARKUP_READERS,
    OWN_READERS,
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
from beamparse.trees.sentence import Input, Sentence, Source, source_of
from beamparse.trees.text import Document, Passage

STRING = "<string>"

_NO_TEXT = re.compile("[\0\ud800-\udfff]")

_SENTENCE_ID = re.compile(r"(# *sent_id *= *)\S+")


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
    if options.text_field:
        yield from documents.read(
            checked(decode(stream, file, options.encoding), file), file, options
        )
        return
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
    if format in MARKUP_READERS:
        yield from MARKUP_READERS[format](checked(lines, file), file)
        return
    if format in OWN_READERS:
        yield from OWN_READERS[format](checked(lines, file), file, options)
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


def read_documents(paths: Sequence[StrPath], options: ReadOptions) -> Iterator[Input]:
    """Read several inputs as one, in which each is a document and sentence ids are unique."""
    items = _named_inputs(paths, options)
    for is_text, group in itertools.groupby(items, lambda each: isinstance(each, Passage)):
        own: Any = group
        yield from own if is_text else metadata.with_documents(own)


def read_with_documents(path: StrPath, options: ReadOptions) -> Iterator[Sentence]:
    """Read sentences with the ids, metadata, offsets and languages that their file records."""
    return metadata.with_languages(metadata.with_documents(read_sentences(path, options)))


def _named_inputs(paths: Sequence[StrPath], options: ReadOptions) -> Iterator[Input]:
    files = [(file, _name_of(file, path, paths)) for path in paths for file in files_of(path)]
    if len(paths) == 1 and not Path(paths[0]).is_dir():
        yield from read_inputs(paths[0], options)
        return
    used, fields = set[str](), None
    for (file, _), name in zip(files, _distinct(name for _, name in files), strict=True):
        for place, item in enumerate(read_inputs(file, replace(options, prefix=f"{name}:"))):
            if not isinstance(item, Passage):
                yield _in_document(item, Document(name, opens=not place), used)
                continue
            document = item.document or Document(name, opens=not place)
            fields = document.fields if fields is None else fields
            yield replace(item, document=document._replace(fields=fields))


def _name_of(file: StrPath, path: StrPath, paths: Sequence[StrPath]) -> str:
    """A file of a folder keeps its sub-path, and among several inputs the folder's name too."""
    if file == path:
        name = re.sub(r"\s+", "_", Path(display_name(file)).name)
    else:
        name = Path(file).relative_to(path).as_posix()
        name = name if len(paths) == 1 else f"{Path(path).resolve().name}/{name}"
    # A file's name may be in any encoding, and macOS may have decomposed its letters.
    return unicodedata.normalize("NFC", os.fsencode(name).decode(errors="replace"))


def _distinct(names: Iterable[str]) -> Iterator[str]:
    used: set[str] = set()
    return (_unused(name, used) for name in names)


def _unused(name: str, used: set[str]) -> str:
    chosen, count = name, 1
    while chosen in used:
        count += 1
        chosen = f"{name}~{count}"
    used.add(chosen)
    return chosen


def _in_document(sentence: Sentence, document: Document, used: set[str]) -> Sentence:
    source = source_of(sentence)
    if source.format == "conllu":
        return replace(sentence, _source=_with_comments(source, document, used))
    return replace(sentence, _source=source._replace(document=document))


def _with_comments(source: Source, document: Document, used: set[str]) -> Source:
    lines, name = list(source.lines), source.identifier
    if name is not None:
        name = _unused(
            metadata.sentence_id(Source(identifier=name, document=document), name)
            if name in used
            else name,
            used,
        )
    if name != source.identifier:
        lines = [found[1] + str(name) if (found := _SENTENCE_ID.match(it)) else it for it in lines]
    source = source._replace(lines=lines, identifier=name)
    return metadata.with_newdoc(source, document) if document.opens else source
