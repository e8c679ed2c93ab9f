"""`beamparse compare`."""

import json
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table
from beamparse.errors import warn
from beamparse.evaluation import comparison
from beamparse.evaluation.scores import METRICS
from beamparse.formats.options import ReadOptions
from beamparse.pipeline.comparing import compared, named

_LOW_COVERAGE = 50
_COLUMNS = {"uas": "UAS", "las": "LAS", "f1": "F1", "disc_f1": "disc. F1", "coverage": "coverage"}
_ACROSS_SCHEMES = {
    "uas": "UAS",
    "las": "LAS",
    "undirected": "undirected",
    "ned": "NED",
    "coverage": "coverage",
}


def compare(
    gold: Annotated[str, typer.Argument(metavar="GOLD", help="A treebank of either kind.")],
    models: Annotated[
        list[str],
        typer.Argument(metavar="MODEL_OR_PARSED_FILE...", help="Models, or any parser's output."),
    ],
    max_length: options.MaxLength = None,
    as_json: options.Json = False,
    html: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write a report with pictures.")
    ] = None,
    threads: options.Threads = 1,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Score several models or parsed files on one gold file, and test their differences."""
    reading = ReadOptions(encoding=encoding, columns=columns)
    reports, convention = compared(gold, named(models), reading, max_length, threads, html)
    if as_json:
        print(json.dumps(reports, indent=2))
    else:
        print(f"presets: {convention} for arcs, proper for brackets\n")
        is_rough = any(report["heads_differ"] for report in reports)
        _print_scores(reports, _ACROSS_SCHEMES if is_rough else _COLUMNS)
        _print_differences(reports, ["uas", "ned"] if is_rough else METRICS)
        for report in (it for it in reports if it["coverage"] < _LOW_COVERAGE):
            warn(
                f"{report['model']} derives only {report['coverage']:.0f} % of the sentences, "
                "and the rest have fallback trees; its grammar needs more training data"
            )


def _print_scores(reports: list[dict[str, Any]], columns: dict[str, str]) -> None:
    rows = []
    for part in "all", "projective", "non_projective":
        for report in reports:
            scores = report.get(part, report)
            subset = f"{scores['sentences']} {part.replace('_', '-')}"
            speed = report["words_per_second"] and round(report["words_per_second"])
            given = [report["tokens"], report["tags"], speed] if part == "all" else [""] * 3
            if scores["sentences"]:
                rows.append([report["model"], subset, *map(scores.get, columns), *given])
    print_table(["model", "sentences", *columns.values(), "tokens", "tags", "words/s"], rows)


def _print_differences(reports: list[dict[str, Any]], metrics: Sequence[str]) -> None:
    rows = [
        [
            f"{report['model']} - {each['from']}",
            *(comparison.difference_text(each[metric]) for metric in metrics),
        ]
        for report in reports
        for each in report["differences"]
    ]
    if rows:
        print()
        title = f"difference [{comparison.CONFIDENCE} % interval]"
        print_table([title, *map(str.upper, metrics)], rows)
        print("* significant, by a paired bootstrap over sentences")
