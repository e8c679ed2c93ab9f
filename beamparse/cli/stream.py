"""`beamparse stream`."""

import json
import sys
from typing import Annotated, Any, cast

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table, tell
from beamparse.cli.stream_views import json_lines, plain_lines, show_live
from beamparse.core.streaming import DEFAULT_THRESHOLD, NO_MEASURES
from beamparse.evaluation.incremental import THRESHOLDS, evaluate_stream
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.live import live_words
from beamparse.formats.options import ReadOptions
from beamparse.pipeline.corpus import gold_sentences
from beamparse.pipeline.live import streamed, tokenised, with_speech_ends
from beamparse.pipeline.loading import load_parser

_LONGEST_SENTENCE = 500


def stream(
    model: options.ModelPath,
    input: options.Input = STANDARD_STREAM,
    threshold: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            metavar="T",
            help=f"The validity to wait for; {DEFAULT_THRESHOLD} by default.",
        ),
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Take INPUT as gold; print precision against delay.")
    ] = False,
    as_json: options.Json = False,
    max_length: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help=f"End a sentence after N words ({_LONGEST_SENTENCE} by default); "
            "with --evaluate, leave longer ones out.",
        ),
    ] = None,
    language: options.Language = None,
    beam: options.BeamWidth = None,
    settings: options.Settings = None,
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Parse word by word, and give each arc or partial tree once it is likely enough."""
    parser = load_parser(model, **options.collect_settings(settings, beam=beam, language=language))
    reading = ReadOptions(from_format, encoding, trees=evaluate)
    if evaluate:
        gold = gold_sentences(input, reading, max_length)
        report = evaluate_stream(parser, gold, THRESHOLDS if threshold is None else [threshold])
        return print(json.dumps(report, indent=2)) if as_json else _print_report(report)
    opened = parser.incremental(DEFAULT_THRESHOLD if threshold is None else threshold)
    facts = cast(dict[str, list[str]], parser.info())
    words = live_words(input, reading, {*facts.get("tags", ()), *facts.get("fine_tags", ())})
    if as_json and not opened.gives_measures:
        tell(NO_MEASURES)
    cut = tokenised(opened, words, finds_ends=from_format != "lines")
    if from_format in (None, "text"):
        cut = with_speech_ends(opened, cut)
    events = streamed(opened, cut, max_length or _LONGEST_SENTENCE)
    # The echo of typed words would move the cursor under a view that is redrawn in place.
    is_typed = input == STANDARD_STREAM and sys.stdin.isatty()
    if sys.stdout.isatty() and not as_json and not is_typed:
        return show_live(events)
    for line in json_lines(events) if as_json else plain_lines(events):
        print(line, flush=True)
    return None


def _print_report(report: dict[str, Any]) -> None:
    for subset, title in ("all", "all {} sentences"), ("exact", "\nthe {} parsed exactly right"):
        print(title.format(report[subset]["sentences"]))
        rows = [
            *report[subset]["thresholds"],
            report[subset]["baseline"] | {"threshold": "baseline"},
        ]
        print_table(
            [key.replace("_", " ") for key in rows[0]], [list(row.values()) for row in rows]
        )
