"""The settings that name files of the user's own words. A model keeps their entries instead."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import cast

from beamparse.core.config import split_commas
from beamparse.core.stage import PipelineConfig
from beamparse.tagging import own_lemmas
from beamparse.tagging.tokeniser import abbreviations

_READERS: dict[str, tuple[Callable[[str], bool], Callable[[str], Iterable[str]]]] = {
    "abbreviations": (abbreviations.names_a_file, abbreviations.read_file),
    "lemmas": (own_lemmas.names_a_file, own_lemmas.read_file),
}


def with_lists_added(config: PipelineConfig, saved: PipelineConfig | None = None) -> PipelineConfig:
    """Add a user's lists to the `saved` ones, which never name a file to read."""
    old = {key: getattr(saved, key) if saved else () for key in _READERS}
    new = {key: getattr(config, key) if getattr(config, key) != old[key] else () for key in old}
    added = with_files_read(new)
    return config.changed({key: (*old[key], *cast(list[str], added[key])) for key in _READERS})


def with_files_read(settings: Mapping[str, object], *, reads: bool = True) -> dict[str, object]:
    """Put the entries of each file that the settings name in its place, or else leave it out."""
    found = dict(settings)
    for key in settings.keys() & _READERS.keys():
        value = settings[key]
        listed = split_commas(value) if key == "abbreviations" else value
        given = map(os.fspath, listed if isinstance(listed, list | tuple) else [str(listed)])
        names_a_file, read = _READERS[key]
        found[key] = [
            entry
            for it in given
            for entry in ((read(it) if reads else ()) if names_a_file(it) else [it])
        ]
    return found
