"""What the CoNLL formats share: a word a line, and blank lines between sentences.

What a spreadsheet has done to such a table is undone: its quoting, its commas and its padding.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from beamparse.errors import InputError, warn
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import Place
from beamparse.trees import limits
from beamparse.trees.conversion import with_dependencies
from beamparse.trees.dependency import NO_HEAD, DependencyTree, find_fault
from beamparse.trees.sentence import Sentence, Source, source_of
from beamparse.trees.words import EMPTY, Word

SENTENCE_TAG = re.compile(r"</?s(\s[^>]*)?>(\s*<[^>]*>)*\s*$")
TEXT_COMMENT = re.compile(r"# *text *= *\S")
_OPENS_SENTENCE = re.compile(r"# *(text|sent_id) *=")
_CELL_ERROR = re.compile(r"(#(?:REF!|NAME\?|VALUE!|N/A|DIV/0!|NUM!|NULL!|SPILL!|##+))(\t[^\t]*){7}")
_SENTENCE_ID = re.compile(r"# *sent_id *= *(\S+)")
_DATE = re.compile(r"\d+[-./ ]+[A-Za-z]{3}.*|[A-Za-z]{3}-\d+|\d+([-./])\d+\1\d+")
NO_HEAD_MARKS = (EMPTY, "-1")
_BREAK_IN_WORD = "a word holds a tab or a line break, which a CoNLL file cannot"
_EMPTY_FIELD = "a word has an empty field, which a CoNLL file cannot; `_` is no value"
_WORD_COLUMNS = 8  # In every CoNLL format, the first so many hold all of a `Word`.

_FIRST_FIELD = re.compile(r'"?\d+(?:[-.]\d+)?"?([,;])')
_QUOTED = re.compile(r'"((?:[^"]|"")+)"')
_NEEDS_QUOTES = re.compile(r'[",;]')
_FEWEST_DELIMITERS = 9
_LINES_BEFORE_A_ROW = 1000


@dataclass
class Block:
    """The lines of one sentence, while it is being read."""

    file: str
    number: int | None
    first_line: int
    lines: list[str]
    word_rows: list[int]

    def check_ids(self) -> None:
        """A spreadsheet's error in place of an ID would pass for a comment."""
        for row, line in enumerate(self.lines):
            if line[0] == "#" and (found := _CELL_ERROR.match(line)):
                raise self.error(row, f"the ID is {found[1]}, an error of a spreadsheet")

    def error(self, row: int, cause: str) -> InputError:
        return Place(self.file, self.number, self.first_line + row).error(cause)

    def check_number(self, row: int, found: str) -> None:
        """Check that the ID is that of the next word."""
        expected = len(self.word_rows) + 1
        if found != str(expected):
            hint = "; is a blank line missing?" if found == "1" else ""
            hint = "; has a spreadsheet made a date of it?" if _DATE.fullmatch(found) else hint
            is_float = re.fullmatch(rf"{expected}[.,]0+", found)
            hint = "; has a spreadsheet or pandas made a decimal of it?" if is_float else hint
            raise self.error(row, f"expected ID {expected}, found {found[:40]!r}{hint}")
        if expected > limits.WORDS:
            raise self.error(row, limits.TOO_MANY_WORDS)

    def check_filled(self, row: int, fields: list[str], names: tuple[str, ...]) -> None:
        if "" in fields and fields.index("") < len(names):
            raise self.error(row, f"{names[fields.index('')]} is empty; write _ for no value")

    def arcs(self, heads: Sequence[str], labels: Sequence[str]) -> DependencyTree | None:
        if set(heads).issubset(NO_HEAD_MARKS):
            return None
        numbers = []
        for row, head in zip(self.word_rows, heads, strict=True):
            if head.isdecimal() and len(head) < 10:
                numbers.append(int(head))
            elif head in NO_HEAD_MARKS:
                numbers.append(NO_HEAD)
            else:
                raise self.error(row, f"the head {head[:40]!r} is not a word's number")
        return DependencyTree(tuple(numbers), tuple(labels))

    def tree(self, heads: Sequence[str], labels: Sequence[str]) -> DependencyTree | None:
        tree = self.arcs(heads, labels)
        if tree and (fault := find_fault(tree, partial=True)):
            raise self.error(self.word_rows[fault.word - 1], fault.cause)
        return tree

    def sentence(
        self, format: str, found: list[Word], tree: DependencyTree | None, **more: Any
    ) -> Sentence:
        """`more` are further fields of its `Source`."""
        name = next(filter(None, map(_SENTENCE_ID.match, self.lines[: self.word_rows[0]])), None)
        words = tuple(found)
        source = Source(
            self.file,
            format,
            self.number,
            self.first_line,
            self.lines,
            self.word_rows,
            words,
            tree,
            name[1] if name else None,
            **more,
        )
        return Sentence(words, tree, _source=source)


