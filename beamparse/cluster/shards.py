"""Parsed stretches of the input, kept on disk until the whole output is written."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from beamparse.errors import BeamparseWarning
from beamparse.files import atomic_write, named_failures
from beamparse.formats import WRITERS, numbered
from beamparse.parallel import batches
from beamparse.parsing import Task
from beamparse.scorer import WORDS_PER_BATCH, Scorer
from beamparse.trees.sentence import Sentence

# Seconds of work for the beam parser: little to lose, and far more than it takes to send.
BATCHES_PER_SHARD = 20


class Shard(NamedTuple):
    first_number: int
    sentences: list[Sentence]

    def name(self, job: str) -> str:
        """It changes with anything that could change the output."""
        digest = hashlib.sha256(f"{job} {self.first_number}".encode())
        for each in self.sentences:
            source = each._source and each._source._replace(file="")
            digest.update(repr((each, source)).encode(errors="surrogatepass"))
        return f"{self.first_number:012}-{digest.hexdigest()[:24]}"


def shards_of(sentences: Iterable[Sentence]) -> Iterator[Shard]:
    """Made of whole batches, so that a worker parses the very ones that one process would."""
    number, pending = 1, list[list[Sentence]]()
    for batch in batches(sentences, WORDS_PER_BATCH):
        pending.append(batch)
        if len(pending) == BATCHES_PER_SHARD:
            yield Shard(number, [each for batch in pending for each in batch])
            number, pending = number + sum(map(len, pending)), []
    if pending:
        yield Shard(number, [each for batch in pending for each in batch])


class Parsed(NamedTuple):
    text: str
    scores: Sequence[float]
    fallbacks: int
    warnings: Sequence[str]

    @classmethod
    def of(cls, shard: Shard, scorer: Scorer, task: Task, format: str) -> Self:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BeamparseWarning)
            parses = list(task.run(scorer, shard.sentences, threads=1))
            in_order = numbered((parse.sentence for parse in parses), shard.first_number)
            text = "".join(WRITERS[format].sentence(each, number) for number, each in in_order)
        ours = (str(each.message) for each in caught if each.category is BeamparseWarning)
        fallbacks = sum(parse.fallback for parse in parses)
        return cls(text, [parse.score for parse in parses], fallbacks, list(dict.fromkeys(ours)))


class ShardFolder:
    """With no path, it keeps nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def name_of(self, shard: Shard, job: str) -> str:
        return shard.name(job) if self._path else ""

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
        """Anything else that is in the folder stays, and so does the folder then."""
        if self._path and self._path.is_dir():
            for file in [*self._path.glob("*.shard"), *self._path.glob(".*.shard.*.part")]:
                file.unlink()
            if not any(self._path.iterdir()):
                self._path.rmdir()
