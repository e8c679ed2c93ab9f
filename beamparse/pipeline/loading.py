"""From a model file to the scorer that it holds."""

from collections.abc import Mapping

from beamparse.core.parser import Parser
from beamparse.core.scorer import Model
from beamparse.core.storage import Contents, damage_reported, model_file, read_contents
from beamparse.errors import ConfigError, ModelError
from beamparse.formats.files import StrPath
from beamparse.pipeline.backends import BACKENDS, backend_named
from beamparse.pipeline.model import Pipeline


def load(path: StrPath, **settings: object) -> Model:
    """Open a model file, or a shipped model by name. `settings` change search, as in `beam=40`."""
    return Model(load_parser(path, **settings))


def load_parser(path: StrPath, **settings: object) -> Parser:
    return opened(read_contents(model_file(path)), path, settings)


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
    if "pipeline" in contents.manifest:
        return Pipeline.restore(contents, settings, restore)
    return restore(contents, settings)
