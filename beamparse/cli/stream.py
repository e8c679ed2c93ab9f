"""`beamparse stream`."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Annotated, Any, cast

import typer

from beamparse.api import load
from beamparse.cli import options
from beamparse.cli.messages import print_table
from beamparse.corpus import gold_sentences, streamed
from beamparse.evaluation.incremental import THRESHOLDS, evaluate_stream
from beamparse.files import STANDARD_STREAM
from beamparse.formats.brackets import write_discbracket
from beamparse.formats.live import live_words
from beamparse.formats.options import ReadOptions
from beamparse.scorer import Parse
from beamparse.streaming import DEFAULT_THRESHOLD, Arc, Piece, Update
from beamparse.trees.sentence import Word

Event = tuple[Word, Update] | Parse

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
    beam: options.BeamWidth = None,
    settings: options.Settings = None,
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Parse word by word, and give each piece of structure once it is likely enough."""
    scorer = load(model, **options.collect_settings(settings, beam=beam))
    reading = ReadOptions(from_format, encoding, trees=evaluate)
    if evaluate:
        gold = gold_sentences(input, reading, max_length)
        report = evaluate_stream(scorer, gold, THRESHOLDS if threshold is None else [threshold])
        return print(json.dumps(report, indent=2)) if as_json else _print_report(report)
    opened = scorer.stream(DEFAULT_THRESHOLD if threshold is None else threshold)
    facts = cast(dict[str, list[str]], scorer.info())
    words = live_words(input, reading, {*facts.get("tags", ()), *facts.get("fine_tags", ())})
    events = streamed(opened, words, max_length or _LONGEST_SENTENCE)
    # The echo of typed words would move the cursor under a view that is redrawn in place.
    is_typed = input == STANDARD_STREAM and sys.stdin.isatty()
    if sys.stdout.isatty() and not as_json and not is_typed:
        return _show_live(events)
    for line in _json_lines(events) if as_json else _plain_lines(events):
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


def _json_lines(events: Iterable[Event]) -> Iterator[str]:
    sentence = 1
    for event in events:
        if isinstance(event, Parse):
            fields = {
                "end": True,
                "words": [word.form for word in event.sentence.words],
                **asdict(event.dependencies),
                "brackets": write_discbracket(event.sentence, sentence).strip(),
                "confidences": event.confidences,
                "score": event.score,
                "fallback": event.fallback,
            }
        else:
            fields = {"word": event[0].form, **asdict(event[1])}
        finite = {
            key: None if value in (math.inf, -math.inf) else value for key, value in fields.items()
        }
        yield json.dumps({"sentence": sentence, **finite}, ensure_ascii=False)
        sentence += isinstance(event, Parse)


def _describe(piece: Piece, forms: list[str]) -> str:
    if isinstance(piece, Arc):
        return f"{piece.label}({forms[piece.head]}-{piece.head}, {forms[piece.word]}-{piece.word})"
    return piece.brackets


def _final_line(parse: Parse) -> str:
    if parse.sentence.constituents:
        return "= " + write_discbracket(parse.sentence, 1).strip()
    forms, tree = ["ROOT", *(word.form for word in parse.sentence.words)], parse.dependencies
    arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
    return "= " + " ".join(_describe(Arc(word, *arc, 1), forms) for word, arc in arcs)


def _plain_lines(events: Iterable[Event]) -> Iterator[str]:
    forms = ["ROOT"]
    for event in events:
        if isinstance(event, Parse):
            forms = ["ROOT"]
            yield _final_line(event) + "\n"
            continue
        word, update = event
        forms.append(word.form)
        changes = [f"- {_describe(piece, forms)}" for piece in update.withdrawn]
        changes += [f"+ {_describe(piece, forms)} {piece.validity:.2f}" for piece in update.new]
        yield "\t".join([word.form, *["recovered"] * update.recovered, *changes])


def _show_live(events: Iterable[Event]) -> None:
    """The sentence so far with what stands now, redrawn in place; finished parses scroll up."""
    from rich.live import Live
    from rich.text import Text

    forms, standing = ["ROOT"], list[Piece]()
    with Live(auto_refresh=False, transient=True) as view:
        for event in events:
            text = Text()
            if isinstance(event, Parse):
                view.console.print(
                    Text(" ".join(forms[1:]), "bold"), Text(_final_line(event)), sep="\n"
                )
                forms, standing = ["ROOT"], []
            else:
                word, update = event
                forms.append(word.form)
                kept = [each for each in standing if each not in update.withdrawn]
                standing = [each for each in kept if isinstance(each, Arc) or not update.new] + [
                    *update.new
                ]
                text.append(" ".join(forms[1:]) + " (recovered)" * update.recovered + "\n", "bold")
                for piece in (*standing, *update.withdrawn)[-view.console.height :]:
                    style = (
                        "green"
                        if piece in update.new
                        else ""
                        if piece in standing
                        else "red strike"
                    )
                    text.append(f"{_describe(piece, forms)} {piece.validity:.2f}  ", style)
            view.update(text, refresh=True)
