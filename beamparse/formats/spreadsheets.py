"""Tables with a header, as spreadsheets and data frames save them and open them."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from beamparse.errors import InputError, warn
from beamparse.formats.files import StrPath
from beamparse.formats.text import Line, display_name, read_lines

SEPARATORS = "\t", ";", ",", "|"

_NAMED_SEPARATOR = re.compile(r'"?sep=(.)"?')
# A cell that has our apostrophe already gets another, so that one can always be taken off.
_FORMULA = re.compile(r"'*\s*(=.|[+\-@].*\w)", re.DOTALL)
_NUMBER = re.compile(r"[+-]\d*[.,]?\d+(e[+-]?\d+)?", re.IGNORECASE)
_LINES_OF_TITLE = 10
_LONGEST_CELL = 1 << 26


class Row(NamedTuple):
    line: int
    cells: list[str]
    number: int = 0
    """Its place below the header, from 1. Rows of empty cells count, and blank lines do not."""


def read_rows(
    path: StrPath, encoding: str | None = None, wanted: str | None = None
) -> Iterator[Row]:
    return rows_in(read_lines(path, encoding), display_name(path), wanted)


def rows_in(lines: Iterable[Line], file: str, wanted: str | None = None) -> Iterator[Row]:
    """Yield the header and then the rows, all of one width, and leave out empty ones.

    The header is the first line that has the `wanted` name, or else the first of all. Its
    separator is the one that parts it into most names, with that one among them.
    """
    lines = itertools.dropwhile(lambda each: not each[1].strip(' \t\r;,"\ufeff'), lines)
    first, separators = list(itertools.islice(lines, _LINES_OF_TITLE)), list(SEPARATORS)
    first = [(number, line.lstrip("\ufeff")) for number, line in first]
    if first and (named := _NAMED_SEPARATOR.fullmatch(first[0][1].strip())):
        separators, first = [named[1]], first[1:]
    if not first:
        return
    fitting = (
        [it for it in separators if plain_name(wanted) in map(plain_name, cells_of(line, it))]
        for _, line in (first if wanted else ())
    )
    start, separators = next((it for it in enumerate(fitting) if it[1]), (0, separators))
    if start:
        warn(f"{file}:{first[0][0]}: the header is on line {first[start][0]}; this is left out")
    number, header = first[start]
    separator = max(separators, key=lambda it: len(cells_of(header, it)))
    # Spaces after a separator are part of a text, unless the header has them too.
    is_padded = f"{separator} " in header
    texts = (f"{text}\n" for _, text in itertools.chain(first[start:], lines))
    width = 0
    for row in _rows(texts, separator, number, file, is_padded=is_padded):
        width = width or len(row.cells)
        if len(row.cells) == width:
            yield row
            continue
        if any(map(str.strip, row.cells[width:])):
            cause = f"this row has {len(row.cells)} cells, and the header {width}"
            advice = f"a cell with {separator!r} in it needs quotes"
            raise InputError(f"{cause}; {advice}", file, row.line)
        yield row._replace(cells=(row.cells + [""] * width)[:width])


def plain_name(name: str | None) -> str:
    return re.sub(r"[\s_]", "", (name or "").casefold())


def cells_of(line: str, separator: str) -> list[str]:
    """Part one line, as far as that can be done without those after it."""
    try:
        return next(csv.reader([line.rstrip("\r")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _rows(
    lines: Iterator[str], separator: str, number: int, file: str, *, is_padded: bool
) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    count = itertools.count()
    for line in lines:
        # Where cells are parted by tabs, quotes are often just text.
        if '"' not in line or (separator == "\t" and not _is_quoted_well(line)):
            cells, length = line.rstrip("\r\n").split(separator), 1
            cells = [each.lstrip(" ") for each in cells] if is_padded else cells
        else:
            rest = itertools.chain([line], lines)
            reader = csv.reader(rest, delimiter=separator, skipinitialspace=is_padded, strict=True)
            try:
                cells, length = next(reader), reader.line_num
            except csv.Error as error:
                cause = f"a quote in this row is out of place ({error})"
                raise InputError(cause, file, number) from None
        if length > 1 and separator == "\t" and any("\t" in each for each in cells):
            raise InputError("a quote opens here, and closes only in a later row", file, number)
        place = next(count) if line.strip(" \r\n") else 0
        if any(map(str.strip, cells)):
            yield Row(number, cells, place)
        number += length


def _is_quoted_well(line: str) -> bool:
    cells = line.rstrip("\r\n").split("\t")
    return all(re.fullmatch(r'[^"].*|"(?:[^"]|"")*+"?|', cell) for cell in cells)


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would take for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unmarked(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def cell_text(cell: object, separator: str) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    if cell.isalnum():
        return cell
    text = as_text(cell)
    is_plain = not any(it in text for it in (separator, '"', "\n", "\r"))
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def row_text(cells: Sequence[object], separator: str = ",") -> str:
    return separator.join([cell_text(each, separator) for each in cells]) + "\n"
