"""A model of several treebanks: a pipeline for each, over weights that they share.

Its file is the model of its default treebank, and for each other one what differs from that.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from beamparse.core.migration import Manifest, derived
from beamparse.core.storage import Contents, deflated, inflated, once_for
from beamparse.errors import ConfigError, unknown
from beamparse.pipeline.model import Pipeline

PART = "treebanks"
_COMPACT: dict[str, Any] = {"separators": (",", ":"), "ensure_ascii": False}


class SeveralTreebanks(Pipeline):
    """The pipeline of one treebank, which keeps the others to save them or to open them."""

    def __init__(
        self, own: Pipeline, stored: Contents, opened: Callable[[Contents], Pipeline]
    ) -> None:
        super().__init__(
            own.view, own.stages, own.parser, own.config, own.training, own.phrases, own.speech
        )
        self._stored, self._opened = stored, opened
        self.names: list[str] = list(stored.manifest[PART])
        self.default = own.config.treebank

    def named(self, name: str) -> Pipeline:
        return self if name == self.default else self._opened(contents_of(self._stored, name))

    def info(self) -> dict[str, object]:
        return {PART: self._stored.manifest[PART]} | super().info()

    def contents(self) -> Contents:
        """Make the treebank in use the default, with the settings that it was opened with."""
        others = (contents_of(self._stored, name) for name in self.names if name != self.default)
        names = [self.default, *(name for name in self.names if name != self.default)]
        summaries = {name: self._stored.manifest[PART][name] for name in names}
        return joined([super().contents(), *others], summaries)


def stored(pipelines: Sequence[Pipeline]) -> Contents:
    summaries = {}
    for each in pipelines:
        sizes: Any = each.parser.info()["training"]
        own = {key: sizes[key] for key in ("sentences", "words")}
        summaries[each.config.treebank] = own | {"dev": each.training.get("dev")}
    return joined((each.contents() for each in pipelines), summaries)


def joined(models: Iterable[Contents], summaries: Mapping[str, object]) -> Contents:
    """Store the models of the treebanks that `summaries` names, and equal arrays only once."""
    rest = iter(models)
    first = next(rest)
    arrays = dict(first.arrays)
    places = {_digest(array): key for key, array in arrays.items()}
    plain = _plain(first.manifest)
    for name, model in zip(list(summaries)[1:], rest, strict=True):
        own_places = {}
        for key, array in model.arrays.items():
            own_places[key] = places.setdefault(_digest(array), f"{PART}/{name}/{key}")
            arrays.setdefault(own_places[key], array)
        own = {"changes": _changes(plain, _plain(model.manifest)), "arrays": own_places}
        arrays[f"{PART}/{name}"] = deflated(json.dumps(own, **_COMPACT).encode(), is_text=True)
    return Contents(first.manifest | {PART: dict(summaries)}, arrays)


def contents_of(stored: Contents, name: str | None) -> Contents:
    """Return the model of one treebank, or of the default one."""
    manifest = dict(stored.manifest)
    names = list(manifest.pop(PART))
    if name is None or name == names[0]:
        return Contents(
            derived(manifest, None),
            {key: it for key, it in stored.arrays.items() if not key.startswith(f"{PART}/")},
        )
    if name not in names:
        raise ConfigError(unknown("treebank", name, names))
    own = json.loads(inflated(stored.arrays[f"{PART}/{name}"]))
    arrays = {key: stored.arrays[place] for key, place in own["arrays"].items()}
    return Contents(derived(manifest, partial(_changed, changes=own["changes"])), arrays)


def _digest(array: Any) -> bytes:
    kind = f"{array.dtype} {array.shape}".encode()
    return once_for(array, "digest", lambda: hashlib.sha256(kind + array.tobytes()).digest())


def _plain(manifest: Manifest) -> Manifest:
    """Return the manifest as it is once saved, with no tuples and no numbers as keys."""
    found: Manifest = json.loads(json.dumps(manifest))
    return found


def _changes(old: Any, new: Any) -> Any:
    """Describe a value by an older one: `[value]`, or for a table what became of each key."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        return [new]
    return {
        key: None if _is_same(old, new, key) else _changes(old.get(key), new[key]) for key in new
    }


def _is_same(old: Manifest, new: Manifest, key: str) -> bool:
    """Compare as text, since the order of a table may matter."""
    return key in old and old[key] == new[key] and json.dumps(old[key]) == json.dumps(new[key])


def _changed(old: Any, changes: Any) -> Any:
    if isinstance(changes, list):
        return changes[0]
    return {
        key: old[key] if it is None else _changed(old.get(key), it) for key, it in changes.items()
    }
