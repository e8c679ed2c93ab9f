"""The back-ends by name. Each is imported only when it is asked for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from beamparse.config import Config, read_toml, validate
from beamparse.errors import ConfigError, unknown
from beamparse.files import StrPath
from beamparse.monitor import Run
from beamparse.scorer import Model
from beamparse.storage import Contents
from beamparse.trees.sentence import Sentence


class Backend(NamedTuple):
    preset: str
    """The one that gives every setting its default."""
    config: type[Config]
    train: Callable[[Sequence[Sentence], Sequence[Sentence], Any, Run], Model]
    restore: Callable[[Contents, Mapping[str, object]], Model]
    from_grammar: Callable[[Sequence[str], Any, str | None], Model | None] | None = None
    """Makes a model of files in an encoding, if they hold a written grammar."""


def _beam() -> Backend:
    from beamparse.transition.config import BeamConfig
    from beamparse.transition.parser import BeamParser
    from beamparse.transition.training import train

    return Backend("default", BeamConfig, train, BeamParser.restore)


def _plcfrs() -> Backend:
    from beamparse.plcfrs.config import PlcfrsConfig
    from beamparse.plcfrs.parser import PlcfrsParser
    from beamparse.plcfrs.training import from_grammar, train

    return Backend("plcfrs", PlcfrsConfig, train, PlcfrsParser.restore, from_grammar)


def _pitag() -> Backend:
    from beamparse.pitag.config import PitagConfig
    from beamparse.pitag.parser import PitagParser
    from beamparse.pitag.training import train

    return Backend("pitag", PitagConfig, train, PitagParser.restore)


def _ltg() -> Backend:
    from beamparse.ltg.config import LtgConfig
    from beamparse.ltg.parser import LtgParser
    from beamparse.ltg.training import train

    return Backend("ltg", LtgConfig, train, LtgParser.restore)


BACKENDS = {"beam": _beam, "plcfrs": _plcfrs, "pitag": _pitag, "ltg": _ltg}


def backend_named(name: str) -> Backend:
    if name not in BACKENDS:
        raise ConfigError(unknown("back-end", name, BACKENDS))
    return BACKENDS[name]()


def configure(
    name: str | None, preset: StrPath | None, settings: Mapping[str, object]
) -> tuple[Backend, Config]:
    """The back-end's defaults, changed by a preset or file, then by single settings."""
    chosen = {} if preset is None or preset == "default" else read_toml(preset)
    named_there = str(chosen.pop("backend", name or "beam"))
    if name not in (None, named_there):
        raise ConfigError(f"{preset} is for the {named_there} back-end, not for {name}")
    backend = backend_named(named_there)
    values = read_toml(backend.preset) | chosen
    del values["backend"]
    file = None if preset is None else os.fspath(preset)
    return backend, validate(backend.config, values, file).changed(settings)
