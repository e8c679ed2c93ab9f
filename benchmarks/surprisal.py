"""PITAG models on untagged words: SyntaxGym, F1, bits a word, and the time of `feed`."""

import argparse
import math
import runpy
import statistics
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from measure import print_header, print_row

import beamparse
from beamparse import Model
from beamparse.evaluation.scores import Scores
from beamparse.trees.sentence import thinned

DEV_WORDS = 6000


def surprisals(model: Model, words: Sequence[str]) -> list[float]:
    stream = model.stream()
    return [stream.feed(word).surprisal or 0 for word in words]


def row(name: str, dev: Path, syntaxgym: Path) -> list[object]:
    model, gold = beamparse.load(name), thinned(list(beamparse.read(dev)), DEV_WORDS)
    inputs = [[word.form for word in each.words] for each in gold]
    f1 = Scores.of(gold, model.parse_all(inputs)).brackets.total.f1
    started = time.process_time()
    bits = [value for words in inputs for value in surprisals(model, words)]
    milliseconds = 1000 * (time.process_time() - started) / len(bits)
    suites = runpy.run_path(str(syntaxgym / "score.py"))["score"](partial(surprisals, model))
    [paths] = (
        score for circuit, score in suites["circuits"].items() if "garden" in circuit.lower()
    )
    return [
        name,
        suites["mean"],
        paths,
        f1,
        statistics.fmean(filter(math.isfinite, bits)),
        milliseconds,
    ]


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("dev", type=Path)
    command.add_argument("syntaxgym", type=Path, help="a folder with the suites and their score.py")
    command.add_argument("models", nargs="+")
    given = command.parse_args()
    print_header(["model", "SyntaxGym", "garden paths", "F1", "bits a word", "ms a word"])
    for each in given.models:
        print_row(row(each, given.dev, given.syntaxgym))
