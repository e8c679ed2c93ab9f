"""The ablation of Bohnet & Kuhn's Tables 2 and 3: dev scores as factors are switched on."""

import argparse
from statistics import fmean
from typing import Any

from measure import print_header, print_row

import beamparse
from beamparse.core.config import parse_setting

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
    command.add_argument("--seeds", type=int, default=3, help="one alone hides half a point")
    arguments = command.parse_args()
    dev = list(beamparse.read(arguments.dev))
    print_header(["model", "UAS", "LAS", "LAS by seed"])
    for name, factors in MODELS.items():
        runs = []
        for seed in range(1, arguments.seeds + 1):
            settings: dict[str, Any] = dict(map(parse_setting, arguments.set))
            parser = beamparse.train(
                arguments.train, factors=factors, seed=seed, pipeline="parser", **settings
            )
            runs.append(beamparse.evaluate(dev, parser.parse_all(dev), preset="ud"))
        means = (fmean(scores[key] for scores in runs) for key in ("uas", "las"))
        print_row([name, *means, ", ".join(f"{scores['las']:.2f}" for scores in runs)])
