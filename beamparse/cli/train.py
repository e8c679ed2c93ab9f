"""`beamparse train`, and `beamparse crossvalidate`, which takes its options."""

import json
import re
from contextlib import closing
from pathlib import Path
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table, tell
from beamparse.errors import ConfigError, InputError
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions, raise_error
from beamparse.formats.writing import choose_format, write_sentences
from beamparse.pipeline.backends import BACKENDS

# Only training should pay for importing what it needs, so the commands do that themselves.
if TYPE_CHECKING:
    from beamparse.pipeline.job import Job

_SKIPS_SHOWN = 5
_NAMED = re.compile(r"([^=/\\]+)=(.+)")
_COLUMNS = {"sentences": "sentences", "upos": "UPOS", "lemma": "LEMMA", "uas": "UAS", "las": "LAS"}
_COLUMNS |= {"f1": "F1", "exact": "exact"}

Named = Annotated[
    list[str] | None,
    typer.Option(
        "--treebank", metavar="NAME=PATH", help="One of several treebanks to tell apart; repeat it."
    ),
]
Dev = Annotated[
    list[str] | None,
    typer.Option(metavar="[NAME=]FILE", help="Held-out trees that pick the best epoch."),
]
InitialModel = Annotated[str | None, typer.Option(metavar="MODEL", help="Go on from this model.")]
Backend = Annotated[str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(BACKENDS)}.")]
Preset = Annotated[
    str | None,
    typer.Option(
        metavar="PRESET|FILE",
        help="fast, default, accurate, paper, stream, neural, or your own TOML file.",
    ),
]
Epochs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Passes to make.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="One seed, one model.")]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Count bad sentences and go on without them.")
]
Partial = Annotated[
    bool, typer.Option("--partial", help="Learn also from sentences that lack some or all heads.")
]
Texts = Annotated[
    list[str] | None, typer.Option(metavar="TEXT...", help="Plain text to learn from too.")
]
Teacher = Annotated[
    str | None, typer.Option(metavar="MODEL", help="The model that parses the plain text.")
]


def train(
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The new model.")],
    treebanks: Annotated[
        list[str] | None,
        typer.Argument(metavar="TRAIN...", help="Training files, or the folder of a UD treebank."),
    ] = None,
    named: Named = None,
    dev: Dev = None,
    initial: InitialModel = None,
    backend: Backend = None,
    config: Preset = None,
    settings: options.Settings = None,
    epochs: Epochs = None,
    beam: options.BeamWidth = None,
    seed: Seed = None,
    threads: options.Threads = 1,
    device: options.Device = None,
    skip_invalid: SkipInvalid = False,
    partial: Partial = False,
    unlabelled: Texts = None,
    teacher: Teacher = None,
    from_format: options.FromFormat = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Train tokeniser, tagger and parser. Run the same command again to resume after a kill."""
    job, skipped = _job(locals(), output)
    from beamparse.cli.progress import ProgressMonitor

    with closing(ProgressMonitor()) as monitor:
        job.run(monitor)
    tell(f"saved {output}" + (f"; invalid sentences skipped: {len(skipped)}" if skipped else ""))


def crossvalidate(
    treebanks: Annotated[
        list[str] | None, typer.Argument(metavar="TREEBANK...", help="Files, or a folder.")
    ] = None,
    folds: Annotated[int, typer.Option(min=2, metavar="K", help="How many parts to make.")] = 5,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write each sentence's held-out parse."
        ),
    ] = None,
    as_json: options.Json = False,
    named: Named = None,
    dev: Dev = None,
    initial: InitialModel = None,
    backend: Backend = None,
    config: Preset = None,
    settings: options.Settings = None,
    epochs: Epochs = None,
    beam: options.BeamWidth = None,
    seed: Seed = None,
    threads: options.Threads = 1,
    device: options.Device = None,
    skip_invalid: SkipInvalid = False,
    partial: Partial = False,
    unlabelled: Texts = None,
    teacher: Teacher = None,
    from_format: options.FromFormat = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Score each part of a small treebank by a model that was trained on the other parts."""
    job, _ = _job(locals(), None)
    from beamparse.pipeline.crossvalidation import crossvalidated

    if output is not None:
        if output == STANDARD_STREAM:
            raise ConfigError("the scores go to standard output; name a file for the parses")
        check_destination(output, *job.inputs())
        choose_format(output, None, None)
    report, parses = crossvalidated(job, folds, tell)
    if output is not None:
        write_sentences(parses, output, None)
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_folds(report)


def _job(given: dict[str, Any], output: str | None) -> tuple["Job", list[InputError]]:
    """Make a job of a command's arguments. The list will hold the sentences that it skips."""
    from beamparse.pipeline.distillation import Unlabelled
    from beamparse.pipeline.job import Job

    skipped: list[InputError] = []

    def skip(error: InputError) -> None:
        skipped.append(error)
        if len(skipped) <= _SKIPS_SHOWN:
            tell(f"skipped: {error}")

    on_error = skip if given["skip_invalid"] else raise_error
    flags = {key: given[key] for key in ("epochs", "beam", "seed", "device")}
    treebanks = _treebanks(given["treebanks"] or [], given["named"] or [])
    job = Job(
        treebanks,
        output,
        _dev_data(given["dev"] or [], treebanks),
        given["backend"],
        given["config"],
        options.collect_settings(given["settings"], **flags),
        given["threads"],
        ReadOptions(given["from_format"], given["encoding"], given["columns"], on_error=on_error),
        given["partial"],
        Unlabelled(given["unlabelled"] or (), given["teacher"], given["encoding"]),
        given["initial"],
    )
    return job, skipped


def _treebanks(plain: list[str], named: list[str]) -> list[str] | dict[str, list[str]]:
    """Beside named treebanks, the plain files are the first, and are named `default`."""
    if not named:
        if not plain:
            raise ConfigError("name the training files, or several treebanks with --treebank")
        return plain
    treebanks = {"default": plain} if plain else {}
    for text in named:
        if not (pair := _NAMED.fullmatch(text)):
            raise ConfigError(f"expected --treebank NAME=PATH, found {text!r}")
        treebanks.setdefault(pair[1], []).append(pair[2])
    return treebanks


def _dev_data(
    given: list[str], treebanks: list[str] | dict[str, list[str]]
) -> list[str] | dict[str, list[str]]:
    if not isinstance(treebanks, dict) or not given:
        return given
    dev: dict[str, list[str]] = {}
    for text in given:
        pair = None if Path(text).exists() else _NAMED.fullmatch(text)
        dev.setdefault(pair[1] if pair else next(iter(treebanks)), []).append(
            pair[2] if pair else text
        )
    return dev


def _print_folds(report: dict[str, Any]) -> None:
    folds = report["folds"]
    # Tags that were given need no score.
    keys = [key for key in _COLUMNS if report.get(key) is not None]
    keys = [key for key in keys if report["input"] == "gold tokens" or key not in ("upos", "lemma")]
    rows = [[number, *(fold[key] for key in keys)] for number, fold in enumerate(folds, 1)]
    rows.append(["all", *(report[key] for key in keys)])
    columns = [[fold[key] for fold in folds if fold[key] is not None] for key in keys[1:]]
    for name, summed in ("mean", fmean), ("deviation", stdev):
        rows.append([name, "", *(summed(each) if len(each) > 1 else None for each in columns)])
    print(f"from {report['input']}\n")
    print_table(["fold", *(_COLUMNS[key] for key in keys)], rows)
