"""Time and memory as input, threads and workers grow. It needs two idle cores."""

import argparse
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import BEAMPARSE, cost_of, print_header, print_row

import beamparse


def wall_seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def threads(arguments: argparse.Namespace, folder: Path) -> None:
    model, treebank = beamparse.load(arguments.model), list(beamparse.read(arguments.train))

    def parse(count: int) -> None:
        beamparse.write(model.parse_all(beamparse.read(arguments.dev), count), folder / f"{count}")

    def train(count: int) -> None:
        beamparse.train(treebank, threads=count, epochs=arguments.epochs, pipeline="parser")

    print_header(["work", "one thread, s", "two threads, s", "ratio"])
    for work, rounds in (parse, 3), (train, 1):
        taken = [[wall_seconds(lambda: work(n)) for n in (1, 2)] for _ in range(rounds)]  # noqa: B023
        one, two = map(min, zip(*taken, strict=True))
        print_row([work.__name__, one, two, one / two])
    print("the same output:", (folder / "1").read_bytes() == (folder / "2").read_bytes(), "\n")


def sizes(arguments: argparse.Namespace, folder: Path) -> None:
    dev, source = list(beamparse.read(arguments.dev)), folder / "input.conllu"
    parse = *BEAMPARSE, "parse", arguments.model, source, "-o", folder / "output"
    print_header(["words", "on", "seconds", "CPU seconds", "peak MB"])
    for times, options in (0, []), (1, []), (10, []), (10, ["--scheduler", "local"]):
        sentences = list(itertools.chain(*[dev] * times)) or dev[:1]
        beamparse.write(sentences, source)
        cost = cost_of([*parse, *options])
        place = "Dask" if options else "one process"
        print_row(
            [
                sum(map(len, sentences)),
                place,
                cost.wall_seconds,
                cost.seconds,
                round(cost.megabytes),
            ]
        )


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("train", type=Path)
    command.add_argument("dev", type=Path)
    command.add_argument("--epochs", type=int, default=6)
    with TemporaryDirectory() as scratch:
        threads(command.parse_args(), Path(scratch))
        sizes(command.parse_args(), Path(scratch))
