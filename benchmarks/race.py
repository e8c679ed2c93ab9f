"""Running trained parsers over one dev set, in one run, and printing their table."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from measure import best_times, cost_of, megabytes, print_header, print_row, rough
from peers import Entry
from peers.charts import TAGGED_LINES, TAGGED_WORDS

import beamparse
from beamparse import Sentence

_FEWEST_WORDS = 5_000


class Standing(NamedTuple):
    name: str
    accuracy: float
    words_per_second: float


def race(
    entries: Sequence[Entry], dev: Sequence[Sentence], folder: Path, rounds: int
) -> list[Standing]:
    """Speeds are also given as multiples of the first entry's.

    A parser that runs in this process has its best round. For another, the time of its command
    on the shortest sentence stands for loading, and is taken off.
    """
    sources = {each.name: folder / f"input-{number}" for number, each in enumerate(entries)}
    output, words = folder / "output", sum(map(len, dev))
    for each in entries:
        _write_input(dev, sources[each.name], each.input_format)
    seconds = _seconds_in_process(entries, dev, folder, rounds)
    metric = "f1" if dev[0].constituents else "las"
    speed, whole = ["words/s", f"times {entries[0].name}"], ["command s", "command MB"]
    print_header(["parser", metric.upper(), *speed, *whole, "training s", "model MB"])
    standings: list[Standing] = []
    for each in entries:
        cost = cost_of(each.command(sources[each.name], output))
        with warnings.catch_warnings(action="ignore"):
            accuracy = beamparse.evaluate(dev, output)[metric]
        if each.name not in seconds:
            _write_input([min(dev, key=len)], folder / "one", each.input_format)
            seconds[each.name] = (
                cost.seconds - cost_of(each.command(folder / "one", output)).seconds
            )
        standings.append(Standing(each.name, accuracy, words / seconds[each.name]))
        rate = standings[-1].words_per_second
        ratio, training = (
            rate / standings[0].words_per_second,
            each.training and each.training.seconds,
        )
        costs = rate, ratio, cost.seconds, cost.megabytes, training, megabytes(each.model)
        score = f"{accuracy:.1f}" if each.is_scored else ""
        print_row([each.name, score, *(rough(it) if it else "" for it in costs)])
    return standings


def _seconds_in_process(
    entries: Sequence[Entry], dev: Sequence[Sentence], folder: Path, rounds: int
) -> dict[str, float]:
    """For one pass. A small dependency treebank is repeated, or it would be too quick to time."""
    copies = 1 if dev[0].constituents else math.ceil(_FEWEST_WORDS / sum(map(len, dev)))
    runs = {}
    for number, each in enumerate(entries):
        if each.load:
            source = folder / f"timed-{number}"
            _write_input([*dev] * copies, source, each.input_format)
            runs[each.name] = partial(each.load(), source, folder / "output")
    return {name: spent / copies for name, spent in best_times(runs, rounds).items()}


def _write_input(sentences: Sequence[Sentence], path: Path, format: str) -> None:
    if format not in (TAGGED_LINES, TAGGED_WORDS):
        bare = (replace(each, dependencies=None, constituents=None) for each in sentences)
        return beamparse.write(bare, path, format)
    between, after = (" ", "\n") if format == TAGGED_LINES else ("\n", "\n\n")
    tagged = ([f"{word.form}/{word.xpos}" for word in each.words] for each in sentences)
    path.write_text("".join(between.join(words) + after for words in tagged))
    return None
