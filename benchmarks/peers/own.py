"""beamparse itself."""

from collections.abc import Callable
from pathlib import Path

from measure import BEAMPARSE, CACHE, Command, training_cost

import beamparse
from peers import Entry


def entry(
    name: str, train: Path, options: Command, format: str = "conllu", **search: object
) -> Entry:
    model = CACHE / f"{train.name.partition('.')[0]}.{name.replace(' ', '-')}"
    command = *BEAMPARSE, "train", train, "-o", model, "--set", "pipeline=parser", *options
    settings = [f"--set={key}={value}" for key, value in search.items()]

    def load() -> Callable[[Path, Path], None]:
        parser = beamparse.load(model, **search)
        return lambda source, output: beamparse.write(
            parser.parse_all(beamparse.read(source)), output, format
        )

    return Entry(
        name,
        model,
        training_cost(command, model),
        lambda source, output: (*BEAMPARSE, "parse", model, source, "-o", output, *settings),
        format,
        load,
    )
