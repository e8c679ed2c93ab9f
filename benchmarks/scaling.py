"""Time and memory as text, brackets, threads and workers grow. It needs two idle cores."""

import argparse
import hashlib
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from first_pass import first_pass
from measure import BEAMPARSE, cost_of, paragraphs, print_header, print_row, rough

import beamparse

WAYS = {
    "one process": [],
    "--threads 2": ["--threads", "2"],
    "two Dask workers": ["--threads", "2", "--scheduler", "local"],
}


def print_library_threads(model: str, text: Path) -> None:
    rounds = [
        [first_pass("beamparse", model, text, threads) for threads in (1, 2)] for _ in range(3)
    ]
    gain = median(one.wall_seconds / two.wall_seconds for one, two in rounds)
    print(f"\n`parse_text(threads=2)`, on a tenth of the text: {rough(gain)} times one thread")


def print_brackets(treebank: Path, folder: Path) -> None:
    trees, copied = list(beamparse.read(treebank)), folder / "trees.export"
    print()
    print_header(["trees scored", "seconds", "peak MB"])
    for copies in 1, 10:
        beamparse.write(trees * copies, copied)
        cost = cost_of([*BEAMPARSE, "evaluate", copied, copied])
        print_row([copies * len(trees), rough(cost.wall_seconds), round(cost.megabytes)])


def main(arguments: argparse.Namespace, folder: Path) -> None:
    source, output = folder / "text", folder / "output"
    print_header(["words", "on", "seconds", "times one process", "peak MB", "the same bytes"])
    ways = list(WAYS)[: 3 if arguments.dask else 2]
    for words, chosen in (arguments.words // 10, ways[:1]), (arguments.words, ways):
        source.write_text("\n\n".join(paragraphs(arguments.text, words)))
        results = []
        for way in chosen:
            cost = cost_of([*BEAMPARSE, "parse", arguments.model, source, "-o", output, *WAYS[way]])
            results.append((cost.wall_seconds, hashlib.sha256(output.read_bytes()).digest()))
            ratio, is_same = results[0][0] / cost.wall_seconds, results[0][1] == results[-1][1]
            costs = rough(cost.wall_seconds), rough(ratio), round(cost.megabytes)
            print_row([f"{words:,}", way, *costs, "yes" if is_same else "NO"])
    source.write_text("\n\n".join(paragraphs(arguments.text, arguments.words // 10)))
    print_library_threads(arguments.model, source)
    if arguments.brackets:
        print_brackets(arguments.brackets, folder)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("text", type=Path)
    command.add_argument("--words", type=int, default=2_000_000)
    command.add_argument("--dask", action="store_true")
    command.add_argument("--brackets", type=Path, help="a constituency treebank to score")
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
