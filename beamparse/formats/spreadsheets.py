"""Undoing what a spreadsheet does to a table: its quoting, its commas and its semicolons."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from beamparse.formats.text import Line

_FIRST_FIELD = re.compile(r'"?\d+(?:[-.]\d+)?"?([,;])')
_QUOTED = re.compile(r'"((?:[^"]|"")+)"')
_NEEDS_QUOTES = re.compile(r'[",;]')
_FEWEST_DELIMITERS = 9
_LINES_BEFORE_A_ROW = 1000


def delimiter_of(line: str) -> str | None:
    """Return the comma or semicolon that parts the fields of a numbered row, if one does."""
    found = _FIRST_FIELD.match(line)
    is_row = found and "\t" not in line and line.count(found[1]) >= _FEWEST_DELIMITERS
    return found[1] if found and is_row else None


def as_tabbed(line: str, delimiter: str | None) -> str:
    if delimiter is None:
        return line
    if line.startswith("#"):
        return line.rstrip(delimiter)
    try:
        return "\t".join(next(csv.reader([line], delimiter=delimiter), []))
    except csv.Error:
        return line  # The table's reader says what is wrong with it.


def with_tabs(lines: Iterable[Line]) -> Iterator[Line]:
    """Turn the lines of a CSV file into tab-separated ones, and leave any others as they are."""
    lines, opening = iter(lines), list[Line]()
    for each in itertools.islice(lines, _LINES_BEFORE_A_ROW):
        opening.append(each)
        if each[1].lstrip('"')[:1].isdigit():
            break
    delimiter = delimiter_of(opening[-1][1]) if opening else None
    whole = itertools.chain(opening, lines)
    return ((n, as_tabbed(line, delimiter)) for n, line in whole) if delimiter else whole


def unquoted(fields: list[str]) -> list[str]:
    """Take off a spreadsheet's quotes, but not those that are part of a word, as in `"Hi"`."""
    quotes_all = fields[0].startswith('"') or all(
        _QUOTED.fullmatch(each) for each in fields if not each.isdecimal()
    )
    return [
        found[1].replace('""', '"')
        if (found := _QUOTED.fullmatch(field)) and (quotes_all or _NEEDS_QUOTES.search(found[1]))
        else field
        for field in fields
    ]
