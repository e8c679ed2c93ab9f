"""What `parse` does with many sentences, in whichever process."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.errors import warn
from beamparse.formats.tokens import text_read
from beamparse.trees.conversion import reshaped
from beamparse.trees.sentence import Input, Notes, Sentence, extras, with_extras


class Task(NamedTuple):
    """What to make of each sentence. At most one of the first three fields may be set."""

    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False
    resolve_crossing: bool = False
    offsets: bool = False

    def run(self, parser: Parser, inputs: Iterable[Input], threads: int) -> Iterator[Parse]:
        """Yield parses whose sentences are ready to be written, with their notes."""
        parses = parser.parse_all(inputs, threads, lambda batch: self._parses(parser, batch))
        parses = map(_with_offsets, parses) if self.offsets else parses
        return map(_resolved, parses) if self.resolve_crossing else parses

    def _parses(self, parser: Parser, batch: Sequence[Sentence]) -> list[Parse]:
        if self.confidence:
            parses = parser.confident_parses(batch)
            return [_noted(each, confidences=each.confidences) for each in parses]
        if self.nbest:
            lists = (enumerate(parser.nbest(each, self.nbest), 1) for each in batch)
            return [_noted(parse, rank) for each in lists for rank, parse in each]
        return list(map(parser.complete, batch)) if self.keep_arcs else parser.parse_batch(batch)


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

    def each(self, parses: Iterable[Parse]) -> Iterator[Sentence]:
        for parse in parses:
            self.add([parse.score], parse.fallback)
            yield parse.sentence


def _noted(
    parse: Parse, rank: int | None = None, confidences: tuple[float, ...] | None = None
) -> Parse:
    notes = Notes(rank, parse.score, parse.fallback, confidences)
    return replace(parse, sentence=with_extras(parse.sentence, notes=notes))


def _with_offsets(parse: Parse) -> Parse:
    if text_read(parse.sentence) is None:
        warn("only plain text has offsets; sentences from a treebank get none")
    notes = extras(parse.sentence).notes or Notes()
    return replace(
        parse, sentence=with_extras(parse.sentence, notes=notes._replace(shows_offsets=True))
    )


def _resolved(parse: Parse) -> Parse:
    return replace(parse, sentence=reshaped(parse.sentence, resolve=True))
