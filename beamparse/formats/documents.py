"""Documents with ids and fields, from CSV, TSV or JSON lines."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from beamparse.errors import InputError, warn
from beamparse.formats.metadata import as_text
from beamparse.formats.options import ReadOptions
from beamparse.formats.passages import passages_of_document
from beamparse.formats.spreadsheets import SEPARATORS, cells_of, plain_name, rows_in
from beamparse.formats.text import Line, plain_suffix
from beamparse.trees.text import Document, Passage

_RECORDS_FOR_FIELDS, _RECORDS_JUDGED = 1000, 20
# Memory must stay flat, so a repeat is found only among this many ids.
_IDS_REMEMBERED = 50_000
_NAME = re.compile(r"|[^\W\d][\w .:/()%#?-]{0,40}")
_QUESTION = re.compile(r"(\d[\d.)]* )?[^\w#]?[^\W\d]")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_WORDS_OF_TEXT, _WORDS_OF_NAME = 3, 3


class Record(NamedTuple):
    line: int
    number: int
    fields: dict[str, Any]


def read(lines: Iterator[Line], file: str, options: ReadOptions) -> Iterator[Passage]:
    """A document without an id is named by its row, counted from 1."""
    names, records = records_in(lines, file, options.text_field)
    if not names:
        warn(f"{file}: there are no documents")
        return
    text_field = _field(options.text_field or "", names, file)
    id_field = options.id_field and _field(options.id_field, names, file)
    others = tuple(name for name in names if name not in (text_field, id_field))
    empty, first_empty, seen, has_repeats = 0, 0, set[str](), False
    for line, number, fields in records:
        name = as_text(fields.get(id_field)).strip() if id_field else f"{options.prefix}{number}"
        if not name:
            name = f"row-{number}"
            warn(f"{file}: a document with no id is named by its row, as in row-1")
        elif id_field and not has_repeats:
            if has_repeats := name in seen:
                warn(f"{file}:{line}: an earlier document has the id {name!r} too")
            elif len(seen) < _IDS_REMEMBERED:
                seen.add(name)
        text = fields.pop(text_field, None)
        fields.pop(id_field or "", None)
        if isinstance(text, list | dict):
            advice = '; pandas must save with orient="records"' if isinstance(text, dict) else ""
            raise InputError(f"the field {text_field!r} is no string{advice}", file, line)
        document, is_empty = Document(name, True, fields, others), True
        for passage in passages_of_document(as_text(text), file, line, document, options.format):
            is_empty = False
            yield passage
        empty, first_empty = empty + is_empty, first_empty if empty else line
    if empty:
        others_too = f"; {empty:,} documents in all have none" if empty > 1 else ""
        warn(f"{file}:{first_empty}: this document has no text, and gives no sentence{others_too}")


def _field(wanted: str, names: Sequence[str], file: str) -> str:
    found = [it for it in names if it == wanted]
    found = found or [it for it in names if plain_name(it) == plain_name(wanted)]
    if len(found) != 1:
        count = "several fields" if found else "no field"
        raise InputError(f"it has {count} {wanted!r}; the fields are {_listed(names)}", file)
    return found[0]


def records_in(
    lines: Iterator[Line], file: str, wanted: str | None
) -> tuple[list[str], Iterator[Record]]:
    """Return the names of the fields, and the records."""
    lines = itertools.dropwhile(lambda each: not each[1].lstrip("\ufeff").strip(), lines)
    first = [(number, line.lstrip("\ufeff")) for number, line in itertools.islice(lines, 1)]
    lines = itertools.chain(first, lines)
    if first and re.match(r'\s*(\{\s*["}]|\[\s*(\{|$)|\{\s*$)', first[0][1]):
        records = _json_records(lines, file, is_lines=_is_object(first[0][1]))
        some = list(itertools.islice(records, _RECORDS_FOR_FIELDS))
        names = list(dict.fromkeys(name for record in some for name in record.fields))
        return names, itertools.chain(some, records)
    rows = rows_in(lines, file, wanted)
    header = next(rows, None)
    names = _distinct(header.cells) if header else []
    # Spreadsheets leave columns without a name, which are fields only where they hold something.
    unnamed = [
        it
        for it, cell in zip(names, header.cells if header else (), strict=True)
        if not cell.strip()
    ]

    def fields(cells: list[str]) -> dict[str, Any]:
        found = dict(zip(names, cells, strict=True))
        for name in unnamed:
            if not found[name]:
                del found[name]
        return found

    found = (Record(row.line, row.number, fields(row.cells)) for row in rows)
    some = list(itertools.islice(found, _RECORDS_FOR_FIELDS if unnamed else 0))
    kept = [it for it in names if it not in unnamed or any(it in each.fields for each in some)]
    return kept, itertools.chain(some, found)


def _distinct(cells: Sequence[str]) -> list[str]:
    names: list[str] = []
    for place, cell in enumerate(cells, 1):
        name = cell.strip() or f"column{place}"
        names.append(f"{name}.{place}" if name in names else name)
    return names


def _json_records(lines: Iterable[Line], file: str, *, is_lines: bool) -> Iterator[Record]:
    """One JSON array is read too, though it has to fit in memory."""
    if not is_lines:
        whole = list(lines)
        lines = [(whole[0][0], "\n".join(text for _, text in whole))]
    count = itertools.count(1)
    for number, text in lines:
        if not text.strip():
            continue
        try:
            value = json.loads(text.lstrip("\ufeff"))
            if _SURROGATE.search(text):
                json.dumps(value, ensure_ascii=False).encode()
        except UnicodeError:
            raise InputError("a string holds half of a surrogate pair", file, number) from None
        except (ValueError, RecursionError) as error:
            line = number + getattr(error, "lineno", 1) - 1
            raise InputError(
                f"not valid JSON: {getattr(error, 'msg', error)}", file, line
            ) from None
        for each in value if isinstance(value, list) and not is_lines else [value]:
            if not isinstance(each, dict):
                raise InputError("expected a JSON object with fields", file, number)
            yield Record(number, next(count), each)


def _is_object(line: str) -> bool:
    return line.lstrip().startswith("{") and line.rstrip().endswith("}")


def fields_seen(lines: Sequence[Line], file: str) -> list[str]:
    """Return the names of the fields if these first lines are of documents, and not prose."""
    texts = [text for _, text in lines if text.strip(" \t\r;,")]
    if not texts:
        return []
    # A remark or the fence of a code block may stand above the first object.
    for start in range(2):
        text = "\n".join(texts[start:]).lstrip("[ \t\n")
        if re.match(r'\{\s*"[^"]*"\s*:', text) and (not start or texts[0][0] in "`/#"):
            try:
                return list(json.JSONDecoder().raw_decode(text)[0])
            except (ValueError, RecursionError):
                return []
    is_named = plain_suffix(file) in (".csv", ".tsv")
    for start in range(min(len(texts), 4 if is_named else 1)):
        separator = max(SEPARATORS, key=lambda it: len(cells_of(texts[start], it)))
        if _is_table(texts[start:], separator, is_named=is_named, is_first=not start):
            return [name for name in cells_of(texts[start], separator) if name]
    return []


def _is_table(texts: Sequence[str], separator: str, *, is_named: bool, is_first: bool) -> bool:
    """A table has short names over rows of as many cells, of which some are running text."""
    header = cells_of(texts[0], separator)
    are_names = all(_NAME.fullmatch(it) and len(it.split()) <= _WORDS_OF_NAME for it in header)
    # The columns of a survey are named by its questions.
    if is_named and is_first and len(header) > 1:
        are_names |= all(_QUESTION.match(it) for it in header if it)
    is_prose = f"{separator} " in texts[0] or texts[0].rstrip().endswith((".", ":"))
    if not are_names or 2 * sum(map(bool, header)) < len(header) or (is_prose and not is_named):
        return False
    if len(header) == 1 and not (is_named and is_first and re.fullmatch(r"\w+", header[0])):
        return False
    lines = (f"{text}\n" for text in texts[1:])
    quote = None if separator == "\t" and '\t"' not in "".join(texts) else '"'
    try:
        rows = list(
            itertools.islice(
                csv.reader(lines, delimiter=separator, quotechar=quote), _RECORDS_JUDGED
            )
        )
    except csv.Error:
        return is_named
    fitting = [row for row in rows if len(row) == len(header)]
    cells = [cell for row in fitting for cell in row if not cell.startswith("#")]
    has_text = any(
        len(it.split()) >= (2 if is_named else _WORDS_OF_TEXT)
        or (len(it) > 20 and not it.isascii())
        for it in cells
    )
    return has_text and 2 * len(fitting) > len(rows)


def refusal(names: Sequence[str], file: str, line: int) -> InputError:
    cause = f"these are documents with the fields {_listed(names)}"
    advice = "name the one to parse with --text-field, or say --from text to parse all of it"
    return InputError(f"{cause}; {advice}", file, line)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))
