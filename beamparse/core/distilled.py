"""Sentences that a teacher has parsed, which are read from disk a block at a time."""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")
Other = TypeVar("Other")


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
