"""Streaming XML with line numbers. Entities are never declared, and so never resolved."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from xml.parsers import expat

from beamparse import limits
from beamparse.errors import InputError

_CHUNK_BYTES = 1 << 16


@dataclass(eq=False, repr=False, slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def descendants(self, *names: str) -> Iterator["Element"]:
        """In document order."""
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
    """Each element called `name`, with its line, as soon as it is closed."""
    parser = expat.ParserCreate(encoding)
    path: list[Element] = []
    finished: list[Element] = []
    parts = last_opened = bytes_read = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal parts, last_opened
        parts, last_opened = parts + 1 if path else 0, parser.CurrentByteIndex
        limits.check_parts(parts, file, parser.CurrentLineNumber)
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
    chunk = stream.read(_CHUNK_BYTES).lstrip(b" \t\r\n")
    is_last = not chunk
    while not is_last:
        is_last, bytes_read = not chunk, bytes_read + len(chunk)
        limits.check_line(bytes_read - last_opened - len(chunk), file, parser.CurrentLineNumber)
        try:
            parser.Parse(chunk, is_last)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(cause, file, error.lineno) from error
        except (ValueError, LookupError) as error:
            raise InputError(f"cannot read this encoding: {error}", file, 1) from error
        yield from ((element.line, element) for element in finished)
        finished.clear()
        chunk = stream.read(_CHUNK_BYTES)
