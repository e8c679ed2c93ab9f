"""Vertical text: a word on each line, perhaps with its tag, and blank lines between sentences.

Columns after the tag, such as the chunks and names of CoNLL-2003, are not read.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from beamparse.formats import table
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import Place, read_each
from beamparse.trees import limits
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word

_STRUCTURE = re.compile(r"-DOCSTART-|</?(doc|p|text|g)\b[^>]*>\s*$")
_TAG = re.compile(r"[A-Z][A-Z0-9$|+:._-]*|[^\w\s]{1,2}|-[A-Z]+-|\$\W")
_MOST_COLUMNS = 5
_FEWEST_WORDS = 8
_CLEAR_MAJORITY = 0.8


def looks_tagged(lines: Sequence[str]) -> bool:
    rows = [_fields(line) for line in lines if not _STRUCTURE.match(line)]
    if len(rows) < 2:
        return False
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    tagged = [row for row in rows if len(row) == width > 1 and _TAG.fullmatch(row[1])]
    is_mixed_case = any(not row[0].isupper() and row[1][1:].isalpha() for row in tagged)
    return width <= _MOST_COLUMNS and is_mixed_case and len(tagged) >= _CLEAR_MAJORITY * len(rows)


def looks_untagged(lines: Sequence[str]) -> bool:
    """Tell whether lines are single words. Text without spaces has long lines, and is not."""
    words = sum(len(line.split()) == 1 and len(line) < 20 for line in lines)
    return words >= max(_FEWEST_WORDS, _CLEAR_MAJORITY * len(lines))


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return read_each(_sentences(lines, file), file, options, _read_sentence)


def _fields(line: str) -> list[str]:
    return [each.strip() for each in line.strip().split("\t")] if "\t" in line else line.split()


def _sentences(lines: Iterable[Line], file: str) -> Iterator[tuple[int, list[list[str]]]]:
    rows: list[list[str]] = []
    first = 0
    for number, line in lines:
        if not table.is_boundary(line) and not _STRUCTURE.match(line):
            first = first if rows else number
            rows.append(_fields(line))
            limits.check_parts(len(rows), file, number)
        elif rows and not line.startswith("<g"):
            yield first, rows
            rows = []
    if rows:
        yield first, rows


def _read_sentence(rows: list[list[str]], place: Place, options: ReadOptions) -> Sentence:
    tags = [row[1] if row[1:] and row[1] else EMPTY for row in rows]
    column = "upos" if UNIVERSAL_TAGS.issuperset(set(tags) - {EMPTY}) else "xpos"
    words = [Word(row[0], **{column: tag}) for row, tag in zip(rows, tags, strict=True)]
    return place.sentence("vertical", words, None)


def write(sentence: Sentence, number: Number) -> str:
    return table.join_rows([[word.form] for word in sentence.words])
