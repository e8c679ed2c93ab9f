"""`beamparse show`."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, get_args

import typer

from beamparse.cli import options
from beamparse.drawing import page, svg, terminal
from beamparse.drawing.figures import Figure, View, figure_of, printable
from beamparse.errors import ConfigError, InputError, warn
from beamparse.evaluation.alignment import same_words
from beamparse.formats.conll09 import predicted_arcs
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences
from beamparse.formats.text import display_name, open_output
from beamparse.trees.dependency import find_fault
from beamparse.trees.sentence import Sentence, identifier


def show(
    input: options.Input = STANDARD_STREAM,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="An .svg, .html or .txt file.")
    ] = STANDARD_STREAM,
    gold: Annotated[
        str | None, typer.Option(metavar="FILE", help="Mark what differs from these trees.")
    ] = None,
    numbers: Annotated[
        list[int] | None,
        typer.Option("--sentence", min=1, max=10**12, metavar="N", help="Only the Nth."),
    ] = None,
    view: Annotated[
        View | None,
        typer.Option(metavar="|".join(get_args(View)), help="By default, the tree that it has."),
    ] = None,
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Draw trees, in the terminal or as SVG or HTML."""
    suffix = Path(output).suffix.lower()
    if suffix not in ("", ".txt", ".svg", ".html", ".htm"):
        raise ConfigError(f"cannot draw as {suffix}; name an .svg, .html or .txt file")
    check_destination(output, input, *filter(None, [gold]))
    sentences = read_sentences(input, ReadOptions(from_format, encoding))
    pairs: Iterable[tuple[Sentence | None, Sentence]] = zip(itertools.repeat(None), sentences)
    if gold:
        expected = read_sentences(gold, ReadOptions(encoding=encoding))
        pairs = itertools.starmap(_with_own_arcs, same_words(expected, sentences))
    figures = (
        (f"Sentence {identifier(sentence, number)}", figure_of(sentence, expected, view))
        for number, (expected, sentence) in _chosen(pairs, numbers, display_name(input))
    )
    with open_output(output) as stream:
        for text in _texts(figures, suffix, Path(display_name(input)).name, bool(gold)):
            stream.write(text.encode())


def _with_own_arcs(gold: Sentence, parsed: Sentence) -> tuple[Sentence, Sentence]:
    """Choose the arcs to draw: mate-tools leaves gold in HEAD, and its parse in PHEAD."""
    arcs = predicted_arcs(parsed)
    if (
        arcs
        and arcs != parsed.dependencies == gold.dependencies
        and not find_fault(arcs, partial=True)
    ):
        warn("where HEAD and DEPREL are a copy of the gold ones, PHEAD and PDEPREL are drawn")
        return gold, replace(parsed, dependencies=arcs)
    return gold, parsed


def _chosen(
    pairs: Iterable[tuple[Sentence | None, Sentence]], numbers: list[int] | None, file: str
) -> Iterator[tuple[int, tuple[Sentence | None, Sentence]]]:
    number, last = 0, max(numbers) if numbers else None
    for number, pair in enumerate(itertools.islice(pairs, last), 1):
        if not numbers or number in numbers:
            yield number, pair
    if last and number < last:
        raise InputError(f"there is no sentence {last}; the last is {number}", file)


def _texts(
    figures: Iterable[tuple[str, Figure]], suffix: str, title: str, has_gold: bool
) -> Iterator[str]:
    if suffix == ".svg":
        yield svg.markup(svg.stacked(list(figures))) + "\n"
    elif suffix in (".html", ".htm"):
        whole = page.Page(title)
        page.add(whole.body, "p", page.LEGEND if has_gold else "")
        for caption, figure in figures:
            page.add_figure(whole.body, figure, caption)
        yield whole.markup()
    else:
        yield from (f"{printable(caption)}\n{terminal.draw(it)}\n" for caption, it in figures)
