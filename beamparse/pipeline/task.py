"""What `parse` does with many sentences, in whichever process."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple

from beamparse.core.parse import Parse, batch_of, parses_of
from beamparse.core.parser import Parser
from beamparse.errors import warn
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import reshaped
from beamparse.trees.sentence import Input, Notes


class Task(NamedTuple):
    """What to make of each sentence. At most one of the first three fields may be set."""

    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False
    resolve_crossing: bool = False
    offsets: bool = False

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
        if self.offsets:
            if not all(source.text for source in batch.sources):
                warn("only plain text has offsets; sentences from a treebank get none")
            batch.notes = [(it or Notes())._replace(shows_offsets=True) for it in batch.notes]
        return batch_of(list(map(_resolved, parses_of(batch)))) if self.resolve_crossing else batch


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
    return replace(parse, sentence=reshaped(parse.sentence, resolve=True))