def split_fields(line: str) -> list[str]:
    """Split at tabs, since a field may hold spaces. A line with no tab is split at spaces."""
    if line.lstrip().startswith("#"):
        return [line.lstrip().rstrip("\t")]
    if "\t" not in line:
        return unquoted([line]) if line.startswith('"#') else line.split()
    fields = line.strip("\t ").split("\t")
    fields = [each.strip(" ") or each for each in fields] if " " in line else fields
    return unquoted(fields) if '"' in line else fields


def is_boundary(line: str) -> bool:
    return not line or line.isspace() or (line[0] == "<" and bool(SENTENCE_TAG.match(line)))


def blocks(lines: Iterable[Line], file: str) -> Iterator[Block]:
    """Group lines into sentences. Comments that stand apart belong to the next one."""
    kept: list[str] = []
    count = last_line = 0
    has_words = has_bare_text = False
    for number, line in with_tabs(lines):
        # Nearly every line is a word with nothing to trim, and this loop is much of a fast parse.
        is_plain = " " not in line and '"' not in line and "\t" in line
        if is_plain and line[0].isdigit() and line[-1] != "\t":
            kept.append(line)
            last_line, has_words = number, True
        elif not is_boundary(line):
            if has_bare_text and not has_words and _OPENS_SENTENCE.match(line):
                count += 1
                yield Block(file, count, last_line - len(kept) + 1, kept, [])
                kept, has_bare_text = [], False
            kept.append("\t".join(split_fields(line)))
            last_line, has_words = number, has_words or not kept[-1].startswith("#")
        elif has_words:
            count += 1
            yield Block(file, count, last_line - len(kept) + 1, kept, [])
            kept, has_words, has_bare_text = [], False, False
        else:
            has_bare_text = has_bare_text or any(map(TEXT_COMMENT.match, kept))
        if len(kept) > limits.SENTENCE_PARTS:
            limits.check_parts(len(kept), file, number)
    if has_words or any(map(TEXT_COMMENT.match, kept)):
        yield Block(file, count + 1, last_line - len(kept) + 1, kept, [])
    elif kept and count:
        warn(f"{file}:{last_line}: comments after the last sentence are left out")


def read_table(
    lines: Iterable[Line],
    file: str,
    options: ReadOptions,
    read_block: Callable[[Block, ReadOptions], Sentence],
) -> Iterator[Sentence]:
    def read_checked(block: Block) -> Sentence:
        block.check_ids()
        return read_block(block, options)

    return options.each_sound(blocks(lines, file), read_checked)


def source_rows(sentence: Sentence, format: str) -> tuple[list[list[str]], list[list[str]]]:
    """Return all the rows that a sentence was read from, and those of them that are words.

    Both are empty unless it came from this format and still has as many words.
    """
    source = source_of(sentence)
    if source.format != format or len(source.word_rows) != len(sentence):
        return [], []
    rows = source.rows()
    return rows, [rows[row] for row in source.word_rows]


def arc_fields(sentence: Sentence) -> tuple[list[str], list[str]]:
    """Return the column of heads and the column of labels."""
    tree = with_dependencies(sentence).dependencies
    if tree is None:
        return [EMPTY] * len(sentence), [EMPTY] * len(sentence)
    return head_fields(tree.heads), list(tree.labels)


def head_fields(heads: Iterable[int]) -> list[str]:
    return [EMPTY if head == NO_HEAD else f"{head}" for head in heads]


def join_rows(rows: list[list[str]]) -> str:
    if not all(all(fields[:_WORD_COLUMNS]) for fields in rows):
        raise InputError(_EMPTY_FIELD)
    if any("\t" in field for fields in rows for field in fields[1:]):
        raise InputError(_BREAK_IN_WORD)
    return _joined(list(map("\t".join, rows)))


def join_lines(lines: list[str], word_lines: list[str], columns: int) -> str:
    """Join a sentence's lines, of which `word_lines` are meant to have this many columns."""
    words = "".join(word_lines)
    if words.count("\t") != (columns - 1) * len(word_lines):
        raise InputError(_BREAK_IN_WORD)
    if "\t\t" in words:
        raise InputError(_EMPTY_FIELD)
    return _joined(lines)


def _joined(lines: list[str]) -> str:
    text = "\n".join(lines)
    if text.count("\n") != len(lines) - 1 or "\r" in text:
        raise InputError(_BREAK_IN_WORD)
    return text + "\n\n"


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
