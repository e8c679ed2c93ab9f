"""`beamparse convert`."""

from typing import Annotated, Literal

import typer

from beamparse.cli import options
from beamparse.core import enhancing
from beamparse.core.config import read_head_rules
from beamparse.errors import ConfigError
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.folders import check_destination
from beamparse.formats.metadata import only
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_with_documents
from beamparse.formats.writing import check_room_for_graphs, format_by_suffix, write_sentences
from beamparse.trees.conversion import reshaped, with_dependencies
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import without_xpos


def convert(
    input: options.Input,
    output: options.Output = STANDARD_STREAM,
    to_format: options.ToFormat = None,
    max_length: options.MaxLength = None,
    tags: Annotated[
        Literal["xpos", "upos"],
        typer.Option(
            metavar="xpos|upos", help="With upos, XPOS is dropped, for a format with one set."
        ),
    ] = "xpos",
    attach_punctuation: Annotated[
        bool, typer.Option("--attach-punctuation", help="Move punctuation from the root inside.")
    ] = False,
    resolve_crossing: options.ResolveCrossing = False,
    head_rules: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="penn, negra, alpino, or your own TOML file."),
    ] = None,
    enhanced: options.Enhanced = False,
    from_format: options.FromFormat = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Write a treebank in another format, or as the other kind of tree."""
    if not (to_format or format_by_suffix(output)):
        raise ConfigError("name a format with --to, or an output whose suffix tells it")
    check_destination(output, input)
    rules = HeadRules.of(read_head_rules(head_rules or "auto"))
    sentences = read_with_documents(input, ReadOptions(from_format, encoding, columns))
    if max_length is not None:
        sentences = only(sentences, lambda each: len(each) <= max_length)
    if tags == "upos":
        sentences = map(without_xpos, sentences)
    if attach_punctuation or resolve_crossing:
        sentences = (reshaped(each, resolve=resolve_crossing, rules=rules) for each in sentences)
    if rules or enhanced:
        sentences = (with_dependencies(each, rules) for each in sentences)
    if enhanced:
        check_room_for_graphs(to_format or format_by_suffix(output))
        sentences = enhancing.enhanced(sentences)
    write_sentences(sentences, output, to_format)
