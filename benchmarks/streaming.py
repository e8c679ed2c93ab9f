"""Precision against delay, calibration, time for a word and memory, for incremental models.

Give each model with a treebank that its calibration was not fitted on.
"""

import argparse
import itertools
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from measure import pin_to_one_core, print_header, print_row

import beamparse
from beamparse.core.scorer import parser_of
from beamparse.evaluation.incremental import THRESHOLDS, evaluate_stream
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import retagged
from beamparse.trees.words import untagged

Sentences = Sequence[beamparse.Sentence]
KEYS = "precision", "max_delay", "mean_delay", "outputs_per_word"


def delay_table(report: Mapping[str, Any]) -> None:
    names = "precision", "max delay", "mean delay", "outputs a word"
    print_header(["threshold", *(f"{subset}: {name}" for subset in report for name in names)])
    rows = ([*subset["thresholds"], subset["baseline"]] for subset in report.values())
    for pair in zip(*rows, strict=True):
        print_row([pair[0]["threshold"] or "baseline", *(row[key] for row in pair for key in KEYS)])
    print("\nsentences:", {name: subset["sentences"] for name, subset in report.items()})


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


def long_run(scorer: beamparse.Scorer, gold: Sentences, words: int) -> None:
    """Streams the treebank over and over. Calibration counts the first pass only."""
    stream, times, memory = scorer.stream(0.9), np.zeros(words + max(map(len, gold))), {}
    gaps, read = np.zeros(11), 0
    for number, sentence in enumerate(itertools.cycle(gold)):
        for word in sentence.words:
            started = time.process_time()
            stream.feed(word)
            times[read], read = time.process_time() - started, read + 1
            if read % (words // 4) == 0:
                memory[read] = round(resident_megabytes())
        parse = stream.close()
        if number < len(gold) and parse.confidences:
            ours, theirs = parse.dependencies, dependency_view(sentence)
            right = np.equal(ours.heads, theirs.heads) & np.equal(ours.labels, theirs.labels)
            confidences = np.array(parse.confidences)
            np.add.at(gaps, (confidences * 10).astype(int), confidences - right)
        if read >= words:
            break
    median, slow = 1000 * np.percentile(times[:read], [50, 99])
    print(f"ms a word: median {median:.2f}, 99th percentile {slow:.2f}; MB by words: {memory}")
    if parse.sentence.constituents is None:
        counted = min(read, sum(map(len, gold)))
        print(f"calibration error, in ten bins: {100 * np.abs(gaps).sum() / counted:.2f} %")


def plot(reports: Mapping[str, Mapping[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 3.5), layout="constrained")
    for index, (name, report) in enumerate(reports.items(), 1):
        axes = figure.add_subplot(1, len(reports), index, title=name, xlabel="delay in words")
        axes.set_ylabel("precision, %")
        for colour, (subset, scores) in zip(("C0", "C1"), report.items(), strict=True):
            rows = [row for row in scores["thresholds"] if row["outputs_per_word"]]
            precision = [row["precision"] for row in rows]
            for delay, line in ("mean", "-"), ("max", ":"):
                delays = [row[f"{delay}_delay"] for row in rows]
                axes.plot(delays, precision, f"{colour}.{line}", label=f"{subset}, {delay} delay")
            baseline = scores["baseline"]
            axes.plot(
                baseline["mean_delay"],
                baseline["precision"],
                f"{colour}s",
                label=f"{subset}, baseline",
            )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right", frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument(
        "--run", nargs=2, action="append", metavar=("MODEL", "GOLD"), required=True
    )
    command.add_argument("--words", type=int, default=100_000, help="the length of the long run")
    command.add_argument("--untagged", action="store_true", help="feed the forms alone")
    command.add_argument("--at", type=float, nargs="+", default=THRESHOLDS, help="the thresholds")
    command.add_argument("--plot", type=Path, help="where to draw precision against delay")
    arguments = command.parse_args()
    pin_to_one_core()
    measured = {}
    for model, treebank in arguments.run:
        print(f"\n{model} on {treebank}\n")
        loaded, sentences = beamparse.load(model), list(beamparse.read(treebank))
        if arguments.untagged:
            sentences = [retagged(each, untagged(each.words)) for each in sentences]
        measured[Path(model).stem] = evaluate_stream(parser_of(loaded), sentences, arguments.at)
        delay_table(measured[Path(model).stem])
        long_run(loaded, sentences, arguments.words)
    if arguments.plot:
        plot(measured, arguments.plot)
