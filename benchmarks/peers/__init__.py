"""How each parser is trained and run. Nothing here installs or builds a peer."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measure import Command, Cost


class Entry(NamedTuple):
    """A trained parser. Its files are in the formats that it wants."""

    name: str
    model: Path
    training: Cost | None
    command: Callable[[Path, Path], Command]
    """From an input file to an output file."""
    input_format: str = "conllu"
    load: Callable[[], Callable[[Path, Path], object]] | None = None
    """For one that runs in this process, so that loading can be left out exactly."""
    is_scored: bool = True
    """A peer whose training was cut short shows its speed, but not its accuracy."""
