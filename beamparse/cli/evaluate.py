"""`beamparse evaluate`."""

import json
from typing import Annotated, Any, get_args

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table
from beamparse.errors import warn
from beamparse.evaluation.attachment import CONVENTIONS
from beamparse.evaluation.parameters import PRESETS
from beamparse.evaluation.report import SystemColumns, score_report
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences

_BREAKDOWNS = {"by_projectivity": "arc", "by_length": "length", "by_label": "label"}
_BEFORE_PARSING = {"token_f1": "token F1", "word_f1": "word F1", "sentence_f1": "sentence F1"}
_BEFORE_PARSING |= {"upos": "UPOS", "xpos": "XPOS", "feats": "FEATS", "lemma": "LEMMA"}


def evaluate(
    gold: Annotated[str, typer.Argument(metavar="GOLD", help="The right trees.")],
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="A parser's; - reads a pipe.")],
    preset: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help=f"For arcs: {', '.join(CONVENTIONS)}. For brackets: {', '.join(PRESETS)}, "
            "or an EVALB parameter file. By default the gold format decides.",
        ),
    ] = None,
    punctuation: Annotated[
        bool | None, typer.Option(help="For arcs, count it or not, whatever the preset does.")
    ] = None,
    max_length: options.MaxLength = None,
    system_columns: Annotated[
        SystemColumns | None,
        typer.Option(
            metavar="|".join(get_args(SystemColumns)),
            help="Which tree of a CoNLL-2009 system file to score.",
        ),
    ] = None,
    breakdown: Annotated[
        bool,
        typer.Option("--breakdown", help="Add NED, and scores by kind of arc."),
    ] = False,
    as_json: options.Json = False,
    encoding: options.Encoding = None,
) -> None:
    """Score a parser's output against gold trees."""
    report = score_report(
        read_sentences(gold, ReadOptions(encoding=encoding, columns="gold")),
        read_sentences(system, ReadOptions(encoding=encoding, keeps_failures=True)),
        preset=preset,
        punctuation=punctuation,
        max_length=max_length,
        system_columns=system_columns,
    )
    if breakdown and "f1" in report:
        warn("--breakdown is for arcs; for those of phrases, add --preset conll09")
    if as_json:
        print(json.dumps(report, indent=2))
    elif "f1" in report:
        _print_bracket_report(report)
    else:
        _print_dependency_report(report, breakdown)


def _print_bracket_report(report: dict[str, Any]) -> None:
    settings = dict(report["settings"])
    print(f"preset {settings.pop('name')}")
    for key, value in settings.items():
        if isinstance(value, dict):
            value = [f"{one}={other}" for one, other in value.items()]
        if value or key == "labelled":
            print(f"  {key.replace('_', ' ')}:", *value if isinstance(value, list) else [value])
    print()
    columns = {"sentences": "sentences", "left_out": "left out", "precision": "precision"}
    columns |= {"recall": "recall", "f1": "F1", "unlabelled_f1": "unlabelled F1"}
    columns |= {"disc_f1": "discontinuous F1", "exact": "exact"}
    print_table(list(columns.values()), [[report[key] for key in columns]])
    counts = "{matched_brackets} matched, {gold_brackets} gold, {system_brackets} system"
    print("\nbrackets:", counts.format(**report))


def _print_dependency_report(report: dict[str, Any], breakdown: bool) -> None:
    settings = report["settings"]
    punctuation = "counted" if settings["punctuation"] else "left out"
    labels = "compared whole" if settings["subtypes"] else "compared without subtypes"
    print(f"preset {settings['name']}: punctuation {punctuation}, labels {labels}\n")
    columns = {"sentences": "sentences", "words": "words", "uas": "UAS", "las": "LAS"}
    if breakdown or report["heads_differ"] or report["labels_differ"]:
        columns |= {"undirected": "undirected", "ned": "NED"}
    if report["graphs_copied"]:
        warn("the system's DEPS are gold's own, so ELAS means nothing; --enhanced remakes them")
    elif report["elas"] is not None:
        columns |= {"elas": "ELAS", "eulas": "EULAS"}
    print_table([*columns.values(), "exact"], [[report[key] for key in (*columns, "exact")]])
    if any(report[key] not in (None, 100) for key in _BEFORE_PARSING):
        print()
        print_table(list(_BEFORE_PARSING.values()), [[report[key] for key in _BEFORE_PARSING]])
    for key, title in _BREAKDOWNS.items() if breakdown else ():
        print()
        rows = [[name, *scores.values()] for name, scores in report[key].items()]
        print_table([title, "words", "UAS", "LAS"], rows)
