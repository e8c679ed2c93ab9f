"""Train beamparse and UDPipe on one treebank, and time both on its dev set, on one core.

Both go from CoNLL-U text to CoNLL-U text with gold tags. Loading the model is left out.
"""

import argparse
import json
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import CACHE, best_times, pin_to_one_core, print_header, print_row
from ufal import udpipe

import beamparse

UDPIPE_OPTIONS = "transition_system=swap;use_gold_tags=1"


def train_udpipe(treebank: Path, iterations: int, model: Path) -> None:
    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(treebank.read_text())
    sentences, error = udpipe.Sentences(), udpipe.ProcessingError()
    while reader.nextSentence(sentence := udpipe.Sentence(), error):
        sentences.append(sentence)
    options = f"{UDPIPE_OPTIONS};iterations={iterations}"
    trained = udpipe.Trainer.train(
        "morphodita_parsito", sentences, udpipe.Sentences(), "none", "none", options, error
    )
    if error.occurred():
        raise SystemExit(error.message)
    model.write_bytes(trained)


def train_beamparse(treebank: Path, dev: Path, preset: str, model: Path) -> None:
    beamparse.train(treebank, model, dev=dev, config=preset)


def measured(train: Callable[[Path], None], model: Path) -> tuple[float, float]:
    train(model)
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def training_cost(train: Callable[[Path], None], model: Path) -> list[float]:
    """CPU seconds and peak megabytes of a process that trains `model`, unless it is cached."""
    record = model.with_name(f"{model.name}.json")
    if not record.exists():
        with ProcessPoolExecutor(1) as process:
            record.write_text(json.dumps(process.submit(measured, train, model).result()))
    return list(json.loads(record.read_text()))


def run_udpipe(model: udpipe.Model, beam: int, dev: Path, output: Path) -> None:
    pipeline = udpipe.Pipeline(model, "conllu", "none", f"beam_search={beam}", "conllu")
    output.write_text(pipeline.process(dev.read_text()))


def run_beamparse(parser: beamparse.Scorer, dev: Path, output: Path) -> None:
    beamparse.write(parser.parse_all(beamparse.read(dev)), output, "conllu")


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    CACHE.mkdir(exist_ok=True)
    name, train, dev = arguments.train.name.partition(".")[0], folder / "train", folder / "dev"
    beamparse.write(beamparse.read(arguments.train), train, "conllu")
    beamparse.write(beamparse.read(arguments.dev), dev, "conllu")

    runs: dict[str, Callable[[Path], None]] = {}
    costs = {}
    path = CACHE / f"{name}.udpipe-{arguments.udpipe_iterations}"
    cost = training_cost(partial(train_udpipe, train, arguments.udpipe_iterations), path)
    peer = udpipe.Model.load(str(path))
    for beam in 5, 1:
        runs[f"UDPipe, beam {beam}"] = partial(run_udpipe, peer, beam, dev)
        costs[f"UDPipe, beam {beam}"] = *cost, path.stat().st_size / 2**20
    for preset in arguments.presets:
        path = CACHE / f"{name}.{preset}"
        cost = training_cost(partial(train_beamparse, train, dev, preset), path)
        runs[preset] = partial(run_beamparse, beamparse.load(path), dev)
        costs[preset] = *cost, path.stat().st_size / 2**20

    times = best_times({key: partial(run, folder / key) for key, run in runs.items()}, rounds=3)
    speed = ["words/s", "times UDPipe at beam 5"]
    print_header(["parser", "UAS", "LAS", *speed, "training s", "training MB", "model MB"])
    for key, seconds in times.items():
        scores = beamparse.evaluate(dev, folder / key)
        rates = round(scores["words"] / seconds), times["UDPipe, beam 5"] / seconds
        print_row([key, scores["uas"], scores["las"], *rates, *map(round, costs[key])])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("train", type=Path)
    command.add_argument("dev", type=Path)
    command.add_argument("--presets", nargs="+", default=["default", "fast"])
    command.add_argument("--udpipe-iterations", type=int, default=10, help="its default is 10")
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
