"""Telling a file's format from its first lines."""

import itertools
import re
from collections.abc import Iterator

from beamparse.errors import InputError
from beamparse.formats import brackets, conll09, conllu, export, table
from beamparse.formats.text import Line
from beamparse.trees import limits
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS

_XML = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|corpus|subcorpus|alpino|s\b[^>]*>\s*<graph)"
)
# A bracket within a bracket, or a label alone on its line; not a remark in a text.
_TREE_OPENING = re.compile(r"[ \t]*+\([ \t]*+[^ \t()]*+[ \t]*+(\(|$)")
_METADATA = re.compile(r"\*x\*|#\s*([^=]*=|new(doc|par)|$)")
_LEAF = re.compile(r"(?<![^() \t])[^() \t]++[ \t]++([^() \t]++)[ \t]*+\)")


def detect_xml(start: bytes) -> str | None:
    start = start.replace(b"\0", b"")  # So that UTF-16 reads as ASCII.
    if not _XML.match(start):
        return None
    return "alpino" if b"<alpino" in start else "tiger"


def needs_whole_sentences(start: bytes) -> bool:
    """Tell whether the bytes begin trees, or UTF-16, neither of which can be read by word."""
    text = start.decode("utf-8-sig", "replace").lstrip()
    is_export = export.OPENING.match(text) and re.search("#(FORMAT|BOT|BOS)", text)
    is_tree = is_export or re.match(r"\((\S*\s*\(|(ROOT|TOP|S)\s)", text)
    return bool(is_tree or detect_xml(start) or b"\0" in start)


def detect_lines(lines: Iterator[Line], file: str) -> tuple[str, Iterator[Line]]:
    """The format, and all the lines again. Reads no further than the first sentence."""
    lines, preview = itertools.tee(itertools.dropwhile(lambda line: not line[1].strip(), lines))
    preview = itertools.islice(preview, limits.SENTENCE_PARTS)
    comments = []
    for number, line in preview:
        if export.OPENING.match(line):
            return "export", lines
        if line.startswith(("#", "*x*")):
            comments.append(line)
        elif not table.is_boundary(line):
            rest = (line for _, line in preview)
            return _format_from(itertools.chain([line], rest), comments, file, number), lines
    return "conllu" if all(map(_METADATA.match, comments)) else "text", lines


def _format_from(lines: Iterator[str], comments: list[str], file: str, number: int) -> str:
    first = next(lines)
    if _LEAF.fullmatch(first.strip()[1:]) and first.lstrip()[0] == "(":
        # One word under its tag is a tree only in the company of trees.
        lines, ahead = itertools.tee(lines)
        is_tree = next(filter(str.strip, ahead), "").lstrip().startswith("(")
    else:
        is_tree = bool(_TREE_OPENING.match(first))
    if is_tree:
        for line in itertools.chain([first], lines):
            if leaves := _LEAF.findall(line):
                is_indexed = all(map(brackets.INDEXED_LEAF.fullmatch, leaves))
                return "discbracket" if is_indexed else "bracket"
        return "bracket"
    fields = table.split_fields(first)
    if "\t" not in first.strip() and not _is_aligned_conll(fields):
        return "text"
    if not _could_be_conll(fields):
        cause = "cannot tell the format: expected a CoNLL line of 10, or 12 or more columns"
        raise InputError(f"{cause}, found {len(fields)}; for text, say --from text", file, number)
    block = [first, *itertools.takewhile(lambda line: not table.is_boundary(line), lines)]
    return _conll_dialect([*comments, *block], list(map(table.split_fields, block)))


def _is_aligned_conll(fields: list[str]) -> bool:
    heads = fields[conllu.HEAD : conll09.PHEAD + 1]
    has_head = any(head.isdecimal() or head in table.NO_HEAD_MARKS for head in heads)
    is_table = EMPTY in fields or "".join(heads[:3:2]).isdecimal()
    return fields[0] in ("1", "1-2") and _could_be_conll(fields) and has_head and is_table


def _could_be_conll(fields: list[str]) -> bool:
    return len(fields) == len(conllu.COLUMNS) or len(fields) >= len(conll09.COLUMNS)


def _conll_dialect(lines: list[str], rows: list[list[str]]) -> str:
    if len(rows[0]) >= len(conll09.COLUMNS):
        return "conll09"
    if any(line.startswith("#") for line in lines):
        return "conllu"
    whole = [fields for fields in rows if len(fields) == len(conllu.COLUMNS)]
    if any(not fields[conllu.ID].isdecimal() or "=" in fields[conllu.MISC] for fields in whole):
        return "conllu"
    universal = all(fields[conllu.UPOS] in {EMPTY, *UNIVERSAL_TAGS} for fields in whole)
    has_projective_head = any(fields[conllu.DEPS].isdecimal() for fields in whole)
    return "conllu" if universal and not has_projective_head else "conllx"
