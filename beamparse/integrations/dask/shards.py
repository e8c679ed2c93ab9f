"""Shards on their way to a worker, and on disk until the whole output is written.

What travels is all bytes, so the scheduler needs no beamparse and keeps none.
"""

import hashlib
import json
import pickle
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from beamparse.core.parser import Parser
from beamparse.errors import BeamparseError
from beamparse.formats.files import atomic_write, named_failures
from beamparse.pipeline.loading import Portable
from beamparse.pipeline.reranking import RerankingParser
from beamparse.pipeline.task import Parsed, Shard, Task
from beamparse.trees.sentence import Input, source_of
from beamparse.trees.text import Passage

_opened: dict[str, Parser] = {}


class PackedModel(NamedTuple):
    data: bytes
    fingerprint: str

    @classmethod
    def of(cls, parser: Parser) -> "PackedModel":
        data = pickle.dumps(parser if isinstance(parser, RerankingParser) else Portable(parser))
        return cls(data, hashlib.sha256(data).hexdigest())


class Work(NamedTuple):
    fingerprint: str
    shard: Shard
    task: Task
    format: str

    def run(self, model: bytes) -> Parsed | BeamparseError:
        parser = _opened.get(self.fingerprint)
        if parser is None:
            _opened.clear()
            parser = _opened[self.fingerprint] = pickle.loads(model)
        try:
            return Parsed.of(self.shard, parser, self.task, self.format)
        except BeamparseError as error:
            return error


def worker_function() -> Callable[[str, bytes, bytes], bytes | str]:
    """Return what a worker runs: it gives a pickled result, or says why this worker cannot.

    A nested function travels as code, and so also runs where beamparse is missing or different.
    """

    def parse_shard(version: str, model: bytes, work: bytes) -> bytes | str:
        import importlib.util
        import pickle

        if importlib.util.find_spec("beamparse") is None:
            return "a worker does not have beamparse; install it there"
        own = getattr(importlib.import_module("beamparse"), "__version__", "0.1.0")
        if own != version:
            return f"a worker has beamparse {own}, and this command {version}"
        return pickle.dumps(pickle.loads(work).run(model))

    return parse_shard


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
