"""The NeGra export format (Brants 1997), versions 3 and 4."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import (
    FIRST_PHRASE_NUMBER,
    NO_VALUE,
    Place,
    or_no_value,
    read_each,
    tagged_word,
    tree_to_write,
    warn_of_spaces,
    without_spaces,
)
from beamparse.trees import limits
from beamparse.trees.constituency import ROOT_LABEL, Node, bottom_up
from beamparse.trees.sentence import Sentence, identifier, notes_of
from beamparse.trees.words import single_tags

_FIELD = re.compile(r"[^ \t]+")
_PHRASE = re.compile(r"#([5-9]\d\d|\d{4,})")
_ROOT = "0"


class Row(NamedTuple):
    line: int
    name: str
    lemma: str
    tag: str
    morph: str
    edges: list[tuple[str, str]]
    """The function and parent of the primary edge, and then of each secondary one."""


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return read_each(_sentences(lines, file), file, options, _read_sentence)


def _sentences(
    lines: Iterable[Line], file: str
) -> Iterator[tuple[int, list[tuple[int, list[str]]]]]:
    """Yield each sentence as the fields of its lines from #BOS to #EOS."""
    chunk: list[tuple[int, list[str]]] = []
    in_table = False
    for number, line in lines:
        fields = _fields(line, in_sentence=bool(chunk))
        if not fields:
            continue
        is_word = chunk and len(fields) >= 5 and not fields[-3].isdigit()
        if fields[0] == "#BOS" and not is_word:
            if chunk:
                yield chunk[0][0], chunk
            chunk, in_table = [(number, fields)], False
        elif chunk:
            chunk.append((number, fields))
            limits.check_parts(len(chunk), file, number)
            if fields[0] == "#EOS" and not is_word:
                yield chunk[0][0], chunk
                chunk = []
        elif fields[0] in ("#BOT", "#EOT"):
            in_table = fields[0] == "#BOT"
        elif not in_table and fields[0] != "#FORMAT":
            raise InputError(f"expected #BOS, found {fields[0][:40]!r}", file, number)
    if chunk:
        yield chunk[0][0], chunk
    elif in_table:
        raise InputError("#BOT has no #EOT; for text, say --from text", file, number)


def _fields(line: str, *, in_sentence: bool) -> list[str]:
    fields: list[str] = _FIELD.findall(line)
    if "%%" not in line:
        return fields
    # A word or a lemma may itself be made of percent signs.
    is_word = in_sentence and len(fields) >= 5 and "\t" in line and fields[-1].isdigit()
    for column in range(2 if is_word else 0, len(fields)):
        if fields[column].startswith("%%"):
            return fields[:column]
    return fields


def _read_sentence(
    chunk: list[tuple[int, list[str]]], place: Place, options: ReadOptions
) -> Sentence:
    if chunk[-1][1][0] != "#EOS":
        raise place.error("#BOS has no #EOS")
    rows = [_row(line, fields, place) for line, fields in chunk[1:-1]]
    length = len(rows)
    if length > limits.WORDS + limits.PHRASES:
        raise place.error(f"{limits.TOO_MANY_WORDS}, and {limits.TOO_MANY_PHRASES}")
    # A word may look like a phrase, but phrases come last, once each, and have children.
    parents = {parent for row in rows for _, parent in row.edges}
    while length and _PHRASE.fullmatch(rows[length - 1].name):
        length -= 1
    last = {row.name: position for position, row in enumerate(rows)}
    while length < len(rows) and (
        last[rows[length].name] > length or rows[length].name[1:] not in parents
    ):
        length += 1
    words = [tagged_word(row.name, row.lemma, row.tag, row.morph) for row in rows[:length]]
    root = _tree(rows, length, place) if options.trees else None
    return place.sentence(
        "export3" if len(chunk[1][1]) % 2 else "export",
        words,
        root,
        next(iter(chunk[0][1][1:]), None),
    )


def _row(line: int, fields: list[str], place: Place) -> Row:
    if len(fields) < 5:
        raise place.error(f"expected 5 or more fields, found {len(fields)}", line)
    # Secondary edges come in pairs, so an odd count means version 3, which has no lemma.
    name, lemma, tag, morph, *edges = (
        [fields[0], NO_VALUE, *fields[1:]] if len(fields) % 2 else fields
    )
    return Row(line, name, lemma, tag, morph, list(zip(edges[::2], edges[1::2], strict=True)))


def _tree(rows: list[Row], length: int, place: Place) -> Node:
    nodes = [Node(row.tag, word=word if word < length else None) for word, row in enumerate(rows)]
    phrases = {_ROOT: Node(ROOT_LABEL)}
    for row, node in zip(rows[length:], nodes[length:], strict=True):
        if phrases.setdefault(row.name[1:], node) is not node:
            raise place.error(f"there are two phrases {row.name}", row.line)
    for row, node in zip(rows, nodes, strict=True):
        for _, parent in row.edges:
            if not parent.isdecimal():
                cause = "a row ends with the number of a parent, and a comment begins with %%"
                raise place.error(f"{cause}; this one has {row.edges[-1][1][:40]!r}", row.line)
            if parent not in phrases:
                raise place.error(f"there is no phrase #{parent[:40]}", row.line)
        (node.function, parent), *secondary = row.edges
        phrases[parent].children.append(node)
        node.secondary = [(function, phrases[parent]) for function, parent in secondary]
    reached = set(bottom_up(phrases[_ROOT]))
    for row, node in zip(rows[length:], nodes[length:], strict=True):
        if node not in reached:
            raise place.error(f"{row.name} is on or under a cycle of phrases", row.line)
    return phrases[_ROOT]


def write(sentence: Sentence, number: Number, *, version: int) -> str:
    warn_of_spaces(sentence)
    tree, length = tree_to_write(sentence), len(sentence)
    names = {length + each: str(FIRST_PHRASE_NUMBER + each) for each in range(len(tree.phrases))}
    names[len(tree.functions) - 1] = _ROOT
    rows = [
        [word.form, *map(or_no_value, (word.lemma, tag, word.feats))]
        for word, tag in zip(sentence.words, single_tags(sentence.words), strict=True)
    ]
    for node, phrase in enumerate(tree.phrases[:-1], length):
        rows.append([f"#{names[node]}", NO_VALUE, phrase.label, NO_VALUE])
    for node, phrase in enumerate(tree.phrases, length):
        for child in phrase.children:
            rows[child] += tree.functions[child], names[node]
    for child, function, parent in tree.secondary_edges:
        if child < len(rows):
            rows[child] += function, names[parent]
    lines = [
        "\t".join(map(without_spaces, row if version == 4 else [row[0], *row[2:]])) for row in rows
    ]
    name = without_spaces(identifier(sentence, number))
    notes = notes_of(sentence)
    comment = f" %% {'; '.join(notes.comments())}" if notes else ""
    return "\n".join([f"#BOS {name}{comment}", *lines, f"#EOS {name}\n"])
