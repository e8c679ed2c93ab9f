"""Parsing on Dask workers. This process reads the input and writes the output, in order."""

import logging
import secrets
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from typing import Any

from beamparse.errors import BeamparseError, require
from beamparse.loading import restored
from beamparse.parsing import Task
from beamparse.rescoring import Rescored
from beamparse.scorer import Model, Scorer
from beamparse.shards import Parsed, Shard, ShardFolder, shards_of
from beamparse.storage import Contents, checksum
from beamparse.trees.sentence import Sentence

require("dask", "distributed")

import distributed  # noqa: E402

LOCAL = "local"

_SHARDS_AHEAD_PER_THREAD = 3
_CONNECTION_SECONDS = 10
_FAILURES = distributed.KilledWorker, distributed.CancelledError, ImportError, OSError


class _Models(distributed.WorkerPlugin):  # type: ignore[misc]
    """The scheduler gives it once to each worker, also to one that joins or restarts later."""

    def __init__(self, scorer: Scorer) -> None:
        self.name = f"beamparse-{secrets.token_hex(8)}"
        models: Sequence[Any] = [scorer]
        self._rescoring = None
        if isinstance(scorer, Rescored):
            models = [scorer._parser, *scorer._judges]
            self._rescoring = scorer._k, scorer._weights.tolist()
        self._contents: list[Contents] = [model._contents() for model in models]
        self._settings = [model._run_settings() for model in models]

    def fingerprint(self) -> str:
        return repr((list(map(checksum, self._contents)), self._rescoring))

    def setup(self, worker: object) -> None:
        models: list[Model] = list(map(restored, self._contents, self._settings))
        self.scorer = (
            Rescored(models[0], models[1:], *self._rescoring) if self._rescoring else models[0]
        )


def _parse_shard(shard: Shard, plugin: str, task: Task, format: str) -> Parsed:
    return Parsed.of(shard, distributed.get_worker().plugins[plugin].scorer, task, format)


class Cluster:
    def __init__(self, client: Any, models: _Models) -> None:
        self._client, self._models = client, models
        self.skipped = 0
        """How many shards were in the folder already."""

    def parse(
        self, sentences: Iterable[Sentence], task: Task, format: str, folder: ShardFolder
    ) -> Iterator[Parsed]:
        job = f"{version('beamparse')} {self._models.fingerprint()} {task} {format}"
        try:
            yield from self._parsed(sentences, task, format, folder, job)
        except _FAILURES as error:
            raise _failed(error) from error

    def threads(self) -> int:
        """Asked anew each time, since a queue may give workers long after the start."""
        return sum(self._client.nthreads().values())

    def _parsed(
        self, sentences: Iterable[Sentence], task: Task, format: str, folder: ShardFolder, job: str
    ) -> Iterator[Parsed]:
        running: deque[tuple[str, Any]] = deque()
        for shard in shards_of(sentences):
            name = shard.name(job)
            kept = folder.get(name)
            self.skipped += kept is not None
            running.append((name, kept or self._submit(shard, task, format)))
            while len(running) > _SHARDS_AHEAD_PER_THREAD * max(1, self.threads()):
                yield _collected(*running.popleft(), folder)
        while running:
            yield _collected(*running.popleft(), folder)

    def _submit(self, shard: Shard, task: Task, format: str) -> Any:
        work = _Sealed(shard, self._models.name, task, format)
        return self._client.submit(work, pure=False, priority=-shard.first_number)


class _Sealed:
    """Dask would search plain arguments for tasks, word by word."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Parsed:
        return _parse_shard(*self._arguments)


def _collected(name: str, result: Any, folder: ShardFolder) -> Parsed:
    if isinstance(result, Parsed):
        return result
    parsed: Parsed = result.result()
    folder.put(name, parsed)
    return parsed


@contextmanager
def connected(address: str, scorer: Scorer, workers: int | None) -> Iterator[Cluster]:
    """`workers` is for a local cluster, which otherwise has one for each core."""
    models = _Models(scorer)
    with ExitStack() as stack:
        target: Any = address
        if address == LOCAL:
            target = stack.enter_context(_local_cluster(workers))
        try:
            client = distributed.Client(target, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BeamparseError(f"{address}: no Dask scheduler answers here ({error})") from error
        stack.enter_context(client)
        try:
            client.register_plugin(models)
        except _FAILURES as error:
            raise _failed(error) from error
        stack.callback(_unregister, client, models)
        yield Cluster(client, models)


def _failed(error: BaseException) -> BeamparseError:
    return BeamparseError(f"the cluster failed ({error}); run the same command again to go on")


def _local_cluster(workers: int | None) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Else two would want one port.
        memory_limit=None,
        silence_logs=logging.CRITICAL,
    )


def _unregister(client: Any, models: _Models) -> None:
    """A user's cluster lives on, and should not keep the model."""
    if client.status == "running":
        with suppress(*_FAILURES):
            client.unregister_worker_plugin(models.name)
