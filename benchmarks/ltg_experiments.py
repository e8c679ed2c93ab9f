"""The experiment of Neumann 1998, section 4: grammars and parses for each kind of anchor."""

import argparse
import time
from statistics import fmean
from typing import Any

from measure import backend_of, pin_to_one_core, print_header, print_row

import beamparse
from beamparse.parsers.ltg.parser import LtgParser

PAPER = {"grammar": "adjoining", "backoff": "", "parent_annotation": False}
GRAMMARS: dict[str, dict[str, Any]] = {
    "default": {},
    "default, insertion": {"grammar": "insertion"},
    **{anchors: PAPER | {"anchors": anchors} for anchors in ("words", "mixed", "tags", "constant")},
    "mixed, backing off to tags": PAPER | {"backoff": "tags"},
}
KINDS = "initial", "left_auxiliary", "right_auxiliary", "wrapping_auxiliary"

if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("train")
    command.add_argument("dev")
    command.add_argument("--max-length", type=int, default=40)
    command.add_argument("--every", type=int, default=1, help="parse only every Nth sentence")
    arguments = command.parse_args()
    pin_to_one_core()
    train = list(beamparse.read(arguments.train))
    dev = [each for each in beamparse.read(arguments.dev) if len(each) <= arguments.max_length]
    dev = dev[:: arguments.every]
    results = "retrieved", "coverage", "F1", "sentences/s"
    print_header(["grammar", "initial", "left", "right", "wrapping", *results])
    for name, settings in GRAMMARS.items():
        parser = beamparse.train(train, backend="ltg", pipeline="parser", **settings)
        inner = backend_of(parser)
        assert isinstance(inner, LtgParser)
        search, *_ = inner.searches()
        inputs = ([(word.xpos, word.form.lower()) for word in each.words] for each in dev)
        started = time.process_time()
        parses = list(parser.parse_all(dev))
        speed = len(dev) / (time.process_time() - started)
        coverage = 100 * fmean(not parse.fallback for parse in parses)
        sizes = [parser.info()[f"{kind}_trees"] for kind in KINDS]
        retrieved, f1 = (
            round(fmean(map(search.retrieved, inputs))),
            beamparse.evaluate(dev, parses)["f1"],
        )
        print_row([name, *sizes, retrieved, coverage, f1, round(speed)])
