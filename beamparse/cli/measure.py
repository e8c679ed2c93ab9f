"""`beamparse measure`."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

from beamparse.cli import options
from beamparse.core.streaming import IncrementalParser
from beamparse.errors import InputError, unknown, warn
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.folders import check_destination
from beamparse.formats.spreadsheets import Row, plain_name, read_rows, row_text
from beamparse.formats.text import display_name, open_output, plain_suffix, read_lines
from beamparse.formats.writing import check_is_text
from beamparse.pipeline import stimuli
from beamparse.pipeline.loading import load_parser

_USUAL_NAMES = "text", "sentence", "stimulus"
_FEWEST_ROWS_TO_JUDGE = 3


def measure(
    model: options.ModelPath,
    input: options.Input = STANDARD_STREAM,
    output: options.Output = STANDARD_STREAM,
    text_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's column with the stimuli.")
    ] = None,
    regions: Annotated[
        str | None, typer.Option(metavar="MARK", help="What stands between regions, such as |.")
    ] = None,
    beam: options.BeamWidth = None,
    settings: options.Settings = None,
    encoding: options.Encoding = None,
) -> None:
    """Write surprisal, entropy and depth for each word of a table of stimuli, as CSV."""
    check_destination(output, input, model)
    check_is_text(output, "out.csv")
    parser = load_parser(model, **options.collect_settings(settings, beam=beam))
    incremental = stimuli.measuring_stream(parser)
    header, *items = _table(input, text_field, encoding)
    column = _text_column(header, text_field, display_name(input))
    _warn_of_one_word_a_row(header, items, column, display_name(input))
    own = stimuli.columns(has_regions=bool(regions))
    names = [f"item_{name}" if name in own else name for name in header.cells]
    rows = _rows(incremental, items, column, regions, display_name(input))
    separator = "\t" if plain_suffix(output) == ".tsv" else ","
    with open_output(output) as stream:
        stream.write(row_text([*names, *own], separator).encode())
        for row in rows:
            stream.write(row_text(row, separator).encode())


def _table(path: str, text_field: str | None, encoding: str | None) -> list[Row]:
    """Plain text has an item on each line, which is named by the line's number."""
    if text_field is None and plain_suffix(path) not in (".csv", ".tsv"):
        rows = [Row(n, [str(n), text]) for n, text in read_lines(path, encoding) if text.strip()]
        if (
            rows
            and not {*re.split(r"\W+", rows[0].cells[1].lower())}.isdisjoint(_USUAL_NAMES)
            and re.search(r"\t|\S[,;]\S", rows[0].cells[1])
        ):
            cause = "this looks like a table; name the column of the stimuli with --text-field"
            raise InputError(cause, display_name(path), rows[0].line)
        rows = [Row(0, ["item", "text"]), *rows]
    else:
        rows = list(read_rows(path, encoding, text_field))
    if len(rows) < 2:
        raise InputError("there are no stimuli", display_name(path))
    return rows


def _text_column(header: Row, wanted: str | None, file: str) -> int:
    choices = [plain_name(wanted)] if wanted else _USUAL_NAMES
    found = [place for place, name in enumerate(header.cells) if plain_name(name) in choices]
    if len(found) == 1:
        return found[0]
    if wanted and not found:
        raise InputError(unknown("column", wanted, header.cells), file, header.line)
    listed = ", ".join(header.cells)
    cause = f"name the one column of the stimuli with --text-field; the header has {listed}"
    raise InputError(cause, file, header.line)


def _warn_of_one_word_a_row(header: Row, items: Sequence[Row], column: int, file: str) -> None:
    """A table of reading times has a row for each word, and gives figures that only look right."""
    texts, advice = [row.cells[column] for row in items], "give each stimulus whole, and once"
    if len(texts) >= _FEWEST_ROWS_TO_JUDGE and all(len(it.split()) < 2 for it in texts):
        warn(f"{file}: each row is one word, and is measured without those before it; {advice}")
    elif "word" in map(plain_name, header.cells) and 2 * len(set(texts)) < len(texts):
        warn(f"{file}: each row seems to be one word, but gets all of its sentence; {advice}")


def _rows(
    stream: IncrementalParser, items: Sequence[Row], column: int, mark: str | None, file: str
) -> Iterator[list[object]]:
    for line, cells, _ in items:
        try:
            words = stimuli.word_rows(stream, cells[column], mark)
        except InputError as error:
            raise InputError(error.cause, file, line) from error
        if not words:
            warn(f"{file}:{line}: this item has no text, and so gets no row")
        yield from ([*cells, *each.values()] for each in words)
