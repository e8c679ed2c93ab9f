"""Reading and writing treebank files, one sentence at a time."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from beamparse.errors import ConfigError, InputError, unknown, warn
from beamparse.files import STANDARD_STREAM, StrPath
from beamparse.formats import alpino, brackets, conll09, conllu, export, plain, tiger
from beamparse.formats.detect import detect_lines, detect_xml
from beamparse.formats.options import ReadOptions, Splitter
from beamparse.formats.text import clean, decode, display_name, open_bytes, open_output
from beamparse.trees.sentence import Sentence, rank_suffix

LINE_READERS = {
    "conllu": conllu.read,
    "conll09": conll09.read,
    "conllx": conllu.read,
    "bracket": brackets.read,
    "discbracket": brackets.read,
    "export": export.read,
    "export3": export.read,
    "text": plain.read_text,
    "lines": plain.read_text,
    "tokens": plain.read_tokens,
}
XML_READERS = {"tiger": tiger.read, "alpino": alpino.read}
READABLE = (*LINE_READERS, *XML_READERS)


class Writer(NamedTuple):
    sentence: Callable[[Sentence, int], str]
    """The text of a sentence, given its number in the output."""
    suffixes: tuple[str, ...] = ()
    header: str = ""
    footer: str = ""


WRITERS = {
    "conllu": Writer(conllu.write_conllu, (".conllu",)),
    "conll09": Writer(conll09.write, (".conll09", ".conll2009")),
    "conllx": Writer(conllu.write_conllx, (".conllx",)),
    "bracket": Writer(brackets.write_bracket, (".mrg", ".ptb")),
    "discbracket": Writer(brackets.write_discbracket, (".dbr", ".discbracket")),
    "export": Writer(partial(export.write, version=4), (".export",), "#FORMAT 4\n"),
    "export3": Writer(partial(export.write, version=3), (), "#FORMAT 3\n"),
    "tiger": Writer(tiger.write, (".xml",), tiger.HEADER, tiger.FOOTER),
    "text": Writer(plain.write_text),
    "lines": Writer(plain.write_lines),
    "tokens": Writer(plain.write_tokens),
}


def check_format(name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise ConfigError(
            f"{name} is only read" if name in READABLE else unknown("format", name, known)
        )


def format_of(sentence: Sentence) -> str:
    """The format that it was read in, or the nearest that can be written with its tree."""
    source = sentence._source.format if sentence._source else "text"
    if source in ("text", "tokens"):
        return "discbracket" if sentence.constituents else "conllu"
    return "export" if source == "alpino" else source


def read_sentences(path: StrPath, options: ReadOptions) -> Iterator[Sentence]:
    if options.format is not None:
        check_format(options.format, READABLE)
    for each in _files_in(Path(path)) if Path(path).is_dir() else [path]:
        with open_bytes(each) as stream:
            yield from read_stream(stream, display_name(each), options)


def read_string(text: str, format: str, splitter: Splitter | None) -> Iterator[Sentence]:
    lines = enumerate(re.split(r"\r\n?|\n", text.lstrip("\ufeff")), 1)
    options = ReadOptions(format, trees=False, splitter=splitter)
    return plain.read_text(clean(lines, "<string>"), "<string>", options)


def _files_in(folder: Path) -> list[Path]:
    """Its XML files, with `2.xml` before `10.xml`."""
    files = [each for each in folder.rglob("[!.]*") if each.name.endswith((".xml", ".xml.gz"))]
    if not files:
        raise InputError("this folder holds no XML files", str(folder))
    return sorted(files, key=lambda each: re.sub(r"\d+", lambda run: run[0].zfill(20), str(each)))


def read_stream(stream: io.BufferedReader, file: str, options: ReadOptions) -> Iterator[Sentence]:
    format = options.format or detect_xml(stream.peek(4096))
    if format in XML_READERS:
        yield from XML_READERS[format](stream, file, options)
        return
    lines = decode(stream, file, options.encoding)
    if format is None:
        format, lines = detect_lines(lines, file)
    is_legacy = format.startswith("export") and options.encoding is None
    lines = clean(lines, file, latin1_fallback=is_legacy)
    sentences = LINE_READERS[format](lines, file, replace(options, format=format))
    first = list(itertools.islice(sentences, 1))
    if not first and format == "export" and options.format is None:
        warn(f"{file}: read as export, it has no sentences; for text, say --from text")
    yield from itertools.chain(first, sentences)


def write_sentences(sentences: Iterable[Sentence], path: StrPath, format: str | None) -> None:
    choose_format(path, format, None)  # An unknown one is refused before any work.
    sentences = iter(sentences)
    first = list(itertools.islice(sentences, 1))
    format = choose_format(path, format, first[0] if first else None)
    write = WRITERS[format].sentence
    in_order = numbered(itertools.chain(first, sentences))
    write_texts((write(sentence, number) for number, sentence in in_order), path, format)


def format_by_suffix(path: StrPath) -> str | None:
    suffix = Path(Path(path).name.removesuffix(".gz")).suffix.lower()
    return next((name for name in WRITERS if suffix in WRITERS[name].suffixes), None)


def choose_format(path: StrPath, format: str | None, first: Sentence | None) -> str:
    """Without a format, the file's suffix decides, or else the first sentence's source."""
    format = format or format_by_suffix(path)
    format = format or (format_of(first) if first else "conllu")
    check_format(format, WRITERS)
    return format


def numbered(sentences: Iterable[Sentence], first: int = 1) -> Iterator[tuple[int, Sentence]]:
    """Further trees for the same words have the same number."""
    number = first - 1
    for sentence in sentences:
        number += not rank_suffix(sentence._notes)
        yield number, sentence


def write_texts(texts: Iterable[str], path: StrPath, format: str) -> None:
    with open_output(path) as output:
        for text in itertools.chain([WRITERS[format].header], texts, [WRITERS[format].footer]):
            output.write(text.encode())
            if path == STANDARD_STREAM:
                output.flush()
