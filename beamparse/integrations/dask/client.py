"""Parsing on Dask workers. This process reads the input and writes the output, in order."""

import itertools
import logging
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from beamparse.core.parser import Parser
from beamparse.core.storage import Contents, checksum
from beamparse.errors import BeamparseError, require, warn
from beamparse.formats.files import is_replaceable
from beamparse.formats.writing import choose_format, write_texts
from beamparse.integrations.dask.shards import Parsed, Shard, ShardFolder, shards_of
from beamparse.pipeline.loading import restored
from beamparse.pipeline.reranking import RerankingParser
from beamparse.pipeline.task import ScoreLog, Task
from beamparse.trees.sentence import Input

require("dask", "distributed")

import distributed  # noqa: E402

LOCAL = "local"

Teller = Callable[[str], None]

_SHARDS_AHEAD_PER_THREAD = 3
_CONNECTION_SECONDS = 10
_FAILURES = distributed.KilledWorker, distributed.CancelledError, ImportError, OSError


class _Models(distributed.WorkerPlugin):  # type: ignore[misc]
    """The models, which the scheduler gives once to each worker, also to a late one."""

    def __init__(self, parser: Parser) -> None:
        self.name = f"beamparse-{secrets.token_hex(8)}"
        self._version = version("beamparse")
        models: Sequence[Parser] = [parser]
        self._rescoring = None
        if isinstance(parser, RerankingParser):
            models = [parser.parser, *parser.rerankers]
            self._rescoring = parser.k, parser.weights.tolist()
        self._contents: list[Contents] = [model.contents() for model in models]
        self._settings = [model.run_settings() for model in models]

    def fingerprint(self) -> str:
        return repr((self._version, list(map(checksum, self._contents)), self._rescoring))

    def setup(self, worker: object) -> None:
        if (own := version("beamparse")) != self._version:
            raise BeamparseError(f"a worker has beamparse {own}, and this command {self._version}")
        models = list(map(restored, self._contents, self._settings))
        self.parser = (
            RerankingParser(models[0], models[1:], *self._rescoring)
            if self._rescoring
            else models[0]
        )


class _Work:
    """One shard's task, as an object, since Dask would search plain arguments word by word."""

    def __init__(self, shard: Shard, plugin: str, task: Task, format: str) -> None:
        self._shard, self._plugin, self._task, self._format = shard, plugin, task, format

    def __call__(self) -> Parsed:
        parser = distributed.get_worker().plugins[self._plugin].parser
        return Parsed.of(self._shard, parser, self._task, self._format)


class Cluster:
    def __init__(self, client: Any, parser: Parser, models: _Models, tell: Teller) -> None:
        self._client, self._parser, self._models, self._tell = client, parser, models, tell

    def write(
        self,
        inputs: Iterator[Input],
        task: Task,
        output: str,
        format: str | None,
        score_log: ScoreLog,
    ) -> None:
        # One parse here shows any fault of usage at once, and the kind of tree to be written.
        first = list(itertools.islice(inputs, 1))
        example = next((parse.sentence for parse in task.run(self._parser, first, 1)), None)
        chosen = choose_format(output, format, example)
        folder = ShardFolder(Path(f"{output}.shards") if is_replaceable(output) else None)

        def texts() -> Iterator[str]:
            written = 0
            with _failures_reported():
                for parsed in self._parsed(itertools.chain(first, inputs), task, chosen, folder):
                    score_log.add(parsed.scores, parsed.fallbacks)
                    for message in parsed.warnings:
                        warn(message)
                    yield parsed.text(written)
                    written += parsed.sentences

        write_texts(texts(), output, chosen)
        folder.clear()

    def _parsed(
        self, inputs: Iterable[Input], task: Task, format: str, folder: ShardFolder
    ) -> Iterator[Parsed]:
        job = f"{self._models.fingerprint()} {task} {format}"
        running: deque[tuple[str, Any]] = deque()
        skipped = 0
        if not self._threads():
            self._tell("waiting for workers")
        for shard in shards_of(inputs):
            name, work = folder.name_of(shard, job), _Work(shard, self._models.name, task, format)
            kept = folder.get(name)
            skipped += kept is not None
            result = kept or self._client.submit(work, pure=False, priority=-shard.place)
            running.append((name, result))
            while len(running) > _SHARDS_AHEAD_PER_THREAD * max(1, self._threads()):
                yield _collected(*running.popleft(), folder)
        while running:
            yield _collected(*running.popleft(), folder)
        if skipped:
            self._tell(f"shards that an earlier run had finished: {skipped}")

    def _threads(self) -> int:
        """Count the workers' threads anew, since a queue may give workers long after the start."""
        return sum(self._client.nthreads().values())


def _collected(name: str, result: Any, folder: ShardFolder) -> Parsed:
    if isinstance(result, Parsed):
        return result
    parsed: Parsed = result.result()
    folder.put(name, parsed)
    return parsed


@contextmanager
def connected(address: str, parser: Parser, workers: int | None, tell: Teller) -> Iterator[Cluster]:
    """Connect to a cluster. A local one gets `workers` workers, or else one for each core."""
    models = _Models(parser)
    with ExitStack() as stack:
        target: Any = address
        if address == LOCAL:
            target = stack.enter_context(_local_cluster(workers))
        try:
            client = distributed.Client(target, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BeamparseError(f"{address}: no Dask scheduler answers here ({error})") from error
        stack.enter_context(client)
        stack.callback(_unregister, client, models)
        with _failures_reported():
            client.register_plugin(models)
        yield Cluster(client, parser, models, tell)


@contextmanager
def _failures_reported() -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        cause = f"the cluster failed ({error}); run the same command again to go on"
        raise BeamparseError(cause) from error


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
    """Take the model off a user's cluster, which lives on after the command."""
    if client.status == "running":
        with suppress(ValueError, *_FAILURES):
            client.unregister_worker_plugin(models.name)
