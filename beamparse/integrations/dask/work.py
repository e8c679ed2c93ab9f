"""What travels to a worker. It is all bytes, so the scheduler needs no beamparse and keeps none."""

import hashlib
import pickle
from collections.abc import Callable
from typing import NamedTuple

from beamparse.core.parser import Parser
from beamparse.errors import BeamparseError
from beamparse.pipeline.loading import Portable
from beamparse.pipeline.reranking import RerankingParser
from beamparse.pipeline.shards import Parsed, Shard
from beamparse.pipeline.task import Task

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
