"""What a reader can be told."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NoReturn

from beamparse.errors import InputError

Columns = Literal["predicted", "gold"]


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
