"""The measures of each word of a stimulus, as its readers see it."""

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from beamparse.core.parser import Parser
from beamparse.core.streaming import NO_MEASURES, IncrementalParser, Measures
from beamparse.errors import ConfigError, warn
from beamparse.formats.tokens import placed_words
from beamparse.trees.words import Word

_DIGITS = 6
_REGION_MARK = re.compile(r"\||(?<!\S)[/*^_](?!\S)|\w[/*^_]\w+[/*^_]\w")


def columns(*, has_regions: bool) -> list[str]:
    return [*(["region"] if has_regions else []), "position", "word", *Measures._fields]


def measuring_stream(parser: Parser) -> IncrementalParser:
    if parser.info()["backend"] != "pitag":
        raise ConfigError(NO_MEASURES)
    return parser.incremental()


def word_rows(stream: IncrementalParser, text: str, mark: str | None) -> list[dict[str, Any]]:
    """`mark` parts the regions, and stands for a space. A value that is not finite is None."""
    if mark is None and _REGION_MARK.search(text):
        warn("a stimulus seems to have marks between regions; --regions takes them out")
    if mark is not None and not mark.strip():
        raise ConfigError("the mark between regions must be visible, such as |")
    regions = [each.split() for each in (text.split(mark) if mark else [text])]
    numbers = [number for number, own in enumerate(regions, 1) for _ in own]
    words = _measured(stream, text.replace(mark, " ") if mark else text)
    names, rows = columns(has_regions=bool(mark)), []
    for position, (region, (word, measures)) in enumerate(zip(numbers, words, strict=True), 1):
        values = measures or [math.inf] * len(Measures._fields)
        shown = [round(it, _DIGITS) if math.isfinite(it) else None for it in values]
        cells = [*([region] if mark else []), position, word, *shown]
        rows.append(dict(zip(names, cells, strict=True)))
    return rows


def _measured(stream: IncrementalParser, text: str) -> Iterator[tuple[str, Measures | None]]:
    """Yield each word as it is written between spaces. One that is invisible has no measures."""
    written, parts = list(re.finditer(r"\S+", text)), defaultdict(list)
    starts = [each.start() for each in written]
    for sentence in stream.cut(text):
        for word, place in zip(sentence.words, placed_words(sentence), strict=True):
            if found := stream.read(word):
                parts[bisect.bisect(starts, place.start or 0) - 1].append((word, found))
        stream.close()
    for number, match in enumerate(written):
        yield match[0], _summed(parts[number]) if parts[number] else None


def _summed(parts: Sequence[tuple[Word, Measures]]) -> Measures:
    """Add up a word's tokens. Its depth is that of its first real word, and entropy comes last."""
    total = Measures._make(map(sum, zip(*(own for _, own in parts), strict=True)))
    real = (own for word, own in parts if any(map(str.isalnum, word.form)))
    return total._replace(depth=next(real, parts[0][1]).depth, entropy=parts[-1][1].entropy)
