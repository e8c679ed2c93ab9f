"""`beamparse check` and `beamparse info`: what a treebank or a model holds."""

import json
from typing import Annotated, Literal

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.statistics import statistics_of
from beamparse.formats.text import open_output
from beamparse.pipeline.loading import load_parser

_ERRORS_SHOWN = 20
_ITEMS_SHOWN = 8


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Treebanks.")],
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Count what treebanks hold, and list their faults."""
    all_sound = True
    for file in files:
        found = statistics_of(file, ReadOptions(from_format, encoding))
        for error in found.errors[:_ERRORS_SHOWN]:
            tell(f"error: {error}")
        sizes = {kind: len(values) for kind, values in found.values.items()}
        counts = {"sentences": 0, **found.counts, **sizes, "errors": len(found.errors)}
        print(f"{file}: {found.format}" if found.format else file)
        for name, count in counts.items():
            if count or name in ("sentences", "errors"):
                print(f"  {name}: {count}")
        all_sound = all_sound and not found.errors
    raise typer.Exit(0 if all_sound else 1)


def info(
    model: options.ModelPath,
    as_json: options.Json = False,
    grammar: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the model's grammar as text instead.")
    ] = None,
    notation: Annotated[
        Literal["paper", "rules"], typer.Option(help="For --grammar: the paper's, or disco-dop's.")
    ] = "paper",
) -> None:
    """Show what a model is, and how it was made."""
    if grammar is not None:
        check_destination(grammar, model)
    loaded = load_parser(model)
    if grammar is not None:
        with open_output(grammar) as output:
            output.writelines(f"{line}\n".encode() for line in loaded.grammar_lines(notation))
    elif as_json:
        print(json.dumps(loaded.info(), indent=2))
    else:
        _print_facts(loaded.info(), indent="")


def _print_facts(facts: dict[str, object], indent: str) -> None:
    for key, value in facts.items():
        if isinstance(value, dict):
            print(f"{indent}{key}:")
            _print_facts(value, indent + "  ")
        elif isinstance(value, list | tuple):
            more = f", ... ({len(value)} in all)" if len(value) > _ITEMS_SHOWN else ""
            print(f"{indent}{key}: {', '.join(map(str, value[:_ITEMS_SHOWN])) or 'none'}{more}")
        else:
            print(f"{indent}{key}: {round(value, 2) if isinstance(value, float) else value}")
