from collections.abc import Callable

from beamparse.tagging.tokeniser.segments import Segment
from beamparse.trees.text import SurfaceToken

def ascii_ends(text: str) -> list[int]: ...
def segments_of(
    kind: type[Segment], text: str, ends: list[int], casing: dict[str, str]
) -> tuple[Segment, ...]: ...
def joined(
    text: str, offset: int, spaced: object, labels: list[int], reading_of: Callable[[str], object]
) -> tuple[list[SurfaceToken], list[int]]: ...
