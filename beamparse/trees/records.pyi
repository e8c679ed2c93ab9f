from collections.abc import Iterable
from typing import TypeVar

_Record = TypeVar("_Record", bound=tuple[object, ...])

def records(kind: type[_Record], *columns: Iterable[object]) -> list[_Record]: ...
