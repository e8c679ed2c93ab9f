"""Parsing on Dask workers. This process reads the input and writes the output, in order."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import beamparse
from beamparse.core.parser import Parser
from beamparse.errors import BeamparseError
from beamparse.formats.files import is_replaceable
from beamparse.integrations.dask import shards
from beamparse.integrations.dask.connection import client_of, failures_reported
from beamparse.integrations.dask.shards import PackedModel, ShardFolder, Work, worker_function
from beamparse.pipeline.task import Output, Parsed, Task, shards_of
from beamparse.trees.sentence import Input

Teller = Callable[[str], None]

_SHARDS_AHEAD_PER_THREAD = 3


class Cluster:
    def __init__(self, client: Any, parser: Parser, tell: Teller) -> None:
        self._client, self._parser, self._tell = client, parser, tell

    def write(self, inputs: Iterator[Input], task: Task, output: Output) -> None:
        folder = ShardFolder(Path(f"{output.path}.shards") if is_replaceable(output.path) else None)

        def parsed(inputs: Iterator[Input], format: str) -> Iterator[Parsed]:
            with failures_reported(self._client):
                yield from self._parsed(inputs, task, format, folder)

        output.write(inputs, self._parser, task, parsed)
        folder.clear()

    def _parsed(
        self, inputs: Iterable[Input], task: Task, format: str, folder: ShardFolder
    ) -> Iterator[Parsed]:
        model, parse_shard = PackedModel.of(self._parser), worker_function()
        job = f"{beamparse.__version__} {model.fingerprint} {task} {format}"
        # As a task, not scattered data, the model outlives any worker and goes with this client.
        sent = self._client.submit(bytes, model.data, pure=False)
        running: deque[tuple[str, Any]] = deque()
        skipped = 0
        if not self._threads():
            self._tell("waiting for workers")
        for shard in shards_of(inputs, self._parser, shards.WORDS_PER_SHARD):
            name, work = folder.name_of(shard, job), Work(model.fingerprint, shard, task, format)
            kept = folder.get(name)
            skipped += kept is not None
            result = kept or self._client.submit(
                parse_shard,
                beamparse.__version__,
                sent,
                pickle.dumps(work),
                pure=False,
                priority=-shard.place,
            )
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
    answer = result.result()
    parsed = BeamparseError(answer) if isinstance(answer, str) else pickle.loads(answer)
    if not isinstance(parsed, Parsed):
        raise parsed
    folder.put(name, parsed)
    return parsed


@contextmanager
def connected(address: str, parser: Parser, workers: int | None, tell: Teller) -> Iterator[Cluster]:
    """Connect to a cluster. A local one gets `workers` workers, or else one for each core."""
    with client_of(address, workers) as client:
        yield Cluster(client, parser, tell)
