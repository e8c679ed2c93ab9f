"""Telling a file's format from its first lines."""

import itertools
from collections.abc import Iterator

from beamparse.errors import InputError
from beamparse.formats import conll09, conllu, table
from beamparse.formats.text import Line
from beamparse.trees.sentence import EMPTY, UNIVERSAL_TAGS


def detect(lines: Iterator[Line], file: str) -> tuple[str, Iterator[Line]]:
    """The format, and all the lines again. Reads no further than the first sentence."""
    seen: list[Line] = []
    rows: list[list[str]] = []
    for number, line in lines:
        seen.append((number, line))
        if table.is_boundary(line):
            if rows:
                break
        elif not line.startswith("#"):
            rows.append(table.split_fields(line))
            if len(rows) == 1 and not _could_be_conll(rows[0]):
                cause = "cannot tell the format: expected a CoNLL line of 10, or 12 or more columns"
                raise InputError(f"{cause}, found {len(rows[0])}", file, number)
    return _conll_dialect([line for _, line in seen], rows), itertools.chain(seen, lines)


def _could_be_conll(fields: list[str]) -> bool:
    return len(fields) == len(conllu.COLUMNS) or len(fields) >= len(conll09.COLUMNS)


def _conll_dialect(lines: list[str], rows: list[list[str]]) -> str:
    if rows and len(rows[0]) >= len(conll09.COLUMNS):
        return "conll09"
    if any(line.startswith("#") for line in lines):
        return "conllu"
    whole = [fields for fields in rows if len(fields) == len(conllu.COLUMNS)]
    if any(not fields[conllu.ID].isdecimal() or "=" in fields[conllu.MISC] for fields in whole):
        return "conllu"
    universal = all(fields[conllu.UPOS] in {EMPTY, *UNIVERSAL_TAGS} for fields in whole)
    has_projective_head = any(fields[conllu.DEPS].isdecimal() for fields in whole)
    return "conllu" if universal and not has_projective_head else "conllx"
