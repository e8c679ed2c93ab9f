"""What the benchmark scripts share."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

CACHE = Path(__file__).parent / "cache"


def pin_to_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_times(contestants: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """CPU seconds of each one's best round. They take turns, so that a slow spell hits all."""
    best = dict.fromkeys(contestants, float("inf"))
    for _ in range(rounds):
        for name, run in contestants.items():
            started = time.process_time()
            run()
            best[name] = min(best[name], time.process_time() - started)
    return best


def print_row(cells: Iterable[object]) -> None:
    texts = (
        f"{cell:.2f}" if isinstance(cell, float) else "-" if cell is None else str(cell)
        for cell in cells
    )
    print("|", " | ".join(texts), "|", flush=True)


def print_header(names: Sequence[str]) -> None:
    print_row(names)
    print_row(["---"] * len(names))
