"""Reading our own JSON, tables and VRT again, by way of the lines that CoNLL-U would have."""

import html
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from beamparse.errors import InputError
from beamparse.formats import conllu, metadata, tables
from beamparse.formats.documents import records_in
from beamparse.formats.options import ReadOptions, raise_error
from beamparse.formats.spreadsheets import rows_in, unmarked
from beamparse.formats.text import Line
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.text import Document
from beamparse.trees.words import EMPTY

Token = Mapping[str, Any]

_ELEMENT = re.compile(r"<(/?)(text|s)\b([^>]*)>")
_ATTRIBUTE = re.compile(r'([\w-]+)="([^"]*)"')
_TOKENS = re.compile(r'"tokens": ?\[\s*\{(?=[^{}]*"form":)[^{}]*"deprel":')
_KEYS = *tables.TOKEN_KEYS[:-2], "deps"


class _Found(NamedTuple):
    line: int
    tokens: Sequence[Token]
    doc_id: str | None
    sent_id: str | None
    fields: Mapping[str, object]
    text: str | None = None
    language: str | None = None


def format_of(lines: Sequence[str]) -> str | None:
    """Name the format of ours that begins with these lines, even if it was saved anew."""
    for line in lines:
        if line.startswith(tables.VRT_HEADER + "word lemma upos xpos feats id head"):
            return "vrt"
        names = map(tables.usual_name, re.split(r"[\t,;|]", line[:1000]))
        if {"doc_id", "sent_id", "lemma"} <= set(names):
            return None if line.lstrip().startswith(("{", "#")) else "csv"
    start = "\n".join(lines)
    is_ours = re.search(r"^[\s\[]*\{", start, re.MULTILINE) and _TOKENS.search(start)
    return "json" if is_ours else None


