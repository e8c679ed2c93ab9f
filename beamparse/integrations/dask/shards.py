"""Parsed stretches of the input, kept on disk until the whole output is written."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

from beamparse.formats.files import atomic_write, named_failures
from beamparse.pipeline.shards import Parsed, Shard
from beamparse.trees.sentence import Input, source_of
from beamparse.trees.text import Passage

# Seconds of work for the beam parser: little to lose, and far more than it takes to send.
WORDS_PER_SHARD = 10_000


class ShardFolder:
    """The finished shards on disk. With no path, it keeps nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def name_of(self, shard: Shard, job: str) -> str:
        """Return a name that changes with anything that could change the output."""
        digest = hashlib.sha256(f"{job} {shard.place}".encode())
        for each in shard.inputs if self._path else ():
            digest.update(repr(_without_file_name(each)).encode(errors="surrogatepass"))
        return f"{shard.place:012}-{digest.hexdigest()[:24]}"

    def get(self, name: str) -> Parsed | None:
        if self._path is None:
            return None
        try:
            return Parsed(*json.loads((self._path / f"{name}.shard").read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def put(self, name: str, parsed: Parsed) -> None:
        if self._path:
            with named_failures(self._path):
                self._path.mkdir(exist_ok=True)
            with atomic_write(self._path / f"{name}.shard") as stream:
                stream.write(json.dumps(parsed).encode())

    def clear(self) -> None:
        """Delete the shards, and the folder too if nothing else is in it."""
        if self._path and self._path.is_dir():
            for file in [*self._path.glob("*.shard"), *self._path.glob(".*.shard.*.part")]:
                file.unlink()
            if not any(self._path.iterdir()):
                self._path.rmdir()


def _without_file_name(item: Input) -> object:
    if isinstance(item, Passage):
        return replace(item, file="")
    return item, source_of(item)._replace(file="")
