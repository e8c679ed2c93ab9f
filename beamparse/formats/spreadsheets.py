"""Tables with a header, as spreadsheets and data frames save them and open them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.formats.files import StrPath
from beamparse.formats.text import display_name, read_lines

_SEPARATORS = "\t", ";", ",", "|"
_NAMED_SEPARATOR = re.compile(r'"?sep=(.)"?')
_FORMULA = re.compile(r"\s*[=+\-@].*\w", re.DOTALL)
_NUMBER = re.compile(r"[+-]\d*[.,]?\d+(e[+-]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: StrPath, encoding: str | None = None) -> Iterator[Row]:
    """Yield the header and then the rows, all of one width, and leave out empty ones.

    The separator is the one that parts the header into most names.
    """
    lines = itertools.dropwhile(lambda each: not each[1].strip(" \t;,"), read_lines(path, encoding))
    number, first = next(lines, (0, ""))
    separator = max(_SEPARATORS, key=lambda it: len(next(csv.reader([first], delimiter=it), [])))
    if named := _NAMED_SEPARATOR.fullmatch(first.strip()):
        separator, (number, first) = named[1], next(lines, (0, ""))
    texts = (f"{text}\n" for text in itertools.chain([first], (text for _, text in lines)))
    width, file = 0, display_name(path)
    for row in _rows(texts, separator, number, file):
        width = width or len(row.cells)
        if any(map(str.strip, row.cells[width:])):
            cause = f"this row has {len(row.cells)} cells, and the header {width}"
            raise InputError(
                f"{cause}; a cell with {separator!r} in it needs quotes", file, row.line
            )
        yield row._replace(cells=(row.cells + [""] * width)[:width])


def _rows(lines: Iterator[str], separator: str, number: int, file: str) -> Iterator[Row]:
    for line in lines:
        # Where cells are parted by tabs, quotes are often just text.
        is_bare = separator == "\t" and not _is_quoted_well(line)
        reader = csv.reader(
            itertools.chain([line], lines),
            delimiter=separator,
            quoting=csv.QUOTE_NONE if is_bare else csv.QUOTE_MINIMAL,
            skipinitialspace=True,
            strict=True,
        )
        try:
            cells = next(reader)
        except csv.Error as error:
            raise InputError(
                f"a quote in this row is out of place ({error})", file, number
            ) from None
        if reader.line_num > 1 and any("\t" in each for each in cells):
            raise InputError("a quote opens here, and closes only in a later row", file, number)
        if any(map(str.strip, cells)):
            yield Row(number, cells)
        number += reader.line_num


def _is_quoted_well(line: str) -> bool:
    return all(
        re.fullmatch(r'[^"].*|"(?:[^"]|"")*"?|', cell) for cell in line.rstrip("\n").split("\t")
    )


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would take for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def row_text(cells: Iterable[object], separator: str = ",") -> str:
    text = io.StringIO()
    row = [as_text(each) if isinstance(each, str) else each for each in cells]
    csv.writer(text, delimiter=separator, lineterminator="\n").writerow(row)
    return text.getvalue()
