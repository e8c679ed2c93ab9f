"""Bytes to clean lines and back: compression, encodings, line ends and Unicode form."""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from beamparse.errors import InputError, warn
from beamparse.formats.files import (
    STANDARD_OUTPUT,
    STANDARD_STREAM,
    StrPath,
    atomic_write,
    check_not_claimed,
    named_failures,
)
from beamparse.formats.unpacking import COMPRESSIONS, unpacked
from beamparse.trees import limits

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK_BYTES = 1 << 14
# Windows has its euro sign, quotes and dashes here.
_ONLY_IN_CP1252 = re.compile("[\x80\x84\x91-\x97]")
_LINE_END = re.compile(r"\n|\r(?!\n)")


def display_name(path: StrPath) -> str:
    return "<stdin>" if path == STANDARD_STREAM else os.fspath(path)


@contextmanager
def open_bytes(path: StrPath) -> Iterator[io.BufferedReader]:
    """Open a file or standard input, unpacking it if it is compressed."""
    check_not_claimed(path)
    with ExitStack() as stack, named_failures(display_name(path)):
        raw = sys.stdin.buffer if path == STANDARD_STREAM else Path(path).open("rb")  # noqa: SIM115
        if path != STANDARD_STREAM:
            stack.enter_context(raw)
        yield unpacked(_peekable(raw), display_name(path))


def plain_suffix(path: StrPath) -> str:
    """Return the suffix that tells a file's format, which stands before that of compression."""
    name = Path(os.fspath(path).lower())
    return name.with_suffix("").suffix if name.suffix in COMPRESSIONS else name.suffix


def _peekable(stream: BinaryIO) -> io.BufferedReader:
    if hasattr(stream, "peek"):
        return cast(io.BufferedReader, stream)
    return io.BufferedReader(cast(io.RawIOBase, stream))


def read_lines(path: StrPath, encoding: str | None = None) -> Iterator[Line]:
    file = display_name(path)
    with open_bytes(path) as stream:
        yield from clean(decode(stream, file, encoding), file)


def decode(stream: io.BufferedReader, file: str, encoding: str | None) -> Iterator[Line]:
    """Yield numbered lines as they stand, less one character of their ends.

    So a line keeps the CR of a CRLF, and offsets can be counted. Bytes that do not decode are left
    for `checked`.
    """
    encoding = marked_encoding(stream.peek(4)) or encoding or "utf-8"
    count, length, unfinished = 0, 0, list[str]()
    try:
        for text in decoded_chunks(stream, encoding, "surrogateescape", translate=False):
            if codecs.lookup(encoding).name == "iso8859-1" and _ONLY_IN_CP1252.search(text):
                cause = "read as Latin-1, it has control characters"
                warn(f"{file}: {cause}; if it is from Windows, say --encoding cp1252")
            lines = split_lines(text)
            unfinished.append(lines[0])
            length += len(lines[0])
            limits.check_line(length, file, count + 1)
            if len(lines) > 1:
                lines[0], unfinished = "".join(unfinished), [lines.pop()]
                yield from enumerate(lines, count + 1)
                count, length = count + len(lines), len(unfinished[0])
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}", file) from None
    except UnicodeError as error:
        raise InputError(f"the text is not valid {encoding}", file, count + 1) from error
    if length:
        yield count + 1, "".join(unfinished)


def split_lines(text: str) -> list[str]:
    return _LINE_END.split(text) if "\r" in text else text.split("\n")


def decoded_chunks(
    stream: io.BufferedReader, encoding: str, errors: str, *, translate: bool
) -> Iterator[str]:
    """Yield the text as it arrives, never parting a CRLF. `translate` makes all line ends LF."""
    "".encode(encoding)  # Refuses codecs that are not for text.
    bytewise = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(bytewise, translate)
    while data := stream.read1(_CHUNK_BYTES):
        yield decoder.decode(data)
    yield decoder.decode(b"", final=True)


def clean(lines: Iterable[Line], file: str, *, latin1_fallback: bool = False) -> Iterator[Line]:
    """Yield the lines checked, in NFC, without a CR, and empty if they hold only white space."""
    for number, line in checked(lines, file, latin1_fallback=latin1_fallback):
        if not line.isascii():
            # Files joined with `cat` have byte-order marks in the middle too.
            line = unicodedata.normalize("NFC", line.lstrip("\ufeff"))
        yield number, "" if line.isspace() else line.removesuffix("\r")


def checked(lines: Iterable[Line], file: str, *, latin1_fallback: bool = False) -> Iterator[Line]:
    """Refuse or mend any line that held bytes that did not decode."""
    warned = False
    for numbered in lines:
        number, line = numbered
        if "\0" in line:
            cause = "there is a zero byte; if this is text, name its encoding"
            raise InputError(f"{cause}, as in --encoding utf-16-le", file, number)
        try:
            line.isascii() or line.encode()
        except UnicodeEncodeError as error:
            if not latin1_fallback:
                byte = ord(line[error.start]) & 0xFF
                cause = f"byte 0x{byte:02X} does not decode; save the file as UTF-8"
                advice = "or name an input's encoding, as in --encoding cp1252"
                raise InputError(f"{cause}, {advice}", file, number) from None
            if not warned:
                warn(f"{file}:{number}: not UTF-8, so read as Latin-1; --encoding names another")
            line, warned = line.encode(errors="surrogateescape").decode("latin-1"), True
            numbered = number, line
        yield numbered


def marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Every treebank opens with ASCII characters, which UTF-16 pairs with zero bytes.
    for zeros, encoding in (start[:4:2], "utf-16-be"), (start[1:4:2], "utf-16-le"):
        if not any(zeros) and start[:4].count(0) == len(zeros) > 0:
            return encoding
    return None


@contextmanager
def open_output(path: StrPath) -> Iterator[BinaryIO]:
    """Open standard output, or a file that appears once it is whole, compressed by suffix."""
    if path == STANDARD_STREAM:
        with named_failures(STANDARD_OUTPUT):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    elif compression := COMPRESSIONS.get(Path(path).suffix.lower()):
        with atomic_write(path) as raw, compression.writer(raw) as packed:
            yield cast(BinaryIO, packed)
    else:
        with atomic_write(path) as raw:
            yield raw
