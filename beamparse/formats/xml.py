"""Streaming XML with line numbers. Entities are never declared, and so never resolved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from xml.parsers import expat

from beamparse.errors import InputError
from beamparse.formats.text import marked_encoding
from beamparse.trees import limits

_CHUNK_BYTES = 1 << 16
_COLLECTIONS = "corpus", "subcorpus", "alpino"
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


@dataclass(eq=False, repr=False, slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def descendants(self, *names: str) -> Iterator["Element"]:
        """Yield the descendants with these names, in document order."""
        agenda = self.children[::-1]
        while agenda:
            element = agenda.pop()
            agenda += element.children[::-1]
            if element.name in names:
                yield element

    def first_of(self, *attributes: str) -> str | None:
        return next((self.attributes[each] for each in attributes if each in self.attributes), None)


def elements(
    stream: BinaryIO, name: str, file: str, encoding: str | None
) -> Iterator[tuple[int, Element]]:
    """Yield each element called `name`, with its line, as soon as it is closed."""
    parser = expat.ParserCreate("utf-8")
    path: list[Element] = []
    finished: list[Element] = []
    parts = last_opened = bytes_read = 0
    roots: list[str] = []

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal parts, last_opened
        parts, last_opened = parts + 1 if path else 0, bytes_read
        limits.check_parts(parts, file, parser.CurrentLineNumber)
        roots[:] = [name] if tag == name else roots or [tag]
        if path or tag == name:
            values = {key: unicodedata.normalize("NFC", value) for key, value in attributes.items()}
            path.append(Element(tag, values, parser.CurrentLineNumber))

    def closed(tag: str) -> None:
        if path:
            element = path.pop()
            (path[-1].children if path else finished).append(element)

    def refuse_entity(entity: str, *_: object) -> None:
        raise InputError(
            f"entities such as {entity!r} are not read", file, parser.CurrentLineNumber
        )

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    for chunk in _in_utf8(stream, file, encoding):
        limits.check_line(bytes_read - last_opened, file, parser.CurrentLineNumber)
        bytes_read += len(chunk)
        try:
            parser.Parse(chunk, bool(bytes_read) and not chunk)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(cause, file, error.lineno) from error
        yield from ((element.line, element) for element in finished)
        finished.clear()
    if not {name, *_COLLECTIONS}.issuperset(roots):
        raise InputError(
            f"this XML has no <{name}> sentences; --from names another format", file, 1
        )


def _in_utf8(stream: BinaryIO, file: str, encoding: str | None) -> Iterator[bytes]:
    """Yield the file in UTF-8 chunks, of which only the last is empty.

    A byte-order mark overrules the declaration, which editors leave as it was.
    """
    data = stream.read(_CHUNK_BYTES)
    declared = _DECLARATION.match(data)
    encoding = marked_encoding(data) or encoding or (declared[1].decode() if declared else "utf-8")
    try:
        "".encode(encoding)  # Refuses the codecs that are not for text.
        decoder, has_begun = codecs.getincrementaldecoder(encoding)(errors="surrogateescape"), False
        while data:
            text = decoder.decode(data)
            if text := text if has_begun else text.lstrip("\ufeff \t\r\n"):
                has_begun = True
                # Bytes that did not decode are left for the parser, which knows their line.
                yield text.encode(errors="surrogatepass")
            data = stream.read(_CHUNK_BYTES)
    except (LookupError, ValueError) as error:
        raise InputError(f"cannot read this encoding: {error}", file, 1) from error
    yield b""
