"""Pipelines from raw text: their scores, and their speed on one core beside spaCy and UDPipe."""

import argparse
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measure import BEAMPARSE, cost_of, paragraphs, pin_to_one_core, print_header, print_row

import beamparse
from beamparse import Model

KEYS = "token_f1", "sentence_f1", "upos", "xpos", "feats", "lemma", "uas", "las"
# LAS from raw text on the test split of UD English-EWT, as each project publishes it.
PUBLISHED = {"UDPipe 2": 89.9, "Stanza": 86.8, "UDPipe 1": 77.0}
TURNS = 5

Run = Callable[[Path, Path], object]


def from_text(model: Model, source: Path, output: Path) -> None:
    beamparse.write(model.parse_text(source.read_text()), output)


def spacy_run(name: str) -> Run:
    import spacy

    nlp = spacy.load(name, exclude=["ner"])
    return lambda source, _: list(nlp.pipe(source.read_text().split("\n\n")))


def print_scores(models: Mapping[str, Model], path: Path, folder: Path) -> dict[str, float]:
    """Return each model's LAS from text."""
    dev, text, output = list(beamparse.read(path)), folder / "text", folder / "output.conllu"
    beamparse.write(dev, text, "text")
    print_header(["model", "input", *KEYS])
    found = {}
    for name, model in models.items():
        from_text(model, text, output)
        outputs: dict[str, Any] = {
            "gold tags": model.parse_all(dev),
            "gold tokens": model.parse_all([word.form for word in it.words] for it in dev),
            "text": [output],
        }
        for kind, parses in outputs.items():
            scores = beamparse.evaluate(dev, parses)
            print_row([name, kind, *map(scores.get, KEYS)])
        found[name] = scores["las"]
    return found


def speeds(runs: Mapping[str, Run], text: list[str], folder: Path) -> dict[str, float]:
    """Take turns on stretches of the text. Each is parsed once, so that no cache has seen it."""
    seconds, words = dict.fromkeys(runs, 0.0), 0
    for turn in range(TURNS):
        (folder / "text").write_text("\n\n".join(text[turn::TURNS]))
        for number, (name, run) in enumerate(runs.items()):
            started = time.process_time()
            run(folder / "text", folder / f"{number}.conllu")
            seconds[name] += time.process_time() - started
        words += sum(map(len, beamparse.read(folder / "0.conllu")))
    return {name: words / spent for name, spent in seconds.items()}


def plot(las: Mapping[str, float], rates: Mapping[str, float], path: Path) -> None:
    from matplotlib import pyplot

    figure, panel = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")
    for name, published in PUBLISHED.items():
        panel.axhline(published, color="grey", linestyle=":", linewidth=1)
        label = f"{name}, published, on test"
        panel.text(
            0.01, published - 0.8, label, color="grey", transform=panel.get_yaxis_transform()
        )
    for name, rate in rates.items():
        if name in las:
            panel.scatter(rate, las[name], zorder=3)
            panel.annotate(name, (rate, las[name]), (0, 7), textcoords="offset points", ha="center")
        else:
            panel.axvline(rate, color="tab:red", linestyle="--", linewidth=1)
            panel.text(1.04 * rate, 79, f"speed of\n{name}", color="tab:red")
    panel.set(xscale="log", xlabel="words a second, on one core", ylabel="LAS from raw text")
    panel.set(ylim=(75, 93), xlim=(min(rates.values()) / 3, max(rates.values()) * 1.5))
    panel.xaxis.set_major_formatter("{x:,.0f}")
    figure.savefig(path, dpi=100)


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    runs: dict[str, Run] = {it: partial(from_text, beamparse.load(it)) for it in arguments.models}
    (folder / "hello").write_text("Hello.\n")
    starts = {it: [*BEAMPARSE, "parse", it, folder / "hello"] for it in arguments.models}
    if arguments.spacy:
        runs["spaCy"] = spacy_run(arguments.spacy)
        load = f"import spacy; spacy.load({arguments.spacy!r}, exclude=['ner'])"
        starts["spaCy"] = [sys.executable, "-c", load]
    if arguments.udpipe:
        from peers import udpipe

        runs["UDPipe 1"] = udpipe.loaded(arguments.udpipe, "tokenizer", "", "")
    rates = speeds(runs, paragraphs(arguments.text, arguments.words), folder)
    print_header(["parser", "words/s", "times spaCy", "start-up s", "start-up MB"])
    for name, rate in rates.items():
        costs = [cost_of(starts[name]) for _ in range(5)] if name in starts else []
        start = [min(it.wall_seconds for it in costs), round(costs[0].megabytes)] if costs else []
        print_row([name, round(rate), rate / rates["spaCy"] if arguments.spacy else None, *start])
    print()
    las = print_scores({it: beamparse.load(it) for it in arguments.models}, arguments.dev, folder)
    if arguments.plot:
        plot(las, rates, arguments.plot)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("dev", type=Path)
    command.add_argument("text", type=Path, help="plain text, for speed")
    command.add_argument("models", nargs="+")
    command.add_argument("--words", type=int, default=100_000, help="how much of the text to use")
    command.add_argument("--spacy", metavar="MODEL", help="such as en_core_web_sm")
    command.add_argument("--udpipe", type=Path, help="a UDPipe model with all three stages")
    command.add_argument("--plot", type=Path, help="draw accuracy against speed, for English-EWT")
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
