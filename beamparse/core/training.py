"""What every trainer is handed: a run with its monitor, checkpoints, and a teacher's parses."""

import hashlib
import itertools
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from beamparse.core.columns import TrainedColumns
from beamparse.core.parser import Parser
from beamparse.core.storage import Arrays, Contents, read_contents, write_contents
from beamparse.errors import ModelError, warn
from beamparse.trees.sentence import Sentence


class EpochReport(NamedTuple):
    epoch: int
    seconds: float
    updated: float
    """The percentage of training sentences on which the gold tree did not win."""
    scores: dict[str, float]
    """Those on dev data, by name."""
    is_best: bool


def shown(scores: dict[str, float]) -> str:
    return "  ".join(f"{name} {score:.2f}" for name, score in scores.items())


class Monitor:
    """Is told of the progress of training. This base class prints nothing."""

    def resumed(self, epoch: int, sentences: int) -> None:
        """Training goes on after this epoch, and this many sentences of the next."""

    def epoch_started(self, epoch: int, epochs: int, words: int) -> None: ...

    def advanced(self, words: int) -> None: ...

    def epoch_finished(self, report: EpochReport) -> None: ...

    def noted(self, fact: str) -> None: ...


@dataclass(frozen=True)
class Run:
    """What may differ between two runs whose models give the same trees."""

    threads: int = 1
    checkpoint: Path | None = None
    monitor: Monitor = field(default_factory=Monitor)
    is_kept: bool = True
    """False for a model that parses one fold and is thrown away. It need not be calibrated."""


class Checkpoint:
    """A file of training state, which only a run with the same data and settings resumes.

    With no path, it keeps nothing.
    """

    seconds_apart = 300
    """How much work may be lost inside an epoch."""

    def __init__(self, path: Path | None, settings: str, data: Iterable[Sentence]) -> None:
        self._path, self._saved_at = path, time.monotonic()
        digest = hashlib.sha256(settings.encode())
        for sentence in data if path else ():
            digest.update(repr(sentence).encode())
        self._fingerprint = digest.hexdigest()

    def save(self, progress: dict[str, Any], arrays: Arrays) -> None:
        if self._path:
            manifest = {"checkpoint": self._fingerprint, "progress": progress}
            write_contents(self._path, Contents(manifest, arrays))
            self._saved_at = time.monotonic()

    def is_due(self) -> bool:
        return bool(self._path) and time.monotonic() >= self._saved_at + self.seconds_apart

    def load(self) -> tuple[dict[str, Any], Arrays] | None:
        if self._path is None or not self._path.exists():
            return None
        try:
            manifest, arrays = read_contents(self._path)
        except ModelError as error:
            warn(f"{error}; training starts afresh")
            return None
        if manifest.get("checkpoint") != self._fingerprint:
            warn(f"{self._path} is from other data or settings; training starts afresh")
            return None
        return manifest["progress"], arrays


def encoder_checkpoint(parser_checkpoint: Path) -> Path:
    return Path(f"{parser_checkpoint}.encoder")


_MOST_KEPT, _MOST_COUNTED = 60_000, 400_000

Item = TypeVar("Item")
Other = TypeVar("Other")


class Membership(NamedTuple):
    """The place of one treebank among those that a model learns from."""

    name: str = ""
    """The treebank's id, which features read. A treebank that stands alone has none."""
    repeats: float = 1
    """How often an epoch shows each of its sentences."""
    is_dominant: bool = False
    """Whether it has no linear weights but the shared ones, as if it is most of the data."""
    relative: str | None = None
    """A much larger treebank that has many of its words, and lends it its tables."""
    own_rate: float = 1
    """How fast its own weights learn. No other treebank corrects them, so they overfit easily."""
    is_newcomer: bool = False
    """Whether it learns at full speed, and mostly in its own weights, beside an initial model's."""

    @property
    def own_features(self) -> str:
        return "" if self.is_dominant else self.name

    def sampled(self, items: Sequence[Item], rng: random.Random) -> list[Item]:
        whole, rest = divmod(round(self.repeats * len(items)), max(len(items), 1))
        return [*items] * whole + (rng.sample(items, rest) if rest else [])


@dataclass(frozen=True)
class Distilled(Generic[Item]):
    """Blocks of a few hundred words, as sentences or as the examples that a model makes of them."""

    read_block: Callable[[int], Iterable[Item]]
    blocks: int
    words: int
    passes: float
    """How often a model sees the whole text, over all of its epochs."""
    seed: int
    fingerprint: str

    def then(self, convert: Callable[[list[Item]], Iterable[Other]]) -> "Distilled[Other]":
        """Return the same text, with each block converted as it is read."""
        return Distilled(
            lambda number: convert(list(self.read_block(number))),
            self.blocks,
            self.words,
            self.passes,
            self.seed,
            self.fingerprint,
        )

    def sample(self, words: int) -> Iterator[list[Item]]:
        """Yield random blocks with about this many words, or all if there are fewer."""
        count = min(self.blocks, words * self.blocks // self.words + 1)
        return (list(self.read_block(it)) for it in itertools.islice(self._order(), count))

    def mixed_into(self, own: Sequence[Item], epoch: int, epochs: int) -> Iterator[Item]:
        """Yield all of `own`, with this epoch's share of the blocks spread evenly among them."""
        first, end = (round(self.blocks * self.passes * it / epochs) for it in (epoch - 1, epoch))
        done = 0
        for count, number in enumerate(itertools.islice(self._order(), first, end), 1):
            yield from self.read_block(number)
            due = len(own) * count // (end - first)
            yield from own[done:due]
            done = due
        yield from own[done:]

    def _order(self) -> Iterator[int]:
        rng = random.Random(self.seed)
        while True:
            yield from rng.sample(range(self.blocks), self.blocks)


class ParserTask(NamedTuple):
    """What one treebank teaches a parser."""

    sentences: Sequence[Sentence]
    dev: Sequence[Sentence] = ()
    membership: Membership = Membership()
    distilled: Distilled[Sentence] | None = None
    initial: Parser | None = None
    """The parser to go on from."""
    is_same_language: bool = False
    """Whether that parser's tags and kinds of arc are to be kept beside the new ones."""
    labellers: str = "labellers"
    """The settings of any small classifier that the parser has."""
    known_columns: TrainedColumns | None = None
    """The tags that its input may have beyond those of `sentences`, from an initial tagger."""
    is_tagged: bool = False
    """Whether a tagger has filled the blanks of `dev`, so that those that are left are meant."""
    has_encoder: bool = False


def commonest(groups: Iterable[Iterable[Item]], fewest: int) -> Counter[Item]:
    """Count the commonest items of a text of any length, in bounded memory."""
    counts = Counter[Item]()
    for group in groups:
        counts.update(group)
        if len(counts) > _MOST_COUNTED:
            counts = Counter(dict(counts.most_common(_MOST_COUNTED // 2)))
    return Counter({it: count for it, count in counts.most_common(_MOST_KEPT) if count >= fewest})
