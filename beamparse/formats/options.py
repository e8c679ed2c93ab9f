"""What a reader can be told."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NoReturn, Protocol, TypeVar, get_args

from beamparse.errors import ConfigError, InputError, unknown
from beamparse.formats.tokens import Token

Columns = Literal["predicted", "gold"]
Chunk = TypeVar("Chunk")
Item = TypeVar("Item")


class Splitter(Protocol):
    """A tokeniser: from a paragraph to its sentences."""

    def __call__(self, text: str, *, one_sentence: bool = False) -> list[list[Token]]: ...


def raise_error(error: InputError) -> NoReturn:
    raise error


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    encoding: str | None = None
    columns: Columns = "predicted"
    """Which lemma, tag and morphology to prefer, where CoNLL-2009 has two of each."""
    trees: bool = True
    """Input for parsing is read without its trees, so that a broken one cannot matter."""
    on_error: Callable[[InputError], None] = raise_error
    """Told of each bad sentence. If it returns, reading goes on with the next one."""
    splitter: Splitter | None = None

    def __post_init__(self) -> None:
        if self.columns not in get_args(Columns):
            raise ConfigError(unknown("columns", self.columns, get_args(Columns)))

    def each_sound(self, chunks: Iterable[Chunk], read: Callable[[Chunk], Item]) -> Iterator[Item]:
        """What `read` makes of each chunk that it finds no fault with."""
        for chunk in chunks:
            try:
                item = read(chunk)
            except InputError as error:
                self.on_error(error)
            else:
                yield item
