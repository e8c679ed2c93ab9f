"""The user's own lemmas, which go before those of any model."""

from collections.abc import Iterable, Iterator, Sequence

from beamparse.errors import InputError, unknown
from beamparse.formats.text import read_lines
from beamparse.trees.batch import GIVEN_LEMMA, Batch
from beamparse.trees.normalisation import FULL_VIEW
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS

_COLUMNS = ("form", "word", "token"), ("upos", "pos", "tag"), ("lemma",)


def names_a_file(entry: str) -> bool:
    return "\t" not in entry


def read_file(path: str) -> Iterator[str]:
    """Yield each line as a form, a UPOS or a blank, and a lemma, with tabs between them."""
    is_first, order = True, list[int]()
    for number, line in read_lines(path):
        fields = [_unquoted(field.strip()) for field in line.rstrip().split("\t")]
        if not any(fields) or (line.startswith("#") and len(fields) == 1):
            continue
        is_header, is_first = is_first and bool(order := _columns_named(fields)), False
        if is_header:
            continue
        if len(fields) > max(order, default=len(fields)):
            fields = [fields[place] for place in order]
        elif order != sorted(order):
            raise InputError("this line has fewer columns than the header", path, number)
        is_whole = len(fields) in (2, 3) and fields[0] and fields[-1]
        if not is_whole or fields[-1] in UNIVERSAL_TAGS - {fields[0]}:
            cause = "expected a form, a UPOS if you like, and a lemma, parted by tabs"
            raise InputError(cause, path, number)
        form, *tags, lemma = fields
        upos = "".join(tags).upper() or EMPTY
        if upos not in (*UNIVERSAL_TAGS, EMPTY):
            raise InputError(unknown("UPOS", upos, UNIVERSAL_TAGS), path, number)
        yield f"{form}\t{upos}\t{lemma}"


def _columns_named(fields: Sequence[str]) -> list[int]:
    """Find the form, any tag and the lemma in a header, or nothing in any other line."""
    names = [field.lower() for field in fields]
    form, tag, lemma = ([names.index(it) for it in own if it in names][:1] for own in _COLUMNS)
    return form + tag + lemma if form and lemma else []


def _unquoted(field: str) -> str:
    """Undo the quotes that a spreadsheet puts around a cell."""
    is_quoted = len(field) >= 2 and field[0] == field[-1] == '"'
    return field[1:-1].replace('""', '"') if is_quoted else field


class OwnLemmas:
    """The last stage that sets lemmas. It keeps only a lemma that the input gave.

    An entry in lower case stands for any case. One with a UPOS goes before one without.
    """

    def __init__(self, entries: Iterable[str]) -> None:
        rows = (entry.split("\t") for entry in entries)
        self._lemmas = {(FULL_VIEW(row[0]), "".join(row[1:-1]) or EMPTY): row[-1] for row in rows}

    def __bool__(self) -> bool:
        return bool(self._lemmas)

    def annotate(self, batch: Batch) -> None:
        for place, (form, upos) in enumerate(zip(batch.forms, batch.upos, strict=True)):
            if not batch.given[place] & GIVEN_LEMMA:
                view, tags = FULL_VIEW(form), (upos if upos != EMPTY else batch.xpos[place], EMPTY)
                found = (self._lemmas.get((it, tag)) for it in (view, view.lower()) for tag in tags)
                batch.lemmas[place] = next(filter(None, found), batch.lemmas[place])
