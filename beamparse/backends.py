"""The back-ends by name. Each is imported only when it is asked for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from beamparse.config import COMMON_FLAGS, Config, read_toml, split_settings, validate
from beamparse.errors import ConfigError, unknown
from beamparse.files import StrPath
from beamparse.monitor import Run
from beamparse.pipeline.config import PipelineConfig
from beamparse.scorer import Model
from beamparse.storage import Contents
from beamparse.trees.sentence import Sentence

Sentences = Sequence[Sentence]


class Backend(NamedTuple):
    preset: str
    """The one that gives every setting its default."""
    config: type[Config]
    train: Callable[[Sentences, Sentences, Any, Run], Model]
    restore: Callable[[Contents, Mapping[str, object]], Model]
    from_grammar: Callable[[Sequence[str], Any, str | None], Model | None] | None = None
    """Makes a model of files in an encoding, if they hold a written grammar."""
    derived_arcs: Callable[[Sentences, Sentences, Any], tuple[Sentences, Sentences]] | None = None
    """For a back-end that takes hints: training and dev data with the arcs that it derives."""


class Setup(NamedTuple):
    backend: Backend
    config: Config
    pipeline: PipelineConfig

    @property
    def seed(self) -> int:
        return getattr(self.config, "seed", 1)


def _beam() -> Backend:
    from beamparse.transition.backend import derived_arcs, restore, train
    from beamparse.transition.config import BeamConfig

    return Backend("default", BeamConfig, train, restore, derived_arcs=derived_arcs)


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


def configure(name: str | None, preset: StrPath | None, settings: Mapping[str, object]) -> Setup:
    """The back-end's defaults, changed by a preset or file, then by single settings."""
    chosen = {} if preset is None or preset == "default" else read_toml(preset)
    named_there = str(chosen.pop("backend", name or "beam"))
    if name not in (None, named_there):
        raise ConfigError(f"{preset} is for the {named_there} back-end, not for {name}")
    backend = backend_named(named_there)
    values = read_toml("pipeline") | read_toml(backend.preset) | chosen
    del values["backend"]
    file = None if preset is None else os.fspath(preset)
    known = {*backend.config.model_fields, *PipelineConfig.model_fields}
    for keys, place in (values.keys(), file), (settings.keys() - COMMON_FLAGS, None):
        for key in sorted(keys - known):
            raise ConfigError(unknown("key", key, known), place)
    (stages, own), changes = (split_settings(each, PipelineConfig) for each in (values, settings))
    return Setup(
        backend,
        validate(backend.config, own, file).changed(changes[1]),
        validate(PipelineConfig, stages, file).changed(changes[0]),
    )
