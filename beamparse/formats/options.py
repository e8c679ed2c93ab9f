"""What a reader can be told."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NoReturn, TypeVar, get_args

from beamparse.errors import ConfigError, InputError, unknown

ColumnChoice = Literal["predicted", "gold"]
Number = int | str
"""A sentence's place in the output, or a placeholder for it where that is not known yet."""
Chunk = TypeVar("Chunk")
Item = TypeVar("Item")


def raise_error(error: InputError) -> NoReturn:
    raise error


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    encoding: str | None = None
    columns: ColumnChoice = "predicted"
    """Which lemma, tag and morphology to prefer, where CoNLL-2009 has two of each."""
    trees: bool = True
    """Input for parsing is read without its trees, so that a broken one cannot matter."""
    on_error: Callable[[InputError], None] = raise_error
    """Is called for each bad sentence. If it returns, reading goes on with the next one."""
    keeps_failures: bool = False
    """Whether a parser's mark for a failed parse is read as a sentence, which no gold one fits."""
    text_field: str | None = None
    id_field: str | None = None
    """With the first, the input is a table or JSON lines, and `format` is that of each text."""
    prefix: str = ""
    """What stands before a row's number in the name of a document that has no id."""

    def __post_init__(self) -> None:
        if self.id_field and not self.text_field:
            raise ConfigError("--id-field goes with --text-field")
        if self.text_field and self.format not in (None, "text", "lines"):
            raise ConfigError("with --text-field, --from is that of each text: text or lines")
        if self.columns not in get_args(ColumnChoice):
            raise ConfigError(unknown("columns", self.columns, get_args(ColumnChoice)))

    def each_sound(self, chunks: Iterable[Chunk], read: Callable[[Chunk], Item]) -> Iterator[Item]:
        """Yield what `read` makes of each chunk, and hand its errors to `on_error`."""
        for chunk in chunks:
            try:
                item = read(chunk)
            except InputError as error:
                self.on_error(error)
            else:
                yield item
