"""The state of training after an epoch, so that a killed run goes on where it stopped."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from beamparse.core.storage import Arrays, Contents, read_contents, write_contents
from beamparse.errors import ModelError, warn
from beamparse.trees.sentence import Sentence


class Checkpoint:
    """A file of training state, which only a run with the same data and settings resumes.

    With no path, it keeps nothing.
    """

    def __init__(self, path: Path | None, settings: str, data: Iterable[Sentence]) -> None:
        self._path = path
        digest = hashlib.sha256(settings.encode())
        for sentence in data if path else ():
            digest.update(repr(sentence).encode())
        self._fingerprint = digest.hexdigest()

    def save(self, progress: dict[str, Any], arrays: Arrays) -> None:
        if self._path:
            manifest = {"checkpoint": self._fingerprint, "progress": progress}
            write_contents(self._path, Contents(manifest, arrays))

    def load(self) -> tuple[dict[str, Any], Arrays] | None:
        if self._path is None or not self._path.exists():
            return None
        try:
            manifest, arrays = read_contents(self._path)
        except ModelError as error:
            warn(f"{error}; training starts afresh")
            return None
        if manifest.get("checkpoint") != self._fingerprint:
            warn(f"{self._path} is from other data or settings; training starts afresh")
            return None
        return manifest["progress"], arrays


def encoder_checkpoint(parser_checkpoint: Path) -> Path:
    return Path(f"{parser_checkpoint}.encoder")
