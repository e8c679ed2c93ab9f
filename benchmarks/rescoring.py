"""Each of two models rescored by the other. Odd dev sentences fit the weights; even ones test."""

import argparse
from pathlib import Path

from measure import print_header, print_row

import beamparse
from beamparse.evaluation.scores import Scores, oracle_scores


def main(arguments: argparse.Namespace) -> None:
    dev = [each for each in beamparse.read(arguments.dev) if len(each) <= arguments.max_length]
    fitting, test = dev[::2], dev[1::2]
    models = list(map(beamparse.load, arguments.models))
    print_header(["list", "reranker", "metric", "first", "rescored", "oracle"])
    for parser, reranker in models, models[::-1]:
        rescored = beamparse.rescore(parser, [reranker], fitting, k=arguments.k)
        lists = [rescored.nbest(sentence, arguments.k) for sentence in test]
        oracle = [
            it[oracle_scores(gold, it).argmax()] for gold, it in zip(test, lists, strict=True)
        ]
        choices = parser.parse_all(test), [parses[0] for parses in lists], oracle
        scores = [Scores.of(test, parses) for parses in choices]
        names = (each.info()["backend"] for each in (parser, reranker))
        print_row([*names, scores[0].main_name, *(each.main for each in scores)])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("dev", type=Path)
    command.add_argument("models", type=Path, nargs=2)
    command.add_argument("-k", type=int, default=20, help="the length of the lists")
    command.add_argument("--max-length", type=int, default=40)
    main(command.parse_args())
