"""The formats by name. A new one needs a line in the table of readers, or of writers, or both."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from beamparse.errors import ConfigError, unknown
from beamparse.formats import (
    alpino,
    brackets,
    conll09,
    conllu,
    export,
    json_lines,
    markup,
    parsed,
    plain,
    tables,
    tiger,
    vertical,
)
from beamparse.formats.options import Number
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Sentence

LINE_READERS = {
    "conllu": conllu.read,
    "conll09": conll09.read,
    "conll08": conll09.read_2008,
    "conllx": conllu.read,
    "vertical": vertical.read,
    "bracket": brackets.read,
    "discbracket": brackets.read,
    "export": export.read,
    "export3": export.read,
}
OWN_READERS = {
    "json": parsed.read_json,
    "csv": parsed.read_table,
    "tsv": parsed.read_table,
    "vrt": parsed.read_vrt,
}
"""These open what `parse` has written."""
TEXT_FORMATS = ("text", "lines")
"""Only a model can tokenise these. Without one, they are read as `tokens`."""
MARKUP_READERS = {"html": markup.read_html, "subtitles": markup.read_subtitles}
"""These give running text too."""
XML_READERS = {"tiger": tiger.read, "alpino": alpino.read}
READABLE = (*LINE_READERS, "tokens", *TEXT_FORMATS, *MARKUP_READERS, *XML_READERS, *OWN_READERS)


class Writer(NamedTuple):
    sentence: Callable[[Sentence, Number], str]
    """Returns the text of a sentence, given its number in the output."""
    suffixes: tuple[str, ...] = ()
    header: str = ""
    footer: str = ""
    from_batch: Callable[[Batch, int, Number], str] | None = None
    """Returns the text of the sentence at a place in a batch, straight from the columns."""
    if_empty: str | None = None
    """The whole output for no sentences, where the first one would have brought the header."""


WRITERS = {
    "conllu": Writer(
        conllu.write_conllu, (".conllu", ".conllup", ".cupt"), from_batch=conllu.write_from_batch
    ),
    "conll09": Writer(conll09.write, (".conll09", ".conll2009")),
    "conllx": Writer(conllu.write_conllx, (".conllx",)),
    "bracket": Writer(brackets.write_bracket, (".mrg", ".ptb")),
    "discbracket": Writer(brackets.write_discbracket, (".dbr", ".discbracket")),
    "export": Writer(partial(export.write, version=4), (".export",), "#FORMAT 4\n"),
    "export3": Writer(partial(export.write, version=3), (), "#FORMAT 3\n"),
    "tiger": Writer(tiger.write, (".xml",), tiger.HEADER, tiger.FOOTER),
    "text": Writer(plain.write_text),
    "lines": Writer(plain.write_lines),
    "tokens": Writer(plain.write_tokens),
    "vertical": Writer(vertical.write),
    "json": Writer(json_lines.write, (".json", ".jsonl", ".ndjson")),
    **{
        name: Writer(
            partial(tables.write_table, separator=separator),
            (f".{name}",),
            if_empty=separator.join(tables.COLUMNS) + "\n",
        )
        for name, separator in (("csv", ","), ("tsv", "\t"))
    },
    "vrt": Writer(tables.write_vrt, (".vrt",), footer="</text>\n", if_empty=""),
}


def check_format(name: str, known: Iterable[str]) -> None:
    if name not in known:
        is_read = name in READABLE
        raise ConfigError(f"{name} is only read" if is_read else unknown("format", name, known))
