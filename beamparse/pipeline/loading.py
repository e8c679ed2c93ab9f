"""From a model file to the scorer that it holds."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from beamparse.core.parser import Parser
from beamparse.core.scorer import BuiltInScorer
from beamparse.core.storage import (
    Contents,
    checksum,
    damage_reported,
    read_contents,
    write_contents,
)
from beamparse.errors import ConfigError, ModelError
from beamparse.formats.files import StrPath
from beamparse.pipeline import stimuli, treebanks
from beamparse.pipeline.backends import BACKENDS, backend_named
from beamparse.pipeline.catalogue import description, found_model
from beamparse.pipeline.model import Pipeline

_MODELS_KEPT = 2
_UNPICKLED: dict[str, Parser] = {}
_UNPICKLING = threading.Lock()


class Model(BuiltInScorer):
    """A parser that was trained, and lives in a file. Threads may share one, and it pickles."""

    def __init__(self, parser: Parser, installed: Mapping[str, object] | None = None) -> None:
        super().__init__(parser)
        self._installed = installed

    def info(self) -> dict[str, Any]:
        """Say what the parser is, and how it was made."""
        return ({"installed": dict(self._installed)} if self._installed else {}) | super().info()

    def measure(self, text: str, *, regions: str | None = None) -> list[dict[str, Any]]:
        """Give each word between spaces its surprisal and other measures. This needs a PITAG.

        `regions` is the mark between a stimulus's regions, if it has any.
        """
        return stimuli.word_rows(stimuli.measuring_stream(self._parser), text, regions)

    def save(self, path: StrPath) -> None:
        """Write the model, with the settings that it was opened with, to one file."""
        write_contents(path, self._parser.contents())

    def __reduce__(self) -> tuple[type["Model"], tuple[object, ...]]:
        return Model, (self._portable, self._installed)

    def __repr__(self) -> str:
        facts = self.info()
        stages = facts.get("pipeline", {}).get("stages", ["parser"])
        return f"<Model {facts['backend']}: {', '.join(stages)}>"

    @cached_property
    def _portable(self) -> "Portable":
        return Portable(self._parser)


class Portable:
    """Pickles as the contents of a parser's model file, and unpickles as the parser."""

    def __init__(self, parser: Parser) -> None:
        self._contents, self._settings = parser.contents(), parser.run_settings()
        self.key = f"{checksum(self._contents)} {self._settings}"

    def __reduce__(self) -> tuple[Callable[..., Parser], tuple[object, ...]]:
        return _unpickled, (self.key, self._contents, self._settings)


def _unpickled(key: str, contents: Contents, settings: Mapping[str, object]) -> Parser:
    """A pool sends the model again with each task, so a worker keeps the last ones it opened."""
    with _UNPICKLING:
        _UNPICKLED[key] = _UNPICKLED.pop(key) if key in _UNPICKLED else restored(contents, settings)
        while len(_UNPICKLED) > _MODELS_KEPT:
            del _UNPICKLED[next(iter(_UNPICKLED))]
        return _UNPICKLED[key]


def load(path: StrPath, **settings: object) -> Model:
    """Open a model file, or an installed one by name. `settings` change search, as in `beam=40`."""
    return Model(load_parser(path, **settings), description(path))


def load_parser(path: StrPath, **settings: object) -> Parser:
    file, implied = found_model(path)
    return opened(read_contents(file), path, implied | settings)


def opened(contents: Contents, path: StrPath, settings: Mapping[str, object]) -> Parser:
    with damage_reported(path):
        try:
            return restored(contents, settings)
        except ConfigError as error:
            if settings:
                raise
            raise ValueError(error) from error


def restored(contents: Contents, settings: Mapping[str, object]) -> Parser:
    if "checkpoint" in contents.manifest:
        raise ModelError("this is a checkpoint; train again to finish the model")
    name = contents.manifest["backend"]
    if name not in BACKENDS:
        raise ModelError(f"there is no {name!r} back-end; upgrade beamparse")
    restore = backend_named(name).restore
    if "languages" in contents.manifest:
        from beamparse.pipeline.multilingual import Multilingual

        return Multilingual(contents, settings, partial(Pipeline.restore, restore_parser=restore))
    if treebanks.PART in contents.manifest:
        chosen = str(settings["treebank"]) if "treebank" in settings else None
        others = {key: value for key, value in settings.items() if key != "treebank"}
        open_one = partial(Pipeline.restore, settings=others, restore_parser=restore)
        own = open_one(treebanks.contents_of(contents, chosen))
        return treebanks.SeveralTreebanks(own, contents, open_one)
    if "pipeline" in contents.manifest:
        return Pipeline.restore(contents, settings, restore)
    return restore(contents, settings)
