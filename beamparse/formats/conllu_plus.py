"""CoNLL-U Plus, whose first line names its columns. It is read and written by way of CoNLL-U."""

import re
from collections.abc import Sequence

from beamparse.formats import table
from beamparse.trees.sentence import FurtherColumns
from beamparse.trees.words import EMPTY

HEADER = re.compile(r"\s*#\s*global\.columns\s*=(.*)")


def declared_columns(block: table.Block) -> tuple[str, ...] | None:
    found = HEADER.match(block.lines[0])
    if found and "FORM" not in found[1].split():
        raise block.error(0, "global.columns names no FORM column")
    return tuple(found[1].split()) if found else None


def to_standard(
    block: table.Block, declared: Sequence[str], standard: Sequence[str]
) -> FurtherColumns:
    """Rewrite the block's lines with the standard columns, and return what that leaves out."""
    kept = []
    for row, line in enumerate(block.lines):
        if line.startswith("#"):
            continue
        fields = line.split("\t")
        if len(fields) != len(declared):
            cause = f"global.columns names {len(declared)} columns, but there are {len(fields)}"
            raise block.error(row, cause)
        kept.append(tuple(fields))
        by_name = {"ID": str(len(kept))} | dict(zip(declared, fields, strict=True))
        block.lines[row] = "\t".join(by_name.get(name, EMPTY) for name in standard)
    return FurtherColumns(tuple(declared), tuple(kept))


def from_standard(text: str, further: FurtherColumns, standard: Sequence[str]) -> str:
    """Put a written sentence back into its own columns, with any standard ones it lacked last."""
    names = [*further.names, *(name for name in standard if name not in further.names)]
    lines, rows = text.split("\n"), iter(further.rows)
    for place, line in enumerate(lines):
        if HEADER.match(line) and len(names) > len(further.names):
            lines[place] = f"# global.columns = {' '.join(names)}"
        elif line and not line.startswith("#"):
            by_name = dict(zip(further.names, next(rows), strict=True))
            by_name |= zip(standard, line.split("\t"), strict=True)
            lines[place] = "\t".join(map(by_name.__getitem__, names))
    return "\n".join(lines)
