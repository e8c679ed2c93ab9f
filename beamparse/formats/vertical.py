"""Vertical text: a word on each line, perhaps with its tag, and blank lines between sentences.

Columns after the tag, such as the chunks and names of CoNLL-2003, are not read.
"""

import html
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

_INSIDE = r"""(?:"[^"\t]*+"|[^\t<>])*+"""
_STRUCTURE = re.compile(
    rf"-DOCSTART-|\s*(<(/?[^\W\d][\w:.-]*+(\s{_INSIDE})?/?|[?!]{_INSIDE})>\s*+)++$"
)
# A word may also stand within an element of its own.
_WRAPPED = re.compile(r"^\s*<(w|tok|token|c|pc)\b[^<>]*>([^<>]+)</\1>")
_ELEMENT = re.compile(r"<(/?)([\w:.-]+)")
_SENTENCES = "s", "sentence", "sent"
# Outside a sentence's own element, these end one. Any other stands within it, as a name does.
_BLOCKS = {"corpus", "doc", "text", "body", "div", "p", "head", "title", "u", "sp", "item", "cell"}
_STOP_TAGS, _STOPS, _CLOSERS = (".", "$.", "PUNCT", "FS"), (".", "?", "!"), ("''", ")", "\u201d")
_LONGEST_UNCUT, _MOST_STOPS = 1000, 2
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


def looks_structured(lines: Sequence[str]) -> bool:
    """Tell whether XML tags stand on lines of their own, between lines that are single words."""
    others = [
        _WRAPPED.sub(r"\2", line) for line in lines if line.strip() and not _STRUCTURE.match(line)
    ]
    words = [it for it in others if not re.search(r"\s|<\w", it.strip().partition("\t")[0].strip())]
    is_tagged = any("\t" in it.strip() for it in words)
    has_words = len(words) >= max(1 if is_tagged else 2, _CLEAR_MAJORITY * len(others))
    has_sentences = any(map(table.SENTENCE_TAG.match, lines))
    tags = any(line.lstrip()[:1] == "<" and _STRUCTURE.match(line) for line in lines)
    return tags and has_words and (is_tagged or has_sentences or looks_untagged(others))


def looks_untagged(lines: Sequence[str]) -> bool:
    """Tell whether lines are single words. Text without spaces has long lines, and is not."""
    words = sum(len(line.split()) == 1 and len(line) < 20 for line in lines)
    return words >= max(_FEWEST_WORDS, _CLEAR_MAJORITY * len(lines))


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return read_each(_sentences(lines, file), file, options, _read_sentence)


def _fields(line: str) -> list[str]:
    return [each.strip() for each in line.strip().split("\t")] if "\t" in line else line.split()


def _sentences(lines: Iterable[Line], file: str) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield each sentence's rows. Where nothing else parts sentences, their stops do."""
    rows: list[tuple[int, list[str]]] = []
    is_xml = in_sentence = has_blanks = after_blank = False
    for number, line in lines:
        if _STRUCTURE.match(line):
            is_xml |= "<" in line
            for slash, name in _ELEMENT.findall(line.lower().replace("-docstart-", "<doc")):
                if name in _SENTENCES or (name in _BLOCKS and not in_sentence):
                    yield from _cut(rows, at_stops=_is_unparted(rows, in_sentence, has_blanks))
                    rows, in_sentence = [], name in _SENTENCES and not slash
        elif not line.strip():
            after_blank = bool(rows)
        else:
            if after_blank and rows and not in_sentence:
                yield from _cut(rows, at_stops=_is_unparted(rows, in_sentence, True))
                rows, has_blanks = [], True
            fields, after_blank = _fields(_WRAPPED.sub(r"\2", line) if is_xml else line), False
            rows.append((number, [_unescaped(fields[0]), *fields[1:]] if is_xml else fields))
            if len(rows) % (2 * _LONGEST_UNCUT) == 0 and not in_sentence:
                *whole, (_, last) = _cut(rows, at_stops=True)
                yield from whole
                rows = rows[-len(last) :]
            limits.check_parts(len(rows), file, number)
    yield from _cut(rows, at_stops=_is_unparted(rows, in_sentence, has_blanks))


def _is_unparted(rows: list[tuple[int, list[str]]], in_sentence: bool, has_blanks: bool) -> bool:
    """Blank lines with many stops between them part documents, and not sentences."""
    stops = sum(fields[1:2] == ["SENT"] for _, fields in rows)
    return not in_sentence and (not has_blanks or stops > _MOST_STOPS or len(rows) > _LONGEST_UNCUT)


def _unescaped(form: str) -> str:
    return html.unescape(form) if ";" in form else form


def _cut(
    rows: list[tuple[int, list[str]]], *, at_stops: bool
) -> Iterator[tuple[int, list[list[str]]]]:
    start, has_stopped = 0, False
    for place, (_, (form, *tags)) in enumerate(rows) if at_stops else ():
        is_stop = tags[:1] == ["SENT"] or (form in _STOPS and any(it in _STOP_TAGS for it in tags))
        if has_stopped and not is_stop and form not in _CLOSERS and tags[:1] != ["''"]:
            yield rows[start][0], [fields for _, fields in rows[start:place]]
            start, has_stopped = place, False
        has_stopped |= is_stop
    if rows:
        yield rows[start][0], [fields for _, fields in rows[start:]]


def _read_sentence(rows: list[list[str]], place: Place, options: ReadOptions) -> Sentence:
    tags = [row[1] if row[1:] and row[1] else EMPTY for row in rows]
    column = "upos" if UNIVERSAL_TAGS.issuperset(set(tags) - {EMPTY}) else "xpos"
    words = [Word(row[0], **{column: tag}) for row, tag in zip(rows, tags, strict=True)]
    return place.sentence("vertical", words, None)


def write(sentence: Sentence, number: Number) -> str:
    return table.join_rows([[word.form] for word in sentence.words])
