"""The whole `parse` command as text, threads and workers grow. It needs two idle cores."""

import argparse
import hashlib
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import BEAMPARSE, cost_of, paragraphs, print_header, print_row

WAYS = {
    "one process": [],
    "--threads 2": ["--threads", "2"],
    "two Dask workers": ["--threads", "2", "--scheduler", "local"],
}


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
            print_row(
                [words, way, f"{cost.wall_seconds:.1f}", ratio, round(cost.megabytes), is_same]
            )


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("text", type=Path)
    command.add_argument("--words", type=int, default=2_000_000)
    command.add_argument("--dask", action="store_true")
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
