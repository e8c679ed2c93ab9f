"""`beamparse compare`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table
from beamparse.evaluation import comparison
from beamparse.evaluation.attachment import default_convention
from beamparse.evaluation.html_report import report_page
from beamparse.formats.files import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import open_output
from beamparse.pipeline.corpus import gold_sentences
from beamparse.pipeline.loading import load_parser

_COLUMNS = {"uas": "UAS", "las": "LAS", "f1": "F1", "disc_f1": "disc. F1", "coverage": "coverage"}


def compare(
    gold: Annotated[str, typer.Argument(metavar="GOLD", help="A treebank of either kind.")],
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Of any back-ends.")],
    max_length: options.MaxLength = None,
    as_json: options.Json = False,
    html: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write a report with pictures.")
    ] = None,
    threads: options.Threads = 1,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Parse one gold file with several models, and score dependencies and brackets side by side."""
    if html is not None:
        check_destination(html, gold, *models)
    sentences = gold_sentences(gold, ReadOptions(encoding=encoding, columns=columns), max_length)
    results = comparison.compare(sentences, [(name, load_parser(name)) for name in models], threads)
    reports = [each.report for each in results]
    if html is not None:
        with open_output(html) as output:
            output.write(report_page(f"Parsers on {Path(gold).name}", sentences, results).encode())
    if as_json:
        print(json.dumps(reports, indent=2))
    else:
        print(f"presets: {default_convention(sentences[0]).name} for arcs, proper for brackets\n")
        _print_scores(reports)
        _print_differences(reports)


def _print_scores(reports: list[dict[str, Any]]) -> None:
    rows = []
    for part in "all", "projective", "non_projective":
        for report in reports:
            scores = report.get(part, report)
            subset = f"{scores['sentences']} {part.replace('_', '-')}"
            speed = round(report["words_per_second"]) if part == "all" else ""
            if scores["sentences"]:
                rows.append([report["model"], subset, *map(scores.get, _COLUMNS), speed])
    print_table(["model", "sentences", *_COLUMNS.values(), "words/s"], rows)


def _print_differences(reports: list[dict[str, Any]]) -> None:
    interval = "{difference:+.2f} [{low:+.2f}, {high:+.2f}]"
    rows = [
        [f"{report['model']} - {each['from']}"]
        + [interval.format(**each[metric]) for metric in comparison.METRICS]
        for report in reports
        for each in report["differences"]
    ]
    if rows:
        print()
        title = f"difference [{comparison.CONFIDENCE} % interval]"
        print_table([title, *map(_COLUMNS.__getitem__, comparison.METRICS)], rows)
