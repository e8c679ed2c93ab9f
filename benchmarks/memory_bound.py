"""How near the beam kernel is to the speed at which this machine reads rows of weights at random.

It needs a C compiler, for the bare loop.
"""

import argparse
import ctypes
import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from measure import best_times, pin_to_one_core, print_header, print_row, rough

import beamparse
from beamparse.pipeline.loading import load_parser
from beamparse.trees.batch import Batch

BARE_LOOP = """
void read_rows(signed char* table, long* starts, int count, int* restrict sum) {
    for (long row = 0; row + 16 < count; row++) {
        const signed char *ahead = table + starts[row + 16], *codes = table + starts[row];
        for (long column = 0; column < WIDTH; column += 64) __builtin_prefetch(ahead + column);
        __builtin_prefetch(ahead + WIDTH - 1);
        for (long column = 0; column < WIDTH; column++) sum[column] += codes[column];
    }
}
"""


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    pipeline: Any = load_parser(arguments.model)
    parser = pipeline.parser
    inputs = parser.encode(Batch.of(list(beamparse.read(arguments.dev))))
    beam = parser.beam_for(inputs[0])
    encoded = [each.encoded for each in inputs]
    beam.best_of_each(encoded)
    models = [each.features for each in (beam.model, beam.rescorer) if hasattr(each, "features")]
    rows, weights = sum(it.rows_read for it in models), sum(it.weights_read for it in models)
    table, width = parser.weights.values, 8 * max(1, round(weights / rows / 8))

    (folder / "loop.c").write_text(BARE_LOOP)
    compiler = ["cc", "-O3", f"-DWIDTH={width}", "-shared", "-o", "loop.so", "loop.c"]
    subprocess.run(compiler, cwd=folder, check=True)
    starts = np.random.default_rng(0).integers(len(table) - width, size=10**7)
    total, read_rows = np.zeros(width, np.intc), ctypes.CDLL(str(folder / "loop.so")).read_rows
    runs = {
        "kernel": partial(beam.best_of_each, encoded),
        "bare": partial(read_rows, table.ctypes, starts.ctypes, len(starts), total.ctypes),
    }
    seconds = best_times(runs, 3)
    rate, bare = rows / seconds["kernel"], len(starts) / seconds["bare"]

    print_header(
        ["table MB", "rows a word", "their mean bytes", "kernel: million rows/s", "bare loop", "%"]
    )
    words = sum(each.length for each in encoded)
    sizes = table.nbytes >> 20, round(rows / words), round(weights / rows)
    print_row([*sizes, rough(rate / 1e6), rough(bare / 1e6), round(100 * rate / bare)])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model", type=Path, help="a beam model of dependencies")
    command.add_argument("dev", type=Path)
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
