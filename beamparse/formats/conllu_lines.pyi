from collections.abc import Iterator

from beamparse.trees.words import Word

class WordLines:
    rows: list[int]
    words: list[Word]
    heads: list[str]
    labels: list[str]
    deps: list[str]
    misc: list[str]
    def take_from(self, lines: list[str]) -> Iterator[int]: ...
