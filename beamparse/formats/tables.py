"""A row for each word: CSV, TSV, and the vertical format of the Corpus Workbench."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import escape

from beamparse.formats import metadata
from beamparse.formats.json_lines import token_records
from beamparse.formats.options import Number
from beamparse.formats.spreadsheets import cell_text, row_text
from beamparse.trees.sentence import Sentence, notes_of, rank_suffix, source_of
from beamparse.trees.words import EMPTY

TOKEN_KEYS = "id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "start", "end"
COLUMNS = "doc_id", "sent_id", *TOKEN_KEYS
OPTIONAL = "deps", "lang"
RENAMED = "meta_"
"""What stands before a field whose name is that of one of our columns."""
VRT_HEADER = "<!-- #vrt positional-attributes: "
# The Workbench wants the word first, and calls it that.
VRT_KEYS = "form", "lemma", "upos", "xpos", "feats", "id", "head", "deprel", "start", "end"

_BY_LETTERS = {name.replace("_", ""): name for name in COLUMNS}
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "'": "&apos;"}


def write_table(sentence: Sentence, number: Number, separator: str) -> str:
    source, suffix = source_of(sentence), rank_suffix(notes_of(sentence))
    document, keys = source.document, _keys(sentence, TOKEN_KEYS)
    before = [document.name if document else "", metadata.sentence_id(source, number) + suffix]
    after = [source.language.code] if source.language else []
    after += metadata.values_for_table(document) if document else []
    opening = row_text(before, separator)[:-1] + separator
    closing = separator + row_text(after, separator) if after else "\n"
    rows = [
        opening + separator.join([cell_text(token.get(key), separator) for key in keys]) + closing
        for token in token_records(sentence)
    ]
    if number == 1 and not suffix:
        fields = map(_column_for, document.fields if document else ())
        header = [*COLUMNS[:2], *keys, *(["lang"] if source.language else []), *fields]
        rows.insert(0, row_text(header, separator))
    return "".join(rows)


def _keys(sentence: Sentence, usual: Sequence[str]) -> Sequence[str]:
    """All sentences of a run are enhanced, or none, so every row has the same columns."""
    return (*usual, "deps") if source_of(sentence).enhanced else usual


def usual_name(column: str) -> str:
    """Return our own name for a column, whatever has become of its case and spacing."""
    return _BY_LETTERS.get(re.sub(r"[\W_]", "", column.lower()), column)


def _column_for(field: str) -> str:
    is_ours = usual_name(re.sub(f"^({RENAMED})*", "", field.lower())) in (*COLUMNS, *OPTIONAL)
    return RENAMED + field if is_ours else field


def field_of(column: str) -> str:
    field = column.removeprefix(RENAMED)
    return field if _column_for(field) == column else column


def write_vrt(sentence: Sentence, number: Number) -> str:
    source, suffix = source_of(sentence), rank_suffix(notes_of(sentence))
    document, keys, lines = source.document, _keys(sentence, VRT_KEYS), list[str]()
    is_first = number == 1 and not suffix
    if is_first:
        lines.append(f"{VRT_HEADER}{' '.join(['word', *keys[1:]])} -->")
    if is_first or (document and document.opens and not suffix):
        fields = (document and document.metadata) or {}
        values = map(metadata.as_text, fields.values())
        pairs = zip(_attribute_names(tuple(map(str, fields))), values, strict=True)
        name = (document and document.name) or "text"
        lines += [*([] if is_first else ["</text>"]), _tag("text", [("id", name), *pairs])]
    language = [("lang", source.language.code)] if source.language else []
    lines.append(_tag("s", [("id", metadata.sentence_id(source, number) + suffix), *language]))
    for token in token_records(sentence):
        cells = (EMPTY if token.get(key) is None else str(token[key]) for key in keys)
        lines.append("\t".join([escape(_NOT_IN_XML.sub(" ", each)) for each in cells]))
    return "\n".join([*lines, "</s>\n"])


def _tag(name: str, attributes: Iterable[tuple[str, str]]) -> str:
    pairs = (f'{key}="{escape(_NOT_IN_XML.sub(" ", it), _ENTITIES)}"' for key, it in attributes)
    return f"<{name} {' '.join(pairs)}>"


@functools.lru_cache(1 << 6)
def _attribute_names(fields: tuple[str, ...]) -> list[str]:
    """The Workbench takes only lower-case ASCII letters, digits and underscores."""
    names = ["id"]
    for place, field in enumerate(fields, 1):
        letters = unicodedata.normalize("NFKD", field.casefold())
        name = re.sub(r"[^a-z0-9_]", "_", re.sub("[\u0300-\u036f]", "", letters))
        name = name if name.strip("_") else f"field{place}"
        while name in names or not name[:1].isalpha():
            name = RENAMED + name
        names.append(name)
    return names[1:]
