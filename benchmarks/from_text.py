"""A pipeline's scores from gold tags, gold tokens and raw text, and its speed beside UDPipe's."""

import argparse
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measure import BEAMPARSE, best_times, cost_of, pin_to_one_core, print_header, print_row
from peers import udpipe

import beamparse

KEYS = "token_f1", "sentence_f1", "upos", "xpos", "feats", "lemma", "uas", "las"


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    model, dev = beamparse.load(arguments.model), list(beamparse.read(arguments.dev))
    text, output = folder / "text", folder / "output.conllu"
    beamparse.write(dev, text, "text")

    def from_text() -> None:
        beamparse.write(model.parse_text(text.read_text()), output)

    runs = {"beamparse": from_text}
    if arguments.udpipe:
        peer = udpipe.loaded(arguments.udpipe, "tokenizer", "", "")
        runs["UDPipe"] = partial(peer, text, folder / "peer")  # type: ignore[assignment]
    seconds = best_times(runs, arguments.rounds)
    tokens = ([word.form for word in sentence.words] for sentence in dev)
    outputs: dict[str, Any] = {
        "gold tags": model.parse_all(dev),
        "gold tokens": model.parse_all(tokens),
        "text": [output],
    }
    print_header(["input", *KEYS])
    for name, parses in outputs.items():
        scores = beamparse.evaluate(dev, parses)
        print_row([name, *map(scores.get, KEYS)])
    for name, spent in seconds.items():
        print(f"{name}: {sum(map(len, dev)) / spent:.0f} words/s from text")
    text.write_text("She didn't read the book that I gave her.\n")
    best = min(cost_of([*BEAMPARSE, "parse", arguments.model, text]) for _ in range(5))
    print(f"one sentence, whole command: {best.wall_seconds:.2f} s, {best.megabytes:.0f} MB")


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("dev", type=Path)
    command.add_argument("--udpipe", type=Path, help="a UDPipe model with all three stages")
    command.add_argument("--rounds", type=int, default=2)
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
