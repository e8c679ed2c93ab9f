"""What the CoNLL formats share: a word a line, and blank lines between sentences."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from beamparse import limits
from beamparse.errors import InputError
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import Place
from beamparse.trees.conversion import with_dependencies
from beamparse.trees.dependency import NO_HEAD, DependencyTree, find_fault
from beamparse.trees.sentence import EMPTY, Sentence, Source, Word

SENTENCE_TAG = re.compile(r"</?s(\s[^>]*)?>(\s*<[^>]*>)*\s*$")
_SENTENCE_ID = re.compile(r"# *sent_id *= *(\S+)")
NO_HEAD_MARKS = (EMPTY, "-1")


@dataclass
class Block:
    """The lines of one sentence, while it is being read."""

    file: str
    number: int
    first_line: int
    rows: list[list[str]]
    word_rows: list[int] = field(default_factory=list)

    def error(self, row: int, cause: str) -> InputError:
        return Place(self.file, self.number, self.first_line + row).error(cause)

    def add_word(self, row: int) -> None:
        found, expected = self.rows[row][0], len(self.word_rows) + 1
        if found != str(expected):
            hint = "; is a blank line missing?" if found == "1" else ""
            raise self.error(row, f"expected ID {expected}, found {found[:40]!r}{hint}")
        if expected > limits.WORDS:
            raise self.error(row, limits.TOO_MANY_WORDS)
        self.word_rows.append(row)

    def check_filled(self, row: int, names: tuple[str, ...]) -> None:
        fields = self.rows[row]
        if "" in fields and fields.index("") < len(names):
            raise self.error(row, f"{names[fields.index('')]} is empty; write _ for no value")

    def word_fields(self) -> list[list[str]]:
        return [self.rows[row] for row in self.word_rows]

    def arcs(self, head_column: int, label_column: int) -> DependencyTree | None:
        heads = []
        for row in self.word_rows:
            head = self.rows[row][head_column]
            if head in NO_HEAD_MARKS:
                heads.append(NO_HEAD)
            elif head.isdecimal() and len(head) < 10:
                heads.append(int(head))
            else:
                raise self.error(row, f"the head {head[:40]!r} is not a word's number")
        if heads.count(NO_HEAD) == len(heads):
            return None
        labels = tuple(fields[label_column] for fields in self.word_fields())
        return DependencyTree(tuple(heads), labels)

    def tree(self, head_column: int, label_column: int) -> DependencyTree | None:
        tree = self.arcs(head_column, label_column)
        if tree and (fault := find_fault(tree, partial=True)):
            raise self.error(self.word_rows[fault.word - 1], fault.cause)
        return tree

    def sentence(self, format: str, words: list[Word], tree: DependencyTree | None) -> Sentence:
        comments = (_SENTENCE_ID.match(fields[0]) for fields in self.rows[: self.word_rows[0]])
        name = next((found[1] for found in comments if found), None)
        source = Source(
            self.file, format, self.number, self.first_line, self.rows, self.word_rows, tree, name
        )
        return Sentence(tuple(words), tree, _source=source)


def split_fields(line: str) -> list[str]:
    """Tabs separate fields, since a field may hold spaces; a line with no tab is aligned."""
    if line.startswith("#"):
        return [line.rstrip("\t")]
    if "\t" not in line:
        return line.split()
    fields = line.rstrip("\t ").split("\t")
    return [each.strip(" ") or each for each in fields] if " " in line else fields


def is_comment(fields: list[str]) -> bool:
    return fields[0].startswith("#")


def is_boundary(line: str) -> bool:
    return not line or line.isspace() or (line[0] == "<" and bool(SENTENCE_TAG.match(line)))


def blocks(lines: Iterable[Line], file: str) -> Iterator[Block]:
    """Comments that stand apart belong to the sentence after them."""
    rows: list[list[str]] = []
    count = last_line = 0
    has_words = False
    for number, line in lines:
        if not is_boundary(line):
            rows.append(split_fields(line))
            last_line, has_words = number, has_words or line[0] != "#"
            if len(rows) > limits.SENTENCE_PARTS:
                limits.check_parts(len(rows), file, number)
        elif has_words:
            count += 1
            yield Block(file, count, last_line - len(rows) + 1, rows)
            rows, has_words = [], False
    if has_words:
        yield Block(file, count + 1, last_line - len(rows) + 1, rows)


def read_table(
    lines: Iterable[Line],
    file: str,
    options: ReadOptions,
    read_block: Callable[[Block, ReadOptions], Sentence],
) -> Iterator[Sentence]:
    return options.each_sound(blocks(lines, file), lambda block: read_block(block, options))


def source_rows(sentence: Sentence, *formats: str) -> tuple[list[list[str]], list[list[str]]]:
    """A copy of all the rows a sentence was read from, and those of them that are words.

    Both are empty unless it came from one of `formats` and still has as many words.
    """
    source = sentence._source
    if source is None or source.format not in formats or len(source.word_rows) != len(sentence):
        return [], []
    rows = [fields.copy() for fields in source.rows]
    return rows, [rows[row] for row in source.word_rows]


def arc_fields(sentence: Sentence) -> list[tuple[str, str]]:
    tree = with_dependencies(sentence).dependencies
    if tree is None:
        return [(EMPTY, EMPTY)] * len(sentence)
    return [
        (EMPTY if head == NO_HEAD else str(head), label)
        for head, label in zip(tree.heads, tree.labels, strict=True)
    ]


def join_rows(rows: list[list[str]]) -> str:
    text = "\n".join(map("\t".join, rows))
    tabs = sum(len(fields) - 1 + fields[0].count("\t") for fields in rows)
    if text.count("\t") != tabs or text.count("\n") != len(rows) - 1 or "\r" in text:
        raise InputError("a word holds a tab or a line break, which a CoNLL file cannot")
    return text + "\n\n"
