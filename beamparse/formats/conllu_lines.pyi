from collections.abc import Iterable, Iterator, Sequence

from beamparse.trees.words import Word

class WordLines:
    rows: list[int]
    words: list[Word]
    heads: list[str]
    labels: list[str]
    def take_from(self, lines: list[str]) -> Iterator[int]: ...

def with_arcs(
    lines: Sequence[str], word_rows: Iterable[int], heads: Iterable[int], labels: Iterable[str]
) -> list[str]: ...
