"""What `parse` does with many sentences, in this process or in shards that others parse."""

import itertools
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple, Self

from beamparse.core.enhancing import enhance
from beamparse.core.parallel import batches
from beamparse.core.parse import Parse, batch_of, parses_of
from beamparse.core.parser import Parser
from beamparse.errors import collected_warnings, warn
from beamparse.formats.options import Number
from beamparse.formats.writing import Numbering, choose_format, texts_of, write_texts
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import reshaped, with_dependencies
from beamparse.trees.sentence import Input, Notes


class Task(NamedTuple):
    """What to make of each sentence. At most one of the first three fields may be set."""

    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False
    resolve_crossing: bool = False
    offsets: bool = False
    enhanced: bool = False

    def run(self, parser: Parser, inputs: Iterable[Input], threads: int) -> Iterator[Batch]:
        """Yield batches that are ready to be written, with their notes."""
        return parser.map_batches(partial(self._done, parser), inputs, threads)

    def _done(self, parser: Parser, batch: Batch) -> Batch:
        if self.confidence:
            batch = batch_of(list(map(_noted, parser.confident_parses(batch))))
        elif self.nbest:
            lists = (enumerate(parser.nbest(one, self.nbest), 1) for one in batch.each())
            batch = batch_of([_noted(parse, rank) for each in lists for rank, parse in each])
        elif self.keep_arcs:
            batch = batch_of(list(map(parser.complete, batch.each())))
        else:
            parser.annotate(batch)
        if self.resolve_crossing:
            batch = batch_of(list(map(_resolved, parses_of(batch))))
        if self.enhanced:
            enhance(batch)
        if self.offsets:
            if not all(source.text for source in batch.sources):
                warn("only plain text has offsets; sentences from a treebank get none")
            batch.notes = [(it or Notes())._replace(shows_offsets=True) for it in batch.notes]
        return batch


class ScoreLog:
    """Counts fallback trees, and writes scores if it has a file for them."""

    def __init__(self, score_file: BinaryIO | None) -> None:
        self._score_file = score_file
        self.fallbacks = 0

    def add(self, scores: Iterable[float], fallbacks: int) -> None:
        self.fallbacks += fallbacks
        if self._score_file:
            self._score_file.writelines(f"{score!r}\n".encode() for score in scores)
            self._score_file.flush()  # A full disk must show before the output takes its place.

    def each(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            self.add(batch.scores, sum(batch.fallbacks))
            yield batch


def _noted(parse: Parse, rank: int | None = None) -> Parse:
    notes = Notes(rank, parse.score, parse.fallback, parse.confidences)
    return replace(parse, sentence=replace(parse.sentence, _notes=notes))


def _resolved(parse: Parse) -> Parse:
    return replace(parse, sentence=with_dependencies(reshaped(parse.sentence, resolve=True)))


class Shard(NamedTuple):
    place: int
    inputs: list[Input]


def shards_of(inputs: Iterable[Input], parser: Parser, words: int) -> Iterator[Shard]:
    """Make shards of whole batches, so that a worker parses the very ones one process would."""
    places, pending, size = itertools.count(), list[Input](), 0
    for batch in batches(parser.with_languages(inputs), parser.words_per_batch):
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
        with collected_warnings():  # They are given when it is parsed among its neighbours.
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
