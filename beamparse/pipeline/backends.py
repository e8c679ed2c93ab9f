"""The back-ends by name. Each is imported only when it is asked for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from beamparse.core.config import (
    COMMON_FLAGS,
    Config,
    read_head_rules,
    read_toml,
    split_settings,
    validate,
)
from beamparse.core.parser import Parser
from beamparse.core.stage import PipelineConfig, Sentences
from beamparse.core.storage import Contents
from beamparse.core.training import ParserTask, Run
from beamparse.errors import ConfigError, unknown
from beamparse.formats.files import StrPath
from beamparse.pipeline.word_lists import with_lists_added

_INHERITED_BY_GRAMMARS = "pipeline", "abbreviations", "fill_lemmas", "lemmas"
_INHERITED_WITH_ENCODER = "encoder", "jackknife"
# Some grammars have presets of their own under these names.
_OWN_PRESETS = {"plcfrs": ("paper", "accurate"), "pitag": ("paper",)}


class Backend(NamedTuple):
    preset: str
    """The name of the preset that gives every setting its default."""
    config: type[Config]
    train: Callable[[Sequence[ParserTask], Any, Run], list[Parser]]
    restore: Callable[[Contents, Mapping[str, object]], Parser]
    from_grammar: Callable[[Sequence[str], Any, str | None], Parser | None] | None = None
    """Makes a model of files in an encoding, if they hold a written grammar."""
    encoder_trees: Callable[[ParserTask, Any], tuple[Sentences, Sentences]] | None = None
    """Only a back-end that takes an encoder has this. It gives the trees that it would build."""
    check: Callable[[Any], object] = lambda config: read_head_rules(config.head_rules)
    """Reads the files that the settings name, so that a fault shows before any training."""
    learns_online: bool = False
    """Whether it is the beam, which alone takes partial trees, several treebanks and weights."""


class Setup(NamedTuple):
    backend: Backend
    config: Config
    pipeline: PipelineConfig

    @property
    def seed(self) -> int:
        return getattr(self.config, "seed", 1)


def _beam() -> Backend:
    from beamparse.parsers.transition.backend import check, derived_arcs, restore, train
    from beamparse.parsers.transition.config import BeamConfig

    return Backend(
        "default",
        BeamConfig,
        train,
        restore,
        encoder_trees=derived_arcs,
        check=check,
        learns_online=True,
    )


def _plcfrs() -> Backend:
    from beamparse.parsers.plcfrs.config import PlcfrsConfig
    from beamparse.parsers.plcfrs.training import encoder_trees, from_grammar, restore, train_each

    return Backend("plcfrs", PlcfrsConfig, train_each, restore, from_grammar, encoder_trees)


def _pitag() -> Backend:
    from beamparse.parsers.pitag.config import PitagConfig
    from beamparse.parsers.pitag.parser import PitagParser
    from beamparse.parsers.pitag.training import train

    def train_each(tasks: Sequence[ParserTask], config: PitagConfig, run: Run) -> list[Parser]:
        return [train(task, config, run) for task in tasks]

    return Backend("pitag", PitagConfig, train_each, PitagParser.restore)


def _ltg() -> Backend:
    from beamparse.parsers.ltg.config import LtgConfig
    from beamparse.parsers.ltg.parser import LtgParser, train

    def train_each(tasks: Sequence[ParserTask], config: LtgConfig, run: Run) -> list[Parser]:
        return [train(task.sentences, task.dev, config, run) for task in tasks]

    return Backend("ltg", LtgConfig, train_each, LtgParser.restore)


BACKENDS = {"beam": _beam, "plcfrs": _plcfrs, "pitag": _pitag, "ltg": _ltg}


def backend_named(name: str) -> Backend:
    if name not in BACKENDS:
        raise ConfigError(unknown("back-end", name, BACKENDS))
    return BACKENDS[name]()


def configure(
    name: str | None,
    preset: StrPath | None,
    settings: Mapping[str, object],
    inherited: Mapping[str, object] | None = None,
) -> Setup:
    """Start from the back-end's defaults, then apply a preset or file, then single settings.

    The settings that are `inherited` from an initial model take the place of defaults.
    """
    preset = f"{name}-{preset}" if preset in _OWN_PRESETS.get(name or "", ()) else preset
    chosen = {} if preset is None or preset == "default" else read_toml(preset)
    file = None if preset is None else os.fspath(preset)
    named_there = str(chosen.pop("backend", name or "beam"))
    if name not in (None, named_there):
        raise ConfigError(f"{preset} is for the {named_there} back-end, not for {name}")
    if named_there not in BACKENDS and name is None:
        raise ConfigError(unknown("back-end", named_there, BACKENDS), file)
    backend = backend_named(named_there)
    values = read_toml("pipeline") | read_toml(backend.preset)
    inherited = inherited or {}
    has_encoder = backend.encoder_trees and inherited.get("encoder", "none") != "none"
    kept = _INHERITED_BY_GRAMMARS + (_INHERITED_WITH_ENCODER if has_encoder else ())
    values |= {key: it for key, it in inherited.items() if backend.learns_online or key in kept}
    if has_encoder and preset in ("accurate", "plcfrs-accurate"):
        del chosen["encoder"]  # The preset only asks for some encoder.
    values |= chosen
    del values["backend"]
    known = {*backend.config.model_fields, *PipelineConfig.model_fields}
    for keys, place in (values.keys(), file), (settings.keys() - COMMON_FLAGS, None):
        for key in sorted(keys - known):
            raise ConfigError(unknown("key", key, known), place)
    (stages, own), changes = (split_settings(each, PipelineConfig) for each in (values, settings))
    return Setup(
        backend,
        validate(backend.config, own, file).changed(changes[1]),
        with_lists_added(validate(PipelineConfig, stages, file).changed(changes[0])),
    )
