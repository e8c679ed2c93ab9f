"""The `beamparse` command: arguments, progress and messages."""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from beamparse.cli import compare, convert, evaluate, inspect, parse, stream, train
from beamparse.cli.messages import WarningPrinter, tell
from beamparse.errors import BeamparseError, BeamparseWarning, ConfigError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    train.train,
    parse.parse,
    evaluate.evaluate,
    compare.compare,
    stream.stream,
    convert.convert,
    inspect.check,
    inspect.info,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"beamparse {version('beamparse')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Train, run and score dependency and constituency parsers."""


def main(arguments: Sequence[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", BeamparseWarning)
        warnings.showwarning = WarningPrinter()
        try:
            app(arguments, prog_name="beamparse")
        except BeamparseError as error:
            tell(f"error: {error}")
            is_usage = isinstance(error, ConfigError) and error.file is None
            sys.exit(2 if is_usage else 1)
        except MemoryError:
            tell("error: out of memory")
            sys.exit(1)
