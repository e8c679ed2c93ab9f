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
from beamparse.evaluation.scores import METRICS
from beamparse.formats.files import check_sources
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences
from beamparse.formats.text import open_output
from beamparse.pipeline.catalogue import model_file, names_a_model
from beamparse.pipeline.corpus import gold_sentences
from beamparse.pipeline.loading import load_parser

_COLUMNS = {"uas": "UAS", "las": "LAS", "f1": "F1", "disc_f1": "disc. F1", "coverage": "coverage"}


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
    if html is not None:
        check_destination(html, gold, *models)
    check_sources(*map(model_file, models))
    reading = ReadOptions(encoding=encoding, columns=columns)
    whole = gold_sentences(gold, reading)
    sentences = gold_sentences(gold, reading, max_length) if max_length else whole
    outputs = (
        comparison.output_of_model(name, load_parser(name), sentences, threads)
        if names_a_model(name)
        else comparison.output_of_file(name, read_sentences(name, reading), whole, max_length)
        for name in models
    )
    results = comparison.compare(sentences, outputs)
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
            speed = report["words_per_second"] and round(report["words_per_second"])
            given = [report["tokens"], report["tags"], speed] if part == "all" else [""] * 3
            if scores["sentences"]:
                rows.append([report["model"], subset, *map(scores.get, _COLUMNS), *given])
    print_table(["model", "sentences", *_COLUMNS.values(), "tokens", "tags", "words/s"], rows)


def _print_differences(reports: list[dict[str, Any]]) -> None:
    rows = [
        [
            f"{report['model']} - {each['from']}",
            *(comparison.difference_text(each[metric]) for metric in METRICS),
        ]
        for report in reports
        for each in report["differences"]
    ]
    if rows:
        print()
        title = f"difference [{comparison.CONFIDENCE} % interval]"
        print_table([title, *map(_COLUMNS.__getitem__, METRICS)], rows)
        print("* significant, by a paired bootstrap over sentences")
