"""The ablation of Bohnet & Kuhn's Tables 2 and 3: dev scores as factors are switched on."""

import argparse

from measure import print_header, print_row

import beamparse
from beamparse.config import parse_setting

MODELS = {
    "T": "",
    "T 2a": "2a",
    "T 2ab": "2a,2b",
    "T 2ab3abc": "2a,2b,3a,3b,3c",
    "T 2ab3abc+": "2a,2b,3a,3b,3c,+",
}

if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("train")
    command.add_argument("dev")
    command.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = command.parse_args()
    dev = list(beamparse.read(arguments.dev))
    print_header(["model", "UAS", "LAS"])
    for name, factors in MODELS.items():
        settings = dict(map(parse_setting, arguments.set), factors=factors)
        parser = beamparse.train(arguments.train, **settings)  # type: ignore[arg-type]
        scores = beamparse.evaluate(dev, parser.parse_all(dev))
        print_row([name, scores["uas"], scores["las"]])
