"""A PLCFRS with an encoder, from words alone: what each of the two adds to the other."""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from measure import print_header, print_row

import beamparse
from beamparse import Parse, Sentence
from beamparse.core.config import parse_setting
from beamparse.core.parallel import batches
from beamparse.core.scorer import parser_of
from beamparse.core.stage import run_stages
from beamparse.evaluation.scores import Scores
from beamparse.pipeline.phrases import for_grammar
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import thinned, word_count
from beamparse.trees.words import untagged

Decoder = Callable[[Batch], list[Parse]]


def decoders(pipeline: Any) -> dict[str, Decoder]:
    lent = pipeline.phrases
    grammar = lent.grammar if lent else pipeline.parser
    found: dict[str, Decoder] = {
        "the grammar alone": lambda batch: grammar.parse_batch(for_grammar(batch, 0)),
        "the spans alone": grammar.without_grammar,
        "grammar and spans": lambda batch: grammar.parse_batch(
            for_grammar(batch, lent.weight) if lent else replace(batch, arc_scores=[])
        ),
    }
    return found if lent else found | {"grammar, spans and arcs": grammar.parse_batch}


def main(pipeline: Any, gold: Sequence[Sentence]) -> None:
    stages = [pipeline.view, *(it for it in pipeline.stages.values() if "text" not in it.needs)]
    inputs = batches((Sentence(untagged(each.words)) for each in gold), pipeline.words_per_batch)
    parts = [run_stages(stages, Batch.of(some)) for some in inputs]
    print_header(["decoded by", "F1", "with gaps", "LAS", "coverage", "words/s, after the encoder"])
    for name, decode in decoders(pipeline).items():
        started = time.process_time()
        parses = [parse for batch in parts for parse in decode(batch)]
        speed = round(word_count(gold) / (time.process_time() - started))
        found = Scores.of(gold, parses).summary()
        print_row([name, found["f1"], found["disc_f1"], found["las"], found["coverage"], speed])


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("dev")
    command.add_argument("--words", type=int, default=10**9, help="thin the dev set to so many")
    command.add_argument("--set", action="append", default=[], type=parse_setting)
    given = command.parse_args()
    model = beamparse.load(given.model, **dict(given.set))
    main(parser_of(model), thinned(list(beamparse.read(given.dev)), given.words))
