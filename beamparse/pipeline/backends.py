"""The back-ends by name. Each is imported only when it is asked for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from beamparse.core.config import COMMON_FLAGS, Config, read_toml, split_settings, validate
from beamparse.core.parser import Parser
from beamparse.core.stage import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.core.training import Distilled, Run
from beamparse.errors import ConfigError, unknown
from beamparse.formats.files import StrPath
from beamparse.pipeline.model import with_abbreviations_read
from beamparse.trees.sentence import Sentence

Sentences = Sequence[Sentence]


class Backend(NamedTuple):
    preset: str
    """The name of the preset that gives every setting its default."""
    config: type[Config]
    train: Callable[[Sentences, Sentences, Any, Run], Parser]
    restore: Callable[[Contents, Mapping[str, object]], Parser]
    from_grammar: Callable[[Sequence[str], Any, str | None], Parser | None] | None = None
    """Makes a model of files in an encoding, if they hold a written grammar."""
    derived_arcs: Callable[[Sentences, Sentences, Any], tuple[Sentences, Sentences]] | None = None
    """Only a back-end that takes arc scores has this. It gives the arcs that it would build."""
    train_on_partial_trees: (
        Callable[[Sentences, Sentences, Any, Run, Distilled[Sentence] | None], Parser] | None
    ) = None
    """Takes the place of `train` if it can learn from partial trees and from distilled text."""


class Setup(NamedTuple):
    backend: Backend
    config: Config
    pipeline: PipelineConfig

    @property
    def seed(self) -> int:
        return getattr(self.config, "seed", 1)


def _beam() -> Backend:
    from beamparse.parsers.transition.backend import derived_arcs, restore, train
    from beamparse.parsers.transition.config import BeamConfig

    return Backend(
        "default",
        BeamConfig,
        train,
        restore,
        derived_arcs=derived_arcs,
        train_on_partial_trees=train,
    )


def _plcfrs() -> Backend:
    from beamparse.parsers.plcfrs.config import PlcfrsConfig
    from beamparse.parsers.plcfrs.training import from_grammar, restore, train

    return Backend("plcfrs", PlcfrsConfig, train, restore, from_grammar)


def _pitag() -> Backend:
    from beamparse.parsers.pitag.config import PitagConfig
    from beamparse.parsers.pitag.parser import PitagParser, train

    return Backend("pitag", PitagConfig, train, PitagParser.restore)


def _ltg() -> Backend:
    from beamparse.parsers.ltg.config import LtgConfig
    from beamparse.parsers.ltg.parser import LtgParser, train

    return Backend("ltg", LtgConfig, train, LtgParser.restore)


BACKENDS = {"beam": _beam, "plcfrs": _plcfrs, "pitag": _pitag, "ltg": _ltg}


def backend_named(name: str) -> Backend:
    if name not in BACKENDS:
        raise ConfigError(unknown("back-end", name, BACKENDS))
    return BACKENDS[name]()


def configure(name: str | None, preset: StrPath | None, settings: Mapping[str, object]) -> Setup:
    """Start from the back-end's defaults, then apply a preset or file, then single settings."""
    preset = "plcfrs-paper" if (name, preset) == ("plcfrs", "paper") else preset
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
        with_abbreviations_read(validate(PipelineConfig, stages, file).changed(changes[0])),
    )
