"""What the benchmark scripts share."""

import bisect
import itertools
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from beamparse import Model
from beamparse.core.parser import Parser
from beamparse.core.scorer import parser_of
from beamparse.pipeline.model import Pipeline

CACHE = Path(__file__).parent / "cache"


def pin_to_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def backend_of(model: Model) -> Parser:
    parser = parser_of(model)
    return parser.parser if isinstance(parser, Pipeline) else parser


def best_times(contestants: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """CPU seconds of each one's best round. They take turns, so that a slow spell hits all."""
    best = dict.fromkeys(contestants, float("inf"))
    for _ in range(rounds):
        for name, run in contestants.items():
            started = time.process_time()
            run()
            best[name] = min(best[name], time.process_time() - started)
    return best


def paragraphs(path: Path, words: int) -> list[str]:
    """Return the first paragraphs of a text, with about this many runs between spaces."""
    found = list(filter(str.strip, path.read_text().split("\n\n")))
    totals = itertools.accumulate(len(each.split()) for each in found)
    return found[: 1 + bisect.bisect(list(totals), words)]


def rough(value: float) -> str:
    """Keep two digits, which is all that a time or a rate bears on a shared machine."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def print_row(cells: Iterable[object]) -> None:
    texts = (
        f"{cell:.2f}" if isinstance(cell, float) else "-" if cell is None else str(cell)
        for cell in cells
    )
    print("|", " | ".join(texts), "|", flush=True)


def print_header(names: Sequence[str]) -> None:
    print_row(names)
    print_row(["---"] * len(names))


class Cost(NamedTuple):
    seconds: float
    """Of CPU time."""
    megabytes: float
    wall_seconds: float


# A child inherits its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, time.perf_counter() - started)
"""

Command = Sequence[object]
BEAMPARSE = (sys.executable, "-m", "beamparse")


def cost_of(command: Command) -> Cost:
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    result = subprocess.run(launch, capture_output=True, text=True, errors="replace", check=False)
    if result.returncode:
        raise SystemExit(f"{command} failed:\n{result.stderr[-2000:]}")
    return Cost(*map(float, result.stdout.split()))


def training_cost(command: Command, model: Path) -> Cost:
    """Runs the command, unless the cache has its model already."""
    record = model.with_name(f"{model.name}.json")
    if not record.exists():
        CACHE.mkdir(exist_ok=True)
        record.write_text(json.dumps(cost_of(command)))
    return Cost(*json.loads(record.read_text()))


def megabytes(path: Path) -> float:
    return sum(each.stat().st_size for each in [path, *path.rglob("*")] if each.is_file()) / 1e6
