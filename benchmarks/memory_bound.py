"""How near the beam kernel is to the speed at which this machine reads rows of weights at random.

It needs a C compiler, for the bare loop.
"""

import argparse
import ctypes
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from measure import best_times, pin_to_one_core, print_header, print_row

import beamparse

BARE_LOOP = """
void read_rows(float* table, long* starts, long count, long width, float* restrict sum) {
    for (long row = 0; row + 16 < count; row++) {
        const float* ahead = table + starts[row + 16];
        for (long column = 0; column < width; column += 16) __builtin_prefetch(ahead + column);
        __builtin_prefetch(ahead + width - 1);
        for (long column = 0; column < width; column++) sum[column] += table[starts[row] + column];
    }
}
"""


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    parser: Any = beamparse.load(arguments.model)
    inputs = parser._encode(list(beamparse.read(arguments.dev)))
    beam = parser._beam(inputs[0])
    seconds = best_times({"": lambda: [beam.best(each.encoded) for each in inputs]}, 1)[""]
    models = [each.features for each in (beam.model, beam.rescorer) if hasattr(each, "features")]
    rows, floats = sum(each.rows_read for each in models), sum(each.floats_read for each in models)

    (folder / "loop.c").write_text(BARE_LOOP)
    compiler = ["cc", "-O3", "-march=native", "-shared", "-o", "loop.so", "loop.c"]
    subprocess.run(compiler, cwd=folder, check=True)
    table, width = parser._weights.values, 8 * max(1, round(floats / rows / 8))
    starts = np.random.default_rng(0).integers(len(table) - width, size=10**7)
    total, read_rows = np.zeros(width, np.float32), ctypes.CDLL(str(folder / "loop.so")).read_rows
    call = (
        table.ctypes,
        starts.ctypes,
        ctypes.c_long(len(starts)),
        ctypes.c_long(width),
        total.ctypes,
    )
    bare = len(starts) / best_times({"": lambda: read_rows(*call)}, 3)[""]

    print_header(
        ["table MB", "rows a word", "mean width", "kernel, rows/s", "bare loop", "percent"]
    )
    words, rate = sum(each.encoded.length for each in inputs), rows / seconds
    sizes = table.nbytes >> 20, round(rows / words), round(floats / rows)
    print_row([*sizes, f"{rate:,.0f}", f"{bare:,.0f}", round(100 * rate / bare)])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model", type=Path, help="trained with --set pipeline=parser")
    command.add_argument("dev", type=Path)
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
