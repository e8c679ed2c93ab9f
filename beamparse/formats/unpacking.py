"""Compressed files, which are unpacked as they are read and may not swell beyond a real corpus."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from beamparse.errors import InputError
from beamparse.trees import limits


class Compression(NamedTuple):
    name: str
    magic: re.Pattern[bytes]
    reader: Callable[[BinaryIO], io.BufferedIOBase]
    writer: Callable[[BinaryIO], io.BufferedIOBase]


COMPRESSIONS = {
    ".gz": Compression(
        "gzip",
        re.compile(rb"\x1f\x8b"),
        lambda raw: gzip.GzipFile(fileobj=raw),
        lambda raw: gzip.GzipFile("", "wb", 6, raw, mtime=0),
    ),
    ".bz2": Compression(
        "bzip2",
        re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
        bz2.BZ2File,
        lambda raw: bz2.BZ2File(raw, "wb"),
    ),
    ".xz": Compression(
        "xz", re.compile(rb"\xfd7zXZ\x00"), lzma.LZMAFile, partial(lzma.LZMAFile, mode="wb")
    ),
}

_SAVE_AS_TEXT = "save it as plain text first"
_UNREADABLE = (
    (rb"PK\x03\x04.*word/", f"a Word document (docx); {_SAVE_AS_TEXT}"),
    (rb"PK\x03\x04.*xl/", "an Excel workbook (xlsx); save the sheet as tab-separated text first"),
    (rb"PK\x03\x04.*\[Content_Types\]", f"an Office document, such as a docx; {_SAVE_AS_TEXT}"),
    (rb"PK\x03\x04.{26}mimetype", f"an OpenDocument or EPUB file; {_SAVE_AS_TEXT}"),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive; unpack it first"),
    (rb".{257}ustar[\x00 ]", "a tar archive; unpack it first"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive; unpack it first"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard; unpack it first"),
    (rb"%PDF-\d", "a PDF; extract its text first, as with pdftotext"),
    (rb"\xd0\xcf\x11\xe0", f"an old Office document (doc or xls); {_SAVE_AS_TEXT}"),
    (rb"\{\\rtf1", f"a rich text document (RTF); {_SAVE_AS_TEXT}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image"),
    (rb'.{8}\{"__metadata__"', "a model, not text or a treebank"),
)


class _Counted(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase) -> None:
        self._source = source
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._source.readinto1(buffer)
        self.count += size
        return size


class _Guarded(_Counted):
    def __init__(self, source: io.BufferedReader, compression: Compression, file: str) -> None:
        self._packed, self._name, self._file = _Counted(source), compression.name, file
        super().__init__(compression.reader(io.BufferedReader(self._packed)))

    def readinto(self, buffer: Any) -> int:
        if self.count > max(limits.UNPACKED_FREELY, limits.UNPACKED_RATIO * self._packed.count):
            cause = f"it unpacks to over {limits.UNPACKED_RATIO} times its size"
            raise InputError(f"{cause}; if that is right, unpack it first", self._file)
        try:
            return super().readinto(buffer)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            cause = f"the {self._name} data is damaged or cut short ({error})"
            raise InputError(cause, self._file) from error


def unpacked(stream: io.BufferedReader, file: str) -> io.BufferedReader:
    """Unpack the stream if it is compressed, and refuse by name what is no kind of text."""
    for compression in COMPRESSIONS.values():
        if compression.magic.match(stream.peek(16)):
            stream = io.BufferedReader(_Guarded(stream, compression, file), 1 << 16)
            break
    start = stream.peek(4096)
    for magic, description in _UNREADABLE:
        if re.match(magic, start, re.DOTALL):
            raise InputError(f"this is {description}", file)
    return stream
