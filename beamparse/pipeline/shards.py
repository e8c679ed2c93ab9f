"""Stretches of the input that other processes parse and put into text, and joining those again."""

import itertools
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from beamparse.core.parallel import batches
from beamparse.core.parser import Parser
from beamparse.errors import collected_warnings, warn
from beamparse.formats.options import Number
from beamparse.formats.writing import Numbering, choose_format, texts_of, write_texts
from beamparse.pipeline.task import ScoreLog, Task
from beamparse.trees.sentence import Input, Notes


class Shard(NamedTuple):
    place: int
    inputs: list[Input]


def shards_of(inputs: Iterable[Input], parser: Parser, words: int) -> Iterator[Shard]:
    """Make shards of whole batches, so that a worker parses the very ones one process would."""
    places, pending, size = itertools.count(), list[Input](), 0
    for batch in batches(inputs, parser.words_per_batch):
        pending, size = pending + batch, size + sum(map(len, batch))
        if size >= words:
            yield Shard(next(places), pending)
            pending, size = [], 0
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
        mark, numbering = secrets.token_hex(16), Numbering()

        def number_of(notes: Notes | None) -> Number:
            return f"{mark}{numbering(notes)}{mark}" if shard.place else numbering(notes)

        with collected_warnings() as warnings:
            done = list(task.run(parser, shard.inputs, threads=1))
            text = "".join(texts_of(done, format, number_of))
        scores = [score for batch in done for score in batch.scores]
        fallbacks = sum(sum(batch.fallbacks) for batch in done)
        return cls(text.split(mark), numbering.count, scores, fallbacks, warnings)

    def text(self, sentences_before: int) -> str:
        parts = list(self.parts)
        parts[1::2] = [str(sentences_before + int(number)) for number in parts[1::2]]
        return "".join(parts)


class Output(NamedTuple):
    path: str
    format: str | None
    score_log: ScoreLog

    def write(
        self,
        inputs: Iterator[Input],
        parser: Parser,
        task: Task,
        parsed: Callable[[Iterator[Input], str], Iterable[Parsed]],
    ) -> None:
        """Write what `parsed` makes of the inputs in a format."""
        # One parse here shows any fault of usage at once, and the kind of tree to be written.
        first = list(itertools.islice(inputs, 1))
        example = next((batch.sentences()[0] for batch in task.run(parser, first, 1)), None)
        format = choose_format(self.path, self.format, example)
        write_texts(self._texts(parsed(itertools.chain(first, inputs), format)), self.path, format)

    def _texts(self, shards: Iterable[Parsed]) -> Iterator[str]:
        written = 0
        for each in shards:
            self.score_log.add(each.scores, each.fallbacks)
            for message in each.warnings:
                warn(message)
            yield each.text(written)
            written += each.sentences