def read_json(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    def found() -> Iterator[_Found]:
        for line, _, it in records_in(iter(lines), file, None)[1]:
            tokens, fields = it.get("tokens"), it.get("metadata") or {}
            if not (
                isinstance(tokens, list)
                and all(isinstance(each, dict) for each in [*tokens, fields])
            ):
                raise InputError("expected a sentence with a list of `tokens`", file, line)
            name = it.get("doc_id") or it.get("document")
            yield _Found(
                line, tokens, name, it.get("sent_id"), fields, it.get("text"), it.get("lang")
            )

    return _sentences(found(), file, options)


def read_table(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    rows = rows_in(lines, file, "sent_id")
    header = next(rows, None)
    names = [tables.usual_name(unmarked(it)) for it in header.cells] if header else []
    if header and (missing := [it for it in tables.COLUMNS[:-2] if it not in names]):
        raise InputError(f"a table of words needs the column {missing[0]!r}", file, header.line)
    others = [it for it in names if it not in (*tables.COLUMNS, *tables.OPTIONAL, "")]
    words = ((row.line, dict(zip(names, map(unmarked, row.cells), strict=True))) for row in rows)

    def found() -> Iterator[_Found]:
        for ids, group in itertools.groupby(words, lambda it: (it[1]["doc_id"], it[1]["sent_id"])):
            [line, *_], tokens = zip(*group, strict=True)
            fields = {tables.field_of(name): tokens[0][name] for name in others}
            yield _Found(line, tokens, *ids, fields, None, tokens[0].get("lang"))

    return _sentences(found(), file, options)


def read_vrt(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    def found() -> Iterator[_Found]:
        keys, start, tokens = list(tables.VRT_KEYS), 0, list[Token]()
        attributes: dict[str, dict[str, str]] = {"text": {}, "s": {}}
        for number, line in ((number, it.rstrip("\r")) for number, it in lines if it.strip()):
            if line.startswith(tables.VRT_HEADER):
                keys = ["form", *line.removeprefix(tables.VRT_HEADER).split()[1:-1]]
            elif (tag := _ELEMENT.match(line)) and not tag[1]:
                pairs = _ATTRIBUTE.findall(tag[3])
                attributes[tag[2]] = {key: html.unescape(value) for key, value in pairs}
            elif tag and tokens:
                own, fields = attributes["s"], attributes["text"].copy()
                name = fields.pop("id", "text")
                name = "" if name == "text" else name
                fields = {tables.field_of(key): value for key, value in fields.items()}
                yield _Found(start, tokens, name, own.get("id"), fields, None, own.get("lang"))
                tokens = []
            elif not line.startswith("<"):
                if len(values := line.split("\t")) != len(keys):
                    raise InputError(
                        f"expected {len(keys)} columns, found {len(values)}", file, number
                    )
                start = start if tokens else number
                tokens.append(dict(zip(keys, map(html.unescape, values), strict=True)))
        if tokens:
            raise InputError("the file ends inside this sentence", file, start)

    return _sentences(found(), file, options)


def _sentences(found: Iterable[_Found], file: str, options: ReadOptions) -> Iterator[Sentence]:
    name, strict = None, replace(options, format="conllu", on_error=raise_error)
    fields: tuple[str, ...] = ()

    def read(numbered: tuple[int, _Found]) -> Sentence:
        nonlocal name, fields
        number, each = numbered
        fields = tuple(each.fields) if number == 1 else fields
        places = [_place(token, file, each.line) for token in each.tokens]
        opens, name = bool(each.doc_id) and each.doc_id != name, each.doc_id
        lines = [metadata.newdoc_line(str(name))] if opens else []
        words, text = _word_lines(each, places)
        lines += [
            f"# sent_id = {' '.join(str(each.sent_id or number).split())}",
            f"# text = {text}",
        ]
        lines += [f"# lang = {each.language}"] if each.language else []
        lines += [*metadata.comments(each.fields), *words]
        try:
            [sentence] = conllu.read(enumerate(lines, 1), file, strict)
        except (InputError, ValueError) as error:
            cause = re.sub(
                r"^sentence 1: ", "", getattr(error, "cause", "a word holds a line break")
            )
            raise InputError(f"sentence {number}: {cause}", file, each.line) from None
        document = Document(str(name or ""), opens, each.fields, fields)
        source = source_of(sentence)._replace(
            number=number,
            first_line=each.line,
            places=places,
            document=document,
            has_made_lines=True,
        )
        return replace(sentence, _source=source)

    return options.each_sound(enumerate(found, 1), read)


def _place(token: Token, file: str, line: int) -> tuple[int, int] | None:
    if token.get("start") in (None, "", EMPTY):
        return None
    try:
        return int(float(token["start"])), int(float(token["end"]))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("`start` and `end` must be numbers", file, line) from None


def _word_lines(found: _Found, places: Sequence[tuple[int, int] | None]) -> tuple[list[str], str]:
    """Return the lines and their text. Words with one range are a token, if the text says which."""
    lines, text, first = list[str](), "", places[0][0] if places and places[0] else 0
    pairs = zip(found.tokens, places, itertools.count(1), strict=False)
    for _, group in itertools.groupby(pairs, lambda it: it[1] or it[2]):
        tokens, (place, *_), numbers = zip(*group, strict=True)
        after = places[numbers[-1]] if numbers[-1] < len(places) else None
        is_joined = place and after and place[1] == after[0]
        rows = [[_field(token.get(key)) for key in _KEYS] + [EMPTY] for token in tokens]
        form = " ".join(row[1] for row in rows)
        if (
            len(rows) > 1
            and place
            and (written := str(found.text or "")[place[0] - first : place[1] - first])
        ):
            form = " ".join(written.split()) or form
            rows.insert(0, [f"{numbers[0]}-{numbers[-1]}", form, *[EMPTY] * 8])
        rows[0 if len(rows) > len(tokens) else -1][-1] = "SpaceAfter=No" if is_joined else EMPTY
        lines += map("\t".join, rows)
        text += form if is_joined else f"{form} "
    return lines, " ".join(
        text.split() if places and places[0] else str(found.text or text).split()
    )


def _field(value: object) -> str:
    return EMPTY if value in (None, "") else str(value)
