"""Parsed stretches of the input, kept on disk until the whole output is written."""

import hashlib
import itertools
import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from beamparse.core.parallel import batches
from beamparse.core.parser import WORDS_PER_BATCH, Parser
from beamparse.errors import collected_warnings
from beamparse.formats.files import atomic_write, named_failures
from beamparse.formats.registry import WRITERS
from beamparse.formats.writing import numbered
from beamparse.pipeline.task import Task
from beamparse.trees.sentence import Input, source_of
from beamparse.trees.text import Passage

# Seconds of work for the beam parser: little to lose, and far more than it takes to send.
BATCHES_PER_SHARD = 20


class Shard(NamedTuple):
    place: int
    inputs: list[Input]

    def name(self, job: str) -> str:
        """Return a name that changes with anything that could change the output."""
        digest = hashlib.sha256(f"{job} {self.place}".encode())
        for each in self.inputs:
            digest.update(repr(_without_file_name(each)).encode(errors="surrogatepass"))
        return f"{self.place:012}-{digest.hexdigest()[:24]}"


def _without_file_name(item: Input) -> object:
    if isinstance(item, Passage):
        return replace(item, file="")
    source = source_of(item)
    return item, source and source._replace(file="")


def shards_of(inputs: Iterable[Input]) -> Iterator[Shard]:
    """Make shards of whole batches, so that a worker parses the very ones one process would."""
    places, pending, words = itertools.count(), list[Input](), 0
    for batch in batches(inputs, WORDS_PER_BATCH):
        pending, words = pending + batch, words + sum(map(len, batch))
        if words >= BATCHES_PER_SHARD * WORDS_PER_BATCH:
            yield Shard(next(places), pending)
            pending, words = [], 0
    if pending:
        yield Shard(next(places), pending)


class Parsed(NamedTuple):
    """A shard's output. A worker cannot know how many sentences the text before it makes."""

    parts: Sequence[str]
    """Output, alternating with sentence numbers that count from the shard's own start."""
    sentences: int
    scores: Sequence[float]
    fallbacks: int
    warnings: Sequence[str]

    @classmethod
    def of(cls, shard: Shard, parser: Parser, task: Task, format: str) -> Self:
        mark, texts, number = secrets.token_hex(16), [], 0
        with collected_warnings() as warnings:
            parses = list(task.run(parser, shard.inputs, threads=1))
            for number, sentence in numbered(parse.sentence for parse in parses):
                placeholder = f"{mark}{number}{mark}" if shard.place else number
                texts.append(WRITERS[format].sentence(sentence, placeholder))
        scores, fallbacks = [it.score for it in parses], sum(it.fallback for it in parses)
        return cls("".join(texts).split(mark), number, scores, fallbacks, warnings)

    def text(self, sentences_before: int) -> str:
        parts = list(self.parts)
        parts[1::2] = [str(sentences_before + int(number)) for number in parts[1::2]]
        return "".join(parts)


class ShardFolder:
    """The finished shards on disk. With no path, it keeps nothing."""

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
        """Delete the shards, and the folder too if nothing else is in it."""
        if self._path and self._path.is_dir():
            for file in [*self._path.glob("*.shard"), *self._path.glob(".*.shard.*.part")]:
                file.unlink()
            if not any(self._path.iterdir()):
                self._path.rmdir()
