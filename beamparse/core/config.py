"""Settings: a preset, then a user's file, then single values, validated as one."""

import math
import os
import tomllib
from collections.abc import Mapping
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, RootModel, ValidationError

from beamparse.errors import ConfigError, unknown, warn
from beamparse.formats.files import StrPath
from beamparse.formats.text import read_lines
from beamparse.trees.head_rules import BUILT_IN
from beamparse.trees.heads import HeadRules

Schema = TypeVar("Schema", bound=BaseModel)

Probability = Annotated[float, Field(gt=0, le=1 + 1e-9)]

COMMON_FLAGS = frozenset({"beam", "device", "epochs", "seed"})


class Config(BaseModel):
    """The settings of one back-end. Their default values are in its preset."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    search_settings: ClassVar[frozenset[str]] = frozenset()
    """The settings that may still be changed after training."""

    def as_json(self) -> dict[str, object]:
        """Return the settings for JSON, in which infinity has to be the string "inf"."""
        return {key: "inf" if value == math.inf else value for key, value in self}

    def changed(self, settings: Mapping[str, object]) -> Self:
        """Return a copy with these settings. A common flag that it lacks only gets a warning."""
        unused = settings.keys() & COMMON_FLAGS - type(self).model_fields.keys()
        for key in sorted(unused):
            warn(f"this back-end has no use for {key!r}")
        used = {key: value for key, value in settings.items() if key not in unused}
        return validate(type(self), dict(self) | used)

    def for_search(self, settings: Mapping[str, object]) -> Self:
        changed = self.changed(settings)
        for key in settings.keys() & type(self).model_fields:
            if key not in self.search_settings and getattr(changed, key) != getattr(self, key):
                allowed = ", ".join(sorted(self.search_settings))
                raise ConfigError(f"{key!r} is fixed by training; for parsing, set {allowed}")
        return changed


def shipped_files(folder: str) -> dict[str, Traversable]:
    entries = resources.files("beamparse.configs").joinpath(folder).iterdir()
    return {it.name.removesuffix(".toml"): it for it in entries if it.name.endswith(".toml")}


def read_toml(name: StrPath, kind: str = "preset", folder: str = "") -> dict[str, Any]:
    """Read one of the files in `configs/` by its bare name, or any file by its path."""
    name, shipped = os.fspath(name), shipped_files(folder)
    if name in shipped:
        return tomllib.loads(shipped[name].read_text(encoding="utf-8"))
    if not Path(name).suffix and not Path(name).is_file():
        raise ConfigError(unknown(kind, name, shipped))
    try:
        return tomllib.loads("\n".join(line for _, line in read_lines(name)))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"not valid TOML: {error}", name) from error


def validate(
    schema: type[Schema],
    values: Mapping[str, object],
    file: str | None = None,
    taken_out: tuple[str, ...] = (),
) -> Schema:
    """`taken_out` are keys that the caller has dealt with, and that a mistyped one may mean."""
    try:
        return schema.model_validate(values)
    except ValidationError as errors:
        # A mistyped key also leaves a key missing, and is the more useful of the two to name.
        error = min(errors.errors(), key=lambda each: each["type"] != "extra_forbidden")
        if error["type"] == "extra_forbidden":
            cause = unknown("key", str(error["loc"][-1]), _all_keys(schema).union(taken_out))
        else:
            key = ".".join(part for part in error["loc"] if isinstance(part, str))
            value = "" if error["type"] == "missing" else f" = {error['input']!r}"
            cause = f"{key}{value}: {error['msg'].removeprefix('Value error, ')}"
        raise ConfigError(cause, file) from None


def _all_keys(schema: type[BaseModel]) -> set[str]:
    description = schema.model_json_schema()
    tables = [description, *description.get("$defs", {}).values()]
    return {key for table in tables for key in table.get("properties", ())}


def read_head_rules(name: str) -> dict[str, list[str]] | None:
    """Read built-in head rules by name, or a TOML file of searches for each category."""
    if name == "auto":
        return None
    if name in BUILT_IN:
        return {label: list(rule) for label, rule in BUILT_IN[name].items()}
    if not Path(name).suffix and not Path(name).is_file():
        raise ConfigError(unknown("head rules", name, BUILT_IN))
    table = validate(RootModel[dict[str, list[str]]], read_toml(name), name).root
    try:
        HeadRules(table)
    except ConfigError as error:
        raise ConfigError(str(error), name) from None
    return table


def split_settings(
    settings: Mapping[str, object], schema: type[Config]
) -> tuple[dict[str, object], dict[str, object]]:
    """Part the settings into those that the schema has and all others."""
    own = {key: value for key, value in settings.items() if key in schema.model_fields}
    return own, {key: value for key, value in settings.items() if key not in own}


def parse_setting(text: str) -> tuple[str, object]:
    """Parse `KEY=VALUE`, where the value is TOML or else a bare string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise ConfigError(f"expected KEY=VALUE, found {text!r}")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def split_commas(value: object) -> object:
    """Let a list setting be typed as `a,b,c`."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip() not in ("", "none")]
    return value
