"""What leads from a sentence back to its document: ids, and the document's other fields."""

import functools
import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from beamparse.errors import warn
from beamparse.formats.options import Number
from beamparse.trees.sentence import Sentence, Source, source_of
from beamparse.trees.text import Document, Language

LANGUAGE = re.compile(r"# *lang *= *([\w-]+) *")
NEW_DOCUMENT = re.compile(r"#\s*newdoc\b(?:\s*id\s*=\s*(.*))?")

_COMMENT = re.compile(r"#\s*([^=]+?)\s*= ?(.*)")
_OF_FILE, _OF_DOCUMENT = re.compile(r"#\s*global\."), re.compile(r"#\s*(newdoc\b|meta::)")
_OURS = re.compile(
    r"sent_id|text|new(doc|par)\b.*|lang|rank|score|fallback|confidence|global\..*|meta::.*"
)
_PREFIX = "meta::"
_RANGE = re.compile(r"TokenRange=(\d+):(\d+)|start_char=(\d+)\|end_char=(\d+)")
_NOT_IN_ID = re.compile(r"[\s/]+")


def sentence_id(source: Source, number: Number) -> str:
    name = source.identifier or number
    if source.document and source.document.name and source.format != "conllu":
        return f"{_NOT_IN_ID.sub('_', source.document.name)}:{name}"
    return str(name)


def as_text(value: object) -> str:
    """Write a field's value, which JSON or a program may have given as anything."""
    plain = value if isinstance(value, str) else as_json(value)
    if plain is None or isinstance(plain, str):
        return plain or ""
    return json.dumps(plain, ensure_ascii=False)


def as_json(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def on_one_line(text: str) -> str:
    """Write a JSON string where a comment could not hold the text as it is."""
    if text and text.isprintable() and text == text.strip() and not text.startswith('"'):
        return text
    return json.dumps(text, ensure_ascii=not re.sub(r"[\n\r\t]", "", text).isprintable())


def _off_its_line(text: str) -> str:
    try:
        return str(json.loads(text)) if text.startswith('"') else text
    except ValueError:
        return text


def comments(metadata: Mapping[str, object]) -> list[str]:
    return [f"# {_key(str(key))} = {on_one_line(as_text(it))}" for key, it in metadata.items()]


@functools.lru_cache(1 << 10)
def _key(name: str) -> str:
    """A field must not pass for one of CoNLL-U's own comments."""
    name = " ".join(name.replace("=", "_").split()) or "_"
    return _PREFIX + name if _OURS.fullmatch(name) else name


def with_documents(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Give sentences of CoNLL-U the documents, metadata and offsets that their lines record."""
    name, shared, fields = "", dict[str, object](), None
    for sentence in sentences:
        source = source_of(sentence)
        if source.format != "conllu":
            yield sentence
            continue
        opens, own = False, dict[str, object]()
        for line in source.lines[: source.word_rows[0]]:
            if found := NEW_DOCUMENT.match(line):
                opens, name, shared = True, _off_its_line((found[1] or "").strip()), {}
            elif (found := _COMMENT.fullmatch(line)) and found[1].startswith(_PREFIX):
                shared[found[1].removeprefix(_PREFIX)] = _off_its_line(found[2])
            elif found and not _OURS.fullmatch(found[1]):
                own[found[1]] = _off_its_line(found[2])
        metadata = (source.document and source.document.metadata) or shared | own
        fields = tuple(metadata) if fields is None else fields
        document = Document(name, opens, metadata, fields)
        source = source._replace(document=document, places=source.places or _places(source))
        yield replace(sentence, _source=source)


def languages_in(lines: Iterable[str]) -> list[str]:
    """Return the code of each `# lang` among the comments above a sentence."""
    comments = itertools.takewhile(lambda line: line.startswith("#"), lines)
    return [found[1] for found in map(LANGUAGE.fullmatch, comments) if found]


def with_languages(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Take up `# lang`. The first sentence decides for all, since a table has one header."""
    is_marked = None
    for sentence in sentences:
        source = source_of(sentence)
        codes = languages_in(source.lines)
        is_marked = bool(codes) if is_marked is None else is_marked
        if is_marked:
            language = Language(codes[0] if len(codes) == 1 else "", "")
            yield replace(sentence, _source=source._replace(language=language))
        else:
            yield sentence


def _places(source: Source) -> list[tuple[int, int] | None]:
    """Read our offsets or Stanza's. Words share their token's range, unless they spell it."""
    if not any("TokenRange=" in line or "start_char=" in line for line in source.lines):
        return []
    places: list[tuple[int, int] | None] = []
    rows = [line.split("\t") for line in source.lines if not line.startswith("#")]
    for number, form, *_, misc in rows:
        first, _, last = number.partition("-")
        if first.isdecimal() and int(first) > len(places):
            found = _RANGE.search(misc)
            forms = [word.form for word in source.words[int(first) - 1 : int(last or first)]]
            if not found:
                places += [None] * len(forms)
                continue
            start, end = (int(it) for it in found.groups() if it)
            if "".join(forms) == form and len(form) == end - start:
                places += itertools.pairwise(itertools.accumulate(map(len, forms), initial=start))
            else:
                places += [(start, end)] * len(forms)
    return places


def newdoc_line(name: str) -> str:
    return f"# newdoc id = {on_one_line(name)}"


def with_newdoc(source: Source, document: Document) -> Source:
    """Open a document among the lines of CoNLL-U, which are copied as they stand."""
    is_open = any(map(NEW_DOCUMENT.match, source.lines))
    return source if is_open else _with_comments(source, [newdoc_line(document.name)])


def _with_comments(source: Source, comments: Sequence[str]) -> Source:
    if source.format != "conllu" or not comments:
        return source
    lines, place = list(source.lines), int(source.lines[0].startswith("# global.columns"))
    lines[place:place] = new = [each for each in dict.fromkeys(comments) if each not in lines]
    rows = [row + len(new) for row in source.word_rows]
    return source._replace(lines=lines, word_rows=rows, first_line=source.first_line - len(new))


def only(sentences: Iterable[Sentence], is_kept: Callable[[Sentence], bool]) -> Iterator[Sentence]:
    """Leave sentences out, and hand what they say of their file or document on to the next."""
    of_file, of_document, is_unopened = list[str](), list[str](), False
    for sentence in sentences:
        source = source_of(sentence)
        if source.document and source.document.opens:
            of_document, is_unopened = [], True
        if not is_kept(sentence):
            of_file += filter(_OF_FILE.match, source.lines)
            of_document += filter(_OF_DOCUMENT.match, source.lines)
            continue
        if source.document and is_unopened:
            source = source._replace(document=source.document._replace(opens=True))
        yield replace(sentence, _source=_with_comments(source, of_file + of_document))
        of_file, of_document, is_unopened = [], [], False


def values_for_table(document: Document) -> list[str]:
    metadata = document.metadata or {}
    if strays := metadata.keys() - document.fields:
        cause = "a table has columns only for the fields that the first documents have"
        warn(f"{cause}, so {min(map(str, strays))!r} is left out; --to json keeps all")
    return [as_text(metadata.get(name)) for name in document.fields]
