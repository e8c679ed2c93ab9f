"""The ablation of Bohnet & Kuhn's Tables 2 and 3: dev LAS as factors are switched on.

Tags and lemmas are predicted, once for all runs, and jackknifed in the training data.
"""

import argparse
from statistics import fmean
from typing import Any

from measure import print_header, print_row

import beamparse
from beamparse import Sentence
from beamparse.core.config import parse_setting
from beamparse.core.stage import annotated
from beamparse.core.training import Run
from beamparse.pipeline.backends import configure
from beamparse.pipeline.training import TrainingCorpus, train_stages
from beamparse.trees.words import untagged

MODELS = {
    "T": "",
    "2a": "2a",
    "2ab": "2a,2b",
    "2ab3a": "2a,2b,3a",
    "all": "2a,2b,3a,3b,3c,+",
}


def with_predicted_tags(train: str, dev: str) -> tuple[list[Sentence], list[Sentence]]:
    setup = configure(None, None, {"pipeline": "tagger,parser", "jackknife": 1})
    corpus = TrainingCorpus(list(beamparse.read(train)), list(beamparse.read(dev)))
    [(data, _, stages, sentences)] = train_stages([corpus], setup, Run())
    bare = [Sentence(untagged(each.words), each.dependencies) for each in data.dev]
    return [Sentence(it.words, it.dependencies) for it in sentences], annotated(
        stages.values(), bare
    )


def las(train: list[Sentence], dev: list[Sentence], settings: dict[str, Any]) -> float:
    parser = beamparse.train(train, pipeline="parser", guidelines=False, **settings)
    return float(beamparse.evaluate(dev, parser.parse_all(dev), preset="ud")["las"])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("train")
    command.add_argument("dev")
    command.add_argument("--config")
    command.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    command.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    command.add_argument("--seeds", type=int, default=3, help="one alone hides half a point")
    arguments = command.parse_args()
    data = with_predicted_tags(arguments.train, arguments.dev)
    chosen = dict(map(parse_setting, arguments.set), config=arguments.config)
    print_header(["model", "LAS", "lowest", "highest"])
    for name in arguments.models:
        seeds = range(1, arguments.seeds + 1)
        runs = [las(*data, chosen | {"factors": MODELS[name], "seed": seed}) for seed in seeds]
        print_row([name, fmean(runs), min(runs), max(runs)])
