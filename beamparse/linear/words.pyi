from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any

REACH: int
NO_WORD: int
ROOT_TAG: int
OTHER_TAG: int
FIRST_TAG: int
CACHED_TYPES: int

class Reading(IntEnum):
    WHOLE = ...
    FEATURE = ...
    SHAPE = ...
    LOWERED = ...
    PREFIX = ...
    SUFFIX = ...

class Words:
    length: int

class WordHasher:
    def __init__(
        self,
        attributes: Sequence[Mapping[str, int]],
        features_of: Callable[[str], bytes] | None,
        tags: dict[str, int],
        text_key: int,
    ) -> None: ...
    def encode_all(self, items: list[Any], bounds: Sequence[int]) -> list[Words]: ...
    def encode(
        self,
        items: Iterable[tuple[str, ...]],
        alternatives: Sequence[tuple[int, tuple[str, ...], float]] = (),
    ) -> Words: ...

def hash_text(text: str, key: int = 0) -> int: ...
def shape(form: str) -> str: ...
