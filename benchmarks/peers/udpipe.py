"""UDPipe 1.4, through `ufal.udpipe`. Run as a script, this file is its command line."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ufal import udpipe

if TYPE_CHECKING:
    from peers import Entry

SCRIPT = sys.executable, __file__
_ITERATIONS = 10


def train(treebank: str, model: str, tokeniser: str, tagger: str, parser: str) -> None:
    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(Path(treebank).read_text())
    sentences, error = udpipe.Sentences(), udpipe.ProcessingError()
    while reader.nextSentence(sentence := udpipe.Sentence(), error):
        sentences.append(sentence)
    stages = tokeniser, tagger, parser
    trained = udpipe.Trainer.train(
        "morphodita_parsito", sentences, udpipe.Sentences(), *stages, error
    )
    if error.occurred():
        raise SystemExit(error.message)
    Path(model).write_bytes(trained)


def loaded(model: object, *stages: str) -> Callable[[Path, Path], object]:
    """`stages` are the options of its input, its tagger and its parser."""
    peer = udpipe.Model.load(str(model))
    return lambda source, output: output.write_text(
        udpipe.Pipeline(peer, *stages, "conllu").process(source.read_text())
    )


def pipeline(treebank: Path, name: str) -> Path:
    """Train all three stages for one iteration, which shows their speed but not their accuracy."""
    from measure import CACHE, training_cost

    model, stages = CACHE / f"{name}.udpipe-pipeline", ("epochs=1", "iterations=1", "iterations=1")
    training_cost((*SCRIPT, "train", treebank, model, *stages), model)
    return model


def text_command(model: Path, source: Path, output: Path) -> tuple[object, ...]:
    return *SCRIPT, "parse", source, output, model, "tokenizer", "", ""


def entries(treebank: Path, iterations: int) -> list["Entry"]:
    from measure import CACHE, training_cost

    from peers import Entry

    model = CACHE / f"{treebank.name.partition('.')[0]}.udpipe-{iterations}"
    options = f"transition_system=swap;use_gold_tags=1;iterations={iterations}"
    cost = training_cost((*SCRIPT, "train", treebank, model, "none", "none", options), model)

    def at_beam(width: int) -> Entry:
        stages = "conllu", "none", f"beam_search={width}"
        return Entry(
            f"UDPipe, beam {width}",
            model,
            cost,
            lambda source, output: (*SCRIPT, "parse", source, output, model, *stages),
            load=partial(loaded, model, *stages),
            is_scored=iterations >= _ITERATIONS,
        )

    return [at_beam(5), at_beam(1)]


if __name__ == "__main__":
    action, *arguments = sys.argv[1:]
    if action == "train":
        train(*arguments)
    else:
        loaded(*arguments[2:])(*map(Path, arguments[:2]))
