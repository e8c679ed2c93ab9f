"""`beamparse train`."""

from contextlib import closing
from typing import Annotated

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.errors import InputError
from beamparse.formats.options import ReadOptions, raise_error
from beamparse.pipeline.backends import BACKENDS

_SKIPS_SHOWN = 5


def train(
    treebanks: Annotated[
        list[str],
        typer.Argument(metavar="TRAIN...", help="Training files, or the folder of a UD treebank."),
    ],
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The new model.")],
    dev: Annotated[
        str | None, typer.Option(metavar="FILE", help="Held-out trees that pick the best epoch.")
    ] = None,
    backend: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(BACKENDS)}.")
    ] = None,
    config: Annotated[
        str | None,
        typer.Option(
            metavar="PRESET|FILE",
            help="fast, default, accurate, paper, stream, neural, or your own TOML file.",
        ),
    ] = None,
    settings: options.Settings = None,
    epochs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Passes to make.")] = None,
    beam: options.BeamWidth = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="One seed, one model.")] = None,
    threads: options.Threads = 1,
    device: options.Device = None,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Count bad sentences and go on without them.")
    ] = False,
    partial: Annotated[
        bool,
        typer.Option("--partial", help="Learn also from sentences that lack some or all heads."),
    ] = False,
    unlabelled: Annotated[
        list[str] | None, typer.Option(metavar="TEXT...", help="Plain text to learn from too.")
    ] = None,
    teacher: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The model that parses the plain text.")
    ] = None,
    from_format: options.FromFormat = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Train tokeniser, tagger and parser. Run the same command again to resume after a kill."""
    # Only training should pay for importing these.
    from beamparse.cli.progress import ProgressMonitor
    from beamparse.pipeline.distillation import Unlabelled
    from beamparse.pipeline.job import Job

    skipped: list[InputError] = []

    def skip(error: InputError) -> None:
        skipped.append(error)
        if len(skipped) <= _SKIPS_SHOWN:
            tell(f"skipped: {error}")

    reading = ReadOptions(
        from_format, encoding, columns, on_error=skip if skip_invalid else raise_error
    )
    changed = options.collect_settings(settings, epochs=epochs, beam=beam, seed=seed, device=device)
    text = Unlabelled(unlabelled or (), teacher, encoding)
    job = Job(treebanks, output, dev, backend, config, changed, threads, reading, partial, text)
    with closing(ProgressMonitor()) as monitor:
        job.run(monitor)
    tell(f"saved {output}" + (f"; invalid sentences skipped: {len(skipped)}" if skipped else ""))
