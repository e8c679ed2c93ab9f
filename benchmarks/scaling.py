"""Time and memory as input, threads and workers grow. It needs two idle cores."""

import argparse
import itertools
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import BEAMPARSE, cost_of, print_header, print_row

import beamparse


def timed(run: Callable[[], object]) -> tuple[float, float]:
    """By the clock, and in CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    run()
    return time.perf_counter() - wall, time.process_time() - cpu


def threads(arguments: argparse.Namespace, folder: Path) -> None:
    """Ratios within a round, since a shared machine's speed drifts.

    Where cores slow each other down, the ratio is less than the cores that are busy.
    """
    model, treebank = beamparse.load(arguments.model), list(beamparse.read(arguments.train))

    def parse(count: int) -> None:
        parses = model.parse_all(beamparse.read(arguments.dev), count)
        beamparse.write(parses, folder / f"parse{count}")

    def train(count: int) -> None:
        beamparse.train(treebank, threads=count, pipeline="parser").save(folder / f"train{count}")

    print_header(["work", "median ratio", "lowest", "highest", "cores busy", "the same output"])
    for work, rounds in (parse, 15), (train, 5):
        ratios, busy = [], []
        for _round in range(rounds):
            (one, _), (two, cpu) = (timed(partial(work, count)) for count in (1, 2))
            ratios.append(one / two)
            busy.append(cpu / two)
        outputs = {(folder / f"{work.__name__}{count}").read_bytes() for count in (1, 2)}
        spread = median(ratios), min(ratios), max(ratios)
        print_row([work.__name__, *spread, median(busy), len(outputs) == 1])
    print()


def sizes(arguments: argparse.Namespace, folder: Path) -> None:
    dev, source = list(beamparse.read(arguments.dev)), folder / "input.conllu"
    parse = *BEAMPARSE, "parse", arguments.model, source, "-o", folder / "output"
    print_header(["words", "on", "seconds", "CPU seconds", "peak MB"])
    for copies, options in (0, []), (1, []), (10, []), (10, ["--scheduler", "local"]):
        sentences = list(itertools.chain(*[dev] * copies)) or dev[:1]
        beamparse.write(sentences, source)
        cost = cost_of([*parse, *options])
        place = "Dask" if options else "one process"
        times = cost.wall_seconds, cost.seconds
        print_row([sum(map(len, sentences)), place, *times, round(cost.megabytes)])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("train", type=Path)
    command.add_argument("dev", type=Path)
    with TemporaryDirectory() as scratch:
        threads(command.parse_args(), Path(scratch))
        sizes(command.parse_args(), Path(scratch))
