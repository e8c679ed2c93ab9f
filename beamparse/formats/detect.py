"""Telling a file's format from the weight of its first lines. One odd line never decides."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from beamparse.errors import InputError, warn
from beamparse.formats import brackets, conll09, conllu, documents, markup, parsed, table, vertical
from beamparse.formats.text import Line
from beamparse.trees import limits
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS

_XML = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!(?!(?i:doctype html)|--)|corpus|subcorpus|alpino"
    rb"|s\b[^>]*>\s*<graph|!--.*?-->\s*<(corpus|alpino))",
    re.DOTALL,
)
_EXPORT = re.compile(r"[ \t]*(#FORMAT\s+\d|#BOT\s|#BOS\b)")
_COMMENT = re.compile(r'\s*("?#|%%|\*x\*)')
_METADATA = re.compile(r"#\s*(sent_id\s*=|text\s*=|new(doc|par)\b|global\.columns|$)|\*x\*|%%")
# A bracket within a bracket, or a label alone on its line; not a remark in a text.
_NESTING = re.compile(r"\s*+\(\s*+[^\s()]*+\s*+(\(|$)")
_BRACKETS_ONLY = re.compile(r"\s*+(\)|\([^\s()]++\s++[^\s()]++\s*+\))")
_TAGGED_WORD = re.compile(r"\s*\([A-Z][A-Z$0-9]*\s+[^\s()]*[^\sA-Z()][^\s()]*\s*\)\s*$")
_LEAF = re.compile(r"(?<![^() \t])[^() \t]++[ \t]++([^() \t]++)[ \t]*+\)")
_WORD_ID = re.compile(r"\d+([-.]\d+)?")
_CONLL_2012 = re.compile(r"#begin document|\S+\s+\d+\s+\d+\s+\S+\s+\S+\s+[(\w]*\*\)*\s")

_UNREAD = (
    (r"@(UTF8|Begin)\s*$|@Participants:\t", "CHAT (CHILDES)", "CLAN's FLO writes its utterances"),
    (r"#FORMAT=WebAnno|\s*# *webanno\.", "WebAnno TSV", "export it as CoNLL-U"),
    (r'File type = "ooTextFile', "a TextGrid of Praat", "save its tier as text"),
    (r"\[Script Info\]", "SubStation Alpha (ASS)", "convert it to SRT"),
    (r"\\documentclass\b", "LaTeX", "convert it to text, as pandoc does"),
    (r"\\_sh v\d", "a file of Toolbox", "export its text lines"),
    (r"T\d+\t\S+ \d+ \d+\t", "brat's standoff annotation", "parse the text file beside it"),
)
_HTML = markup.BLOCKS | {"script", "style"}

_LINES_WEIGHED, _LETTERS_WEIGHED, _LINES_OF_CUE = 60, 5000, 7
_LINES_OF_TITLE = 5
_FEWEST_COLUMNS = 6
_CONLL_2008_COLUMNS = 11


def detect_xml(start: bytes) -> str | None:
    start = start.replace(b"\0", b"")  # So that UTF-16 reads as ASCII.
    if b"#vrt " in start[:20] or not _XML.match(start) or b"<html" in start.lower():
        return None
    if vertical.looks_structured(start.decode("utf-8-sig", "replace").splitlines()):
        return None
    return "alpino" if b"<alpino" in start else "tiger"


def needs_whole_sentences(start: bytes) -> bool:
    """Tell whether the bytes begin trees, or UTF-16, neither of which can be read by word."""
    text = start.decode("utf-8-sig", "replace").lstrip()
    is_export = text.startswith(("#", "%%")) and any(map(_EXPORT.match, text.splitlines()))
    is_tree = is_export or re.match(r"\((\S*\s*\(|(ROOT|TOP|S)\s)", text)
    return bool(is_tree or detect_xml(start) or b"\0" in start)


def detect_lines(lines: Iterator[Line], file: str) -> tuple[str, Iterator[Line]]:
    """Return the format, and all the lines again, less any title above a treebank."""
    read = _preview(lines)
    seen = [(number, line.strip("\ufeff\r")) for number, line in read]
    if own := parsed.format_of([line for _, line in seen if line.strip()][: 3 * _LINES_OF_TITLE]):
        return own, itertools.chain(read, lines)
    if names := documents.fields_seen(seen, file):
        raise documents.refusal(names, file, seen[0][0])
    format, first_line = _weighed(seen, file)
    title = [n for n, line in seen if n < first_line and not _is_skipped(line)]
    if title:
        warn(f"{file}:{title[0]}: read as {format} from line {first_line}; this title is left out")
    return format, itertools.chain((each for each in read if each[0] not in title), lines)


def _preview(lines: Iterator[Line]) -> list[Line]:
    """Take enough lines to weigh. A pipe is not kept waiting if its first sentence is a table."""
    taken: list[Line] = []
    rows = others = 0
    for number, line in itertools.islice(lines, limits.SENTENCE_PARTS):
        taken.append((number, line))
        if not _is_skipped(line):
            is_row = _is_row(line)
            rows, others = rows + is_row, others + (not is_row)
        if rows + others == _LINES_WEIGHED or (rows and not others and not line.strip()):
            break
    return taken


def _is_skipped(line: str) -> bool:
    return table.is_boundary(line) or bool(_COMMENT.match(line))


def _weighed(lines: Sequence[Line], file: str) -> tuple[str, int]:
    """Return the format, and the number of the first line that is no title."""
    content = [(n, line) for n, line in lines if not _is_skipped(line) and line.strip(",; \t")]
    texts = [line for _, line in content]
    _refuse_unread(lines, file)
    if any(conllu.PLUS_HEADER.match(line) for _, line in lines):
        return "conllu", 0
    opening = next((number for number, line in lines if _EXPORT.match(line)), None)
    if opening and sum(number < opening for number, _ in content) <= _LINES_OF_TITLE:
        return "export", opening
    if not content:
        return "conllu" if all(_METADATA.match(it) for _, it in lines if it.strip()) else "text", 0
    if 2 * sum(map(bool, map(_CONLL_2012.match, texts))) > len(texts):
        cause = "this is CoNLL-2012 (OntoNotes), which is not read; convert it to brackets first"
        raise InputError(cause, file, content[0][0])
    if (first := _start_of_majority(list(map(_is_row, texts)))) is not None:
        return _table_format(lines, content[first:], file), content[first][0]
    if (first := _start_of_majority(_tree_lines(texts))) is not None:
        leaves = [leaf for line in texts[first:] for leaf in _LEAF.findall(line)]
        indexed = sum(map(bool, map(brackets.INDEXED_LEAF.fullmatch, leaves)))
        return "discbracket" if 2 * indexed > len(leaves) else "bracket", content[first][0]
    is_page = re.search("<html|<!doctype html", "".join(texts[:_LINES_OF_TITLE]).lower())
    if not is_page and vertical.looks_structured([line for _, line in lines]):
        return "vertical", 0
    if texts[0].startswith("WEBVTT") or _has_cues(texts):
        return "subtitles", 0
    if _is_html(texts):
        return "html", 0
    if vertical.looks_tagged(texts):
        warn(f"{file}: read as a word and its tag on each line; for prose, say --from text")
        return "vertical", 0
    if vertical.looks_untagged(texts):
        warn(f"{file}: read as prose; if each line is one token, say --from vertical")
    return "text", 0


def _refuse_unread(lines: Sequence[Line], file: str) -> None:
    for number, line in [each for each in lines if each[1].strip()][:_LINES_OF_TITLE]:
        for opening, name, advice in _UNREAD:
            if re.match(opening, line):
                cause = f"this is {name}, which is not read; {advice}"
                raise InputError(f"{cause}, or say --from text to parse all of it", file, number)


def _has_cues(texts: Sequence[str]) -> bool:
    timed = [
        place for place, line in enumerate(texts) if "-->" in line and markup.TIMING.match(line)
    ]
    return bool(timed) and timed[0] <= _LINES_OF_TITLE and _LINES_OF_CUE * len(timed) >= len(texts)


def _is_html(texts: Sequence[str]) -> bool:
    """A page or a part of one begins with a tag. Prose that only has some is text."""
    start = "\n".join(line[:_LETTERS_WEIGHED] for line in texts).lstrip().lower()
    first = re.match(r"<(!--|!doctype html|\?xml|\w+(?=[\s>/]))", start)
    closed = set(re.findall(r"</(\w+)>", start))
    return bool(first) and bool(closed & _HTML or re.search("<(html|!doctype html|p>)", start))


def _start_of_majority(fits: Sequence[bool]) -> int | None:
    """Find the first line that fits, if at most a title is above it and most lines below fit."""
    if not any(fits):
        return None
    first, count = fits.index(True), sum(fits)
    is_title = first <= min(_LINES_OF_TITLE, 2 * count)
    return first if 2 * count >= len(fits) - (first if is_title else 0) else None


def _tree_lines(texts: Sequence[str]) -> list[bool]:
    if not any(map(_NESTING.match, texts)) or not any(map(_LEAF.search, texts)):
        return [len(texts) > 1 and all(map(_TAGGED_WORD.match, texts))] * len(texts)
    return [bool(_NESTING.match(line) or _BRACKETS_ONLY.match(line)) for line in texts]


def _fields(line: str) -> list[str]:
    line = line.strip("\ufeff\r")
    return table.split_fields(table.as_tabbed(line, table.delimiter_of(line)))


def _is_row(line: str) -> bool:
    fields = _fields(line)
    if len(fields) < _FEWEST_COLUMNS:
        return False
    # A spreadsheet may have put a column of its own in front, which the reader then reports.
    is_numbered = any(map(_WORD_ID.fullmatch, fields[:2]))
    if "\t" in line.strip():
        return is_numbered or fields.count(EMPTY) > 1
    heads = fields[conllu.HEAD : conll09.PHEAD + 1]
    has_head = any(head.isdecimal() or head in table.NO_HEAD_MARKS for head in heads)
    is_filled = len(fields) == len(conllu.COLUMNS) and "".join(heads[:3:2]).isdecimal()
    is_words = not all(map(_WORD_ID.fullmatch, fields[1:3]))
    return is_numbered and has_head and is_words and (EMPTY in fields or is_filled)


def _table_format(lines: Sequence[Line], content: Sequence[Line], file: str) -> str:
    rows = [_fields(line) for _, line in content if _is_row(line)]
    [(width, _)] = Counter(min(len(row), len(conll09.COLUMNS)) for row in rows).most_common(1)
    wide = [row for row in rows if len(row) >= _CONLL_2008_COLUMNS]
    if width >= _CONLL_2008_COLUMNS and all(map(conll09.is_from_2008, wide)):
        return "conll08"
    if width == len(conll09.COLUMNS):
        return "conll09"
    if width != len(conllu.COLUMNS):
        cause = f"expected a CoNLL line of 10, or 12 or more columns, found {width}"
        advice = "a first line `# global.columns = ID FORM ...` can name them"
        advice += "; for text, say --from text"
        raise InputError(f"cannot tell the format: {cause}; {advice}", file, content[0][0])
    whole = [row for row in rows if len(row) == width]
    if any(line.lstrip(' \t"').startswith("#") for _, line in lines) or any(
        not row[conllu.ID].isdecimal() or "=" in row[conllu.MISC] for row in whole
    ):
        return "conllu"
    universal = all(row[conllu.UPOS] in {EMPTY, *UNIVERSAL_TAGS} for row in whole)
    has_projective_head = any(row[conllu.DEPS].isdecimal() for row in whole)
    return "conllu" if universal and not has_projective_head else "conllx"
