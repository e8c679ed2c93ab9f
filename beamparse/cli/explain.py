"""`beamparse explain`."""

import json
from typing import Annotated, Any

import typer

from beamparse.cli import options
from beamparse.cli.messages import arc_text, print_table
from beamparse.drawing.figures import printable
from beamparse.formats.files import STANDARD_STREAM
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_inputs
from beamparse.pipeline.loading import load_parser


def explain(
    model: options.ModelPath,
    input: options.Input = STANDARD_STREAM,
    as_json: Annotated[bool, typer.Option("--json", help="A line for each sentence.")] = False,
    language: options.Language = None,
    beam: options.BeamWidth = None,
    settings: options.Settings = None,
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Show each sentence's derivation, the parts of its score, and why the runner-up lost."""
    parser = load_parser(model, **options.collect_settings(settings, beam=beam, language=language))
    inputs = read_inputs(input, ReadOptions(from_format, encoding, trees=False))
    for batch in parser.map_batches(lambda batch: batch, inputs, 1):
        for one in batch.each():
            found = parser.explain(one).as_json()
            print(json.dumps(found, ensure_ascii=False)) if as_json else _print(found)


def _print(found: dict[str, Any]) -> None:
    words = found["words"]
    print(printable(" ".join(words)), end="\n\n")
    if found["brackets"]:
        print(printable(found["brackets"]), end="\n\n")
    if found["fallback"]:
        print("The grammar derives no tree for these words, so this one is a fallback.\n")
        return
    _print_steps(found["steps"])
    rival = found["runner_up"]
    trees = [found, rival] if rival else [found]
    parts = dict.fromkeys(name for tree in trees for name in tree["parts"])
    rows = [[name, *(tree["parts"].get(name, 0.0) for tree in trees)] for name in parts]
    print_table(
        ["part", "best", "runner-up"][: 1 + len(trees)],
        [*rows, ["score", *(tree["score"] for tree in trees)]],
    )
    if found["mended"]:
        changed = printable(", ".join(f"{words[it - 1]}-{it}" for it in found["mended"]))
        print(f"\nAfter parsing, UD's guidelines changed the arcs of {changed}.")
    print()
    _print_rival(found, rival) if rival else print("The search found no other tree.\n")


def _print_steps(steps: list[dict[str, Any]]) -> None:
    if not steps:
        return
    more = list(steps[0].get("parts", ()))
    rows = [
        [printable(f"{number:2} {it['step']}"), it["score"], *map(it.get("parts", {}).get, more)]
        + ([f"{it['probability']:.3g}"] if "probability" in it else [])
        for number, it in enumerate(steps, 1)
    ]
    print_table(["step", "score", *(more or ["probability"])], rows)
    print()


def _print_rival(best: dict[str, Any], rival: dict[str, Any]) -> None:
    forms = ["ROOT", *best["words"]]
    arcs = (zip(it["heads"], it["labels"], strict=True) for it in (best, rival))
    changes = [
        arc_text(label, head, word, forms)
        for word, (own, (head, label)) in enumerate(zip(*arcs, strict=True), 1)
        if own != (head, label)
    ]
    print(printable(f"The runner-up has {rival['brackets'] or ', '.join(changes)}."))
    if step := rival["parts_at"]:
        behind = rival["behind_from"]
        end = f", and stays behind from step {behind}." if behind else "."
        print(printable(f"It parts at step {step}, with {rival['steps'][step - 1]['step']}{end}"))
    rows = [
        [printable(it["feature"]), it["part"], it["lead"], it["step"]] for it in rival["reasons"]
    ]
    print()
    print_table(["what decided", "part", "lead of the best", "by step"], rows)
    print()
