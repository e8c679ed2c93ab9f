"""The `beamparse` command: arguments, progress and messages."""

import gc
import itertools
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

import beamparse
from beamparse.cli import (
    compare,
    console,
    convert,
    evaluate,
    explain,
    inspect,
    measure,
    parse,
    review,
    serve,
    show,
    stream,
    train,
)
from beamparse.cli.help import Command, Group
from beamparse.cli.messages import WarningPrinter, tell
from beamparse.errors import BeamparseError, BeamparseWarning, ConfigError, InputError
from beamparse.formats.files import STANDARD_OUTPUT, guarded_destinations, is_closed_pipe

_LIST_OPTION = "--unlabelled"
_ENDING_SIGNALS = "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)
for command in (
    *(train.train, parse.parse, evaluate.evaluate, compare.compare, stream.stream, serve.serve),
    *(convert.convert, show.show, inspect.check, inspect.info, inspect.models),
    *(train.crossvalidate, review.review, measure.measure, explain.explain),
):
    app.command(cls=Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"beamparse {beamparse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Train, run and score dependency and constituency parsers."""


@contextmanager
def _termination_as_exit() -> Iterator[None]:
    """Turn a request to end into an exit, so that no half-written draft is left behind."""
    # Under `nohup` a hang-up is ignored, and must stay so.
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda received, _: sys.exit(128 + received))
        for number in numbers
        if signal.getsignal(number) is not signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _flushed_output() -> Iterator[None]:
    """Report a failure to print here, and not once more as the interpreter exits."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if is_closed_pipe(error):
            sys.exit(1)
        raise InputError(error.strerror or str(error), error.filename or STANDARD_OUTPUT) from error


def _with_lists_repeated(arguments: Sequence[str]) -> list[str]:
    """Turn `--unlabelled A B` into `--unlabelled A --unlabelled B`, as options take one value."""
    repeated, is_in_list = list[str](), False
    for before, argument in itertools.pairwise(["", *arguments]):
        is_in_list = not argument.startswith("-") and (is_in_list or before == _LIST_OPTION)
        repeated += (
            [_LIST_OPTION, argument] if is_in_list and before != _LIST_OPTION else [argument]
        )
    return repeated


def run() -> None:
    """Run the command as a process of its own."""
    # Parsing makes many objects and no cycles, and what is imported by now lives to the end.
    gc.freeze()
    gc.set_threshold(20_000)
    console.use_utf8()
    main(console.with_wildcards_expanded(sys.argv[1:]))


def main(arguments: Sequence[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", BeamparseWarning)
        warnings.showwarning = WarningPrinter()
        try:
            with _termination_as_exit(), _flushed_output(), guarded_destinations():
                app(
                    _with_lists_repeated(sys.argv[1:] if arguments is None else arguments),
                    prog_name="beamparse",
                )
        except BeamparseError as error:
            tell(f"error: {error}")
            is_usage = isinstance(error, ConfigError) and error.file is None
            sys.exit(2 if is_usage else 1)
        except MemoryError:
            tell("error: out of memory")
            sys.exit(1)
