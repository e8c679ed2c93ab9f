"""The models that are installed, by name.

A distribution adds one with an entry point in the group `beamparse.models`, which leads to a
dictionary of the fields of `InstalledModel`.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from beamparse.core.language_names import code_of, name_of
from beamparse.core.storage import opens_as_model
from beamparse.errors import ModelError, warn
from beamparse.formats.files import StrPath, real_path

MULTILINGUAL = "multi"

_GROUP = "beamparse.models"
_INSTALLATION = "run `pip install ./models/multi` in a checkout of beamparse"


class InstalledModel(NamedTuple):
    path: Path
    languages: tuple[str, ...]
    licence: str
    version: str
    credit: str = ""
    """Who is to be named by those who use it, or who make a model from it."""
    dev: Mapping[str, str | float] | None = None
    """The scores of the whole model, with the `input` that they are for."""


def _shipped(file: str, credit: str, **dev: str | float) -> InstalledModel:
    path = Path(__file__).parents[1] / "models" / f"{file}.model"
    return InstalledModel(path, ("en",), "CC-BY-SA-4.0", _VERSION, credit, dev)


_VERSION = "0.3.0"
_TEXT = "MASC and the OANC (Ide, Suderman et al.); OneStopEnglish"
_UD = (
    "UD English-EWT (Silveira et al. 2014 and the UD English team); GUM (Zeldes 2017 and the GUM "
    f"annotators); {_TEXT}"
)
_WITH_ENCODER = (
    f"{_UD}; CRAFT (Verspoor et al. 2012); intfloat/e5-small-v2 (Wang et al. 2022, Microsoft; MIT)"
)
_EWT, _MASC = "raw text of English-EWT", "gold tokens of MASC"
# These are known without a search of all distributions, which would slow every command.
_SHIPPED = {
    "en": _shipped("en", f"{_UD}; LitBank", input=_EWT, uas=88.7, las=86.0),
    "en-accurate": _shipped("en-accurate", _WITH_ENCODER, input=_EWT, uas=92.6, las=90.7),
    "en-penn": _shipped("en-accurate", _WITH_ENCODER, input=_MASC, f1=89.9),
    "en-pitag": _shipped("en-pitag", f"{_TEXT}; LitBank", input=_MASC, f1=82.1),
}
# One file serves two names, so that its encoder is stored once.
_SETTINGS: dict[str, dict[str, object]] = {"en-penn": {"phrases_like": "masc"}}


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
    known = {key: facts[key] for key in InstalledModel._fields if key in facts}
    optional = InstalledModel._field_defaults
    if missing := [key for key in InstalledModel._fields if key not in {*known, *optional}]:
        raise ValueError(f"it names no {missing[0]}")
    model = TypeAdapter(InstalledModel).validate_python(known)
    if not model.path.is_file():
        raise ValueError(f"{model.path} is missing")
    return model


def found_model(name: StrPath) -> tuple[StrPath, dict[str, object]]:
    """Find a file of this name, an installed model, or one that has the language of this name.

    Return its file, and the settings that the name stands for.
    """
    text = os.fspath(name)
    if os.path.lexists(text) and not os.path.isdir(text):  # noqa: PTH112
        return name, {}
    if installed := installed_models(text).get(text):
        return installed.path, _SETTINGS.get(text, {})
    if not re.fullmatch(r"[\w-]+", text) or (os.path.isdir(text) and not code_of(text)):  # noqa: PTH112
        return name, {}
    code, models = code_of(text) or text, installed_models()
    for model in models.values():
        if code in model.languages:
            return model.path, {"language": code}
    raise ModelError(f"{text}: {_advice(text, models)}")


def model_file(name: StrPath) -> StrPath:
    """Leave it to the reader of a model to report that there is none."""
    try:
        return found_model(name)[0]
    except ModelError:
        return name


def advice_for_other_languages() -> str:
    if MULTILINGUAL in installed_models(MULTILINGUAL):
        return f"use the model {MULTILINGUAL}"
    return f"the model {MULTILINGUAL} has 61 languages: {_INSTALLATION}"


def _advice(name: str, models: Mapping[str, InstalledModel]) -> str:
    code = code_of(name)
    rest = f"installed are {', '.join(models)}, and `beamparse train` makes more"
    if MULTILINGUAL not in models and (code or name == MULTILINGUAL):
        return f"for {name_of(code) if code else 'this model'}, {_INSTALLATION}; {rest}"
    if code:
        guess = f"`{MULTILINGUAL} --language {code}` can try"
        return f"no model has learned {name_of(code)}, but {guess}; {rest}"
    return f"No such file or directory, and no model of this name; {rest}"


def description(name: StrPath) -> dict[str, object] | None:
    """Say what its distribution says of a model that is opened by name, or is a shipped file."""
    text, path = os.fspath(name), real_path(model_file(name))
    candidates = _SHIPPED if os.path.isfile(text) else installed_models(text)  # noqa: PTH113
    if text in candidates:
        candidates = {text: candidates[text]}
    elif code_of(text):
        candidates = installed_models()
    for own_name, model in candidates.items():
        if real_path(model.path) == path:
            facts = {key: value for key, value in model._asdict().items() if value}
            return {"name": own_name} | {key: it for key, it in facts.items() if key != "path"}
    return None


def names_a_model(name: StrPath) -> bool:
    """Tell a model from a file of another kind. What cannot be read counts as a model."""
    path = Path(model_file(name))
    if not path.is_file() or path.suffix == ".model":
        return not path.exists() or path.is_file()
    return opens_as_model(path) or not os.access(path, os.R_OK)
