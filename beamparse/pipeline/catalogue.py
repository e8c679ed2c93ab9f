"""The models that are installed, by name.

A distribution adds one with an entry point in the group `beamparse.models`, which leads to a
dictionary of the fields of `InstalledModel`.
"""

import os
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from beamparse.core.storage import opens_as_model
from beamparse.errors import ModelError, warn
from beamparse.formats.files import StrPath

_GROUP = "beamparse.models"


class InstalledModel(NamedTuple):
    path: Path
    languages: tuple[str, ...]
    licence: str
    version: str


# These are known without a search of all distributions, which would slow every command.
_SHIPPED = {
    name: InstalledModel(
        Path(__file__).parents[1] / "models" / f"{name}.model", ("en",), "CC-BY-SA-4.0", "0.2.0"
    )
    for name in ("en", "en-accurate")
}


def installed_models(wanted: str | None = None) -> dict[str, InstalledModel]:
    """Find all models, or the `wanted` one. One that is broken is left out of a list of all."""
    if wanted in _SHIPPED:
        return _SHIPPED
    from importlib.metadata import entry_points

    found = dict(_SHIPPED)
    for entry in sorted(entry_points(group=_GROUP), key=lambda each: each.name):
        if entry.name not in found and wanted in (None, entry.name):
            try:
                found[entry.name] = _checked(entry.load())
            except Exception as error:  # Another distribution's code may raise anything.
                cause = " ".join(str(error).splitlines()[:2])
                message = f"the installed model {entry.name} is broken: {entry.value}: {cause}"
                if wanted:
                    raise ModelError(message) from error
                warn(message)
    return found


def _checked(facts: dict[str, object]) -> InstalledModel:
    """Pass over any other keys, which a later release may know."""
    if missing := [key for key in InstalledModel._fields if key not in facts]:
        raise ValueError(f"it names no {missing[0]}")
    model = TypeAdapter(InstalledModel).validate_python(
        [facts[it] for it in InstalledModel._fields]
    )
    if not model.path.is_file():
        raise ValueError(f"{model.path} is missing")
    return model


def model_file(name: StrPath) -> StrPath:
    """Find a model: a file of this name, or else the installed model of this name."""
    text = os.fspath(name)
    installed = None if os.path.isfile(text) else installed_models(text).get(text)  # noqa: PTH113
    return installed.path if installed else name


def names_a_model(name: StrPath) -> bool:
    """Tell a model from a file of another kind. What cannot be read counts as a model."""
    path = Path(model_file(name))
    if not path.is_file() or path.suffix == ".model":
        return not path.exists() or path.is_file()
    return opens_as_model(path) or not os.access(path, os.R_OK)
