"""The experiments of Kallmeyer & Maier 2013: binarisations, category splits, outside estimates.

All start from the paper's set-up: v=1, h=2, no splits, exact search.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

from measure import backend_of, pin_to_one_core, print_header, print_row

import beamparse
from beamparse import Model
from beamparse.core.scorer import parser_of
from beamparse.parsers.plcfrs.parser import PlcfrsParser
from beamparse.pipeline.loading import restored

BASELINE: dict[str, Any] = {"v": 1, "h": 2, "splits": "", "search": "exact", "estimate": "coarse"}
BINARISATIONS = ("head-driven", "km", "left-to-right", "optimal", "deterministic")
SPLITS = ("np", "function", "tags:word", "morphology", "morphology,tags:word")
ESTIMATES = ("none", "ln", "lr", "sx", "coarse")

Sentences = Sequence[beamparse.Sentence]
Costs = dict[int, tuple[float, float]]
"""Mean items and milliseconds, by sentence length."""


def run(model: Model, dev: Sentences, **settings: object) -> tuple[dict[str, Any], Costs]:
    parser = Model(restored(parser_of(model).contents(), settings))
    inner = backend_of(parser)
    assert isinstance(inner, PlcfrsParser)
    parser.parse(max(dev, key=len))  # Tables are computed off-line in the paper too.
    parses, by_length = [], defaultdict(list)
    for sentence in dev:
        started = time.process_time()
        parses.append(parser.parse(sentence))
        milliseconds = 1000 * (time.process_time() - started)
        by_length[len(sentence)].append((inner.search.chart.size, milliseconds))
    scores = beamparse.evaluate(dev, parses)
    scores["fallbacks"] = sum(parse.fallback for parse in parses)
    costs = {
        length: (mean(items for items, _ in rows), mean(ms for _, ms in rows))
        for length, rows in sorted(by_length.items())
    }
    return scores, costs


def grammar_table(key: str, values: Sequence[str], train: Sentences, dev: Sentences) -> None:
    columns = "precision", "recall", "f1", "unlabelled_f1", "disc_f1", "fallbacks"
    print_header([key, "rules", "LP", "LR", "F1", "unlabelled F1", "disc. F1", "no parse"])
    for value in values:
        settings: dict[str, Any] = BASELINE | {key: value}
        model = beamparse.train(train, config="plcfrs-paper", pipeline="parser", **settings)
        facts, (scores, _) = model.info(), run(model, dev)
        print_row([value, facts["unary_rules"] + facts["binary_rules"], *map(scores.get, columns)])
    print()


def estimate_table(train: Sentences, dev: Sentences) -> dict[str, Costs]:
    model = beamparse.train(train, config="plcfrs-paper", pipeline="parser", **BASELINE)
    found = sorted(set(map(len, dev)))
    lengths = [found[quarters * len(found) // 4 - 1] for quarters in (2, 3, 4)]
    print_header(["estimate", "F1", *(f"{n} words: items, ms" for n in lengths)])
    curves = {}
    for estimate in ESTIMATES:
        scores, curves[estimate] = run(model, dev, estimate=estimate, max_items=10**8)
        cells = ("{:,.0f}, {:.0f}".format(*curves[estimate][n]) for n in lengths)
        print_row([estimate, scores["f1"], *cells])
    return curves


def plot(curves: Mapping[str, Costs], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.5), layout="constrained")
    for index, title in enumerate(["items a sentence", "milliseconds a sentence"]):
        axes = figure.add_subplot(1, 2, index + 1, title=title, xlabel="words", yscale="log")
        for name, costs in curves.items():
            axes.plot(list(costs), [pair[index] for pair in costs.values()], marker=".", label=name)
        axes.locator_params("x", integer=True)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("train")
    command.add_argument("dev")
    command.add_argument("--max-length", type=int, default=20)
    command.add_argument("--plot", type=Path, help="where to draw the cost of each estimate")
    arguments = command.parse_args()
    pin_to_one_core()
    training = list(beamparse.read(arguments.train))
    held_out = [each for each in beamparse.read(arguments.dev) if len(each) <= arguments.max_length]
    grammar_table("binarisation", BINARISATIONS, training, held_out)
    grammar_table("splits", SPLITS, training, held_out)
    measured = estimate_table(training, held_out)
    if arguments.plot:
        plot(measured, arguments.plot)
