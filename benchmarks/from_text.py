"""Pipelines from raw text: their scores, and their speed on one core beside spaCy and UDPipe."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from first_pass import first_pass
from measure import BEAMPARSE, Command, cost_of, pin_to_one_core, print_header, print_row, rough

import beamparse
from beamparse import Model, Sentence

KEYS = "token_f1", "sentence_f1", "upos", "xpos", "feats", "lemma", "uas", "las"
ROUNDS = 3


def scores_from_text(model: Model, dev: Sequence[Sentence], folder: Path) -> dict[str, Any]:
    parses = model.parse_text((folder / "text").read_text(encoding="utf-8"))
    return beamparse.evaluate(dev, parses)


def print_scores(names: Sequence[str], dev: Sequence[Sentence], folder: Path) -> None:
    print_header(["model", "input", *KEYS])
    for name in names:
        model, tokens = beamparse.load(name), ([word.form for word in it.words] for it in dev)
        # The first few keys of a row would score what the input gives.
        for kind, given, scores in (
            ("raw text", 0, scores_from_text(model, dev, folder)),
            ("gold tokens", 2, beamparse.evaluate(dev, model.parse_all(tokens))),
            ("gold tags", 6, beamparse.evaluate(dev, model.parse_all(dev))),
        ):
            found = [f"{scores[it]:.1f}" if it in scores else "" for it in KEYS[given:]]
            print_row([name, kind, *[""] * given, *found])


def print_speeds(arguments: argparse.Namespace, words: int, folder: Path) -> None:
    """The parsers take turns, so that a slow spell hits all."""
    parsers: dict[str, tuple[str, object]] = {
        name: ("beamparse", name) for name in arguments.models
    }
    (folder / "hello").write_text("She didn't read the book that I gave her.\n")
    starts: dict[str, Command] = {
        name: [*BEAMPARSE, "parse", name, folder / "hello"] for name in parsers
    }
    if arguments.spacy:
        parsers["spaCy"] = "spacy", arguments.spacy
        load = f"import spacy; spacy.load({arguments.spacy!r}, exclude=['ner'])"
        starts["spaCy"] = [sys.executable, "-c", load]
    if arguments.udpipe:
        from peers import udpipe  # It needs the `bench` extra.

        beamparse.write(beamparse.read(arguments.udpipe), folder / "train.conllu")
        model = udpipe.pipeline(folder / "train.conllu", arguments.udpipe.name.partition(".")[0])
        parsers["UDPipe 1"] = "udpipe", model
        starts["UDPipe 1"] = udpipe.text_command(model, folder / "hello", folder / "output")
    rounds = [
        {name: first_pass(*how, folder / "text") for name, how in parsers.items()}
        for _ in range(ROUNDS)
    ]
    print_header(["parser", "words/s", "times spaCy", "Python's share, %", "one sentence: s", "MB"])
    rates = {name: words / median(each[name].seconds for each in rounds) for name in parsers}
    for name, rate in rates.items():
        ratios = [it["spaCy"].seconds / it[name].seconds for it in rounds if arguments.spacy]
        kernels = median(it[name].kernel_seconds / it[name].seconds for it in rounds)
        shares = (
            rough(median(ratios)) if ratios else "",
            round(100 - 100 * kernels) if kernels else "",
        )
        costs = [cost_of(starts[name]) for _ in range(5)]
        start = median(it.wall_seconds for it in costs), costs[0].megabytes
        print_row([name, rough(rate), *shares, *map(rough, start)])


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    dev = list(beamparse.read(arguments.dev))
    beamparse.write(dev, folder / "text", "text")
    if arguments.scores:
        print_scores(arguments.models, dev, folder)
    else:
        print_speeds(arguments, sum(map(len, dev)), folder)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("dev", type=Path)
    command.add_argument("models", nargs="+")
    command.add_argument("--spacy", metavar="MODEL", help="such as en_core_web_sm")
    command.add_argument("--udpipe", type=Path, metavar="TREEBANK", help="to train UDPipe on")
    command.add_argument("--scores", action="store_true", help="print these, and not the speeds")
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
