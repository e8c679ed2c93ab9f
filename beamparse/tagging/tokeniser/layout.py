"""What the layout of lines says about the ends of sentences."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from beamparse.tagging.tokeniser.hints import STRONG, WEAK

_TIME = r"\d{1,2}:\d\d"
_ITEM_OPENING = re.compile(
    r"\s*(?:(?P<dash>[-*+\u2013]\s+\S)|(?P<bullet>[\u2022\u2023\u25aa\u25e6\u25cf]\s+\S)"
    r"|(?P<number>\(?\d{1,2}[.)]\s+\S)|(?P<letter>\(?[a-z]\)\s)"
    rf"|(?P<chat>\[?(?:[\d/.-]{{6,10}},?\s)?{_TIME}(?::\d\d)?(?:\s?[AP]M)?(?:\]|\s-|\s<)|<\w+>\s)"
    rf'|(?P<record>\[?\d{{4}}-\d\d-\d\d[ T]{_TIME}|\{{"|<(?:p|li|h\d|div|tr)\b)'
    r"|(?P<speaker>[A-Z][\w-]{0,14}(?: [A-Z]\w{0,14})?:\s+\S))"  # Mail headers too.
)
# A line of wrapped prose may chance to begin like one of these.
_ALSO_IN_PROSE = "dash", "number", "letter", "speaker"
_LINE_APART = re.compile(
    r"\s*(?:#{1,6}\s|\|.*\|\s*$|```|[-=_*~\u2013\u2014]{3,}\s*$"  # Markdown.
    rf"|[\d:]*{_TIME}[.,]\d+\s+-->)"  # Subtitles.
)
_ASIDE = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_QUOTE_MARKS = re.compile(r"[>\s]*")
_FIELD_SEPARATOR = re.compile(r"\S\t+\S|[^\W\d][,;]\w|[,;]\"\w|\"[,;]\w")
_NUMBERED_ITEM = re.compile(r"\(?\d{1,2}[.)]")
# A line was broken on purpose if the next word would have left it this much shorter than others.
_SHORT_SHARE, _SHORT_LINE, _FULL_LINE = 0.75, 24, 50


def line_breaks(text: str) -> Iterator[tuple[int, float]]:
    """Yield the offset of each line break that says something, and how it favours an end."""
    lines, offset = text.rstrip().split("\n"), -1
    kinds = [found and found.lastgroup for found in map(_ITEM_OPENING.match, lines)]
    counts = Counter(kinds)
    for number, (line, following) in enumerate(itertools.pairwise(lines)):
        offset += len(line) + 1
        kind, width = kinds[number + 1], max(map(len, lines[max(number - 1, 0) : number + 2]))
        word = "".join(following.split(maxsplit=1)[:1])
        is_short = len(line) + len(word) < max(_SHORT_SHARE * width, _SHORT_LINE)
        if _are_apart(line, following):
            yield offset, 2 * STRONG
        elif kind:
            is_alone = counts[kind] == 1 and not is_short
            is_wrapped = (is_alone or len(line) > _FULL_LINE) and not kinds[number]
            is_prose = kind in _ALSO_IN_PROSE and is_wrapped and _runs_on(line)
            yield offset, -WEAK if is_prose else 2 * STRONG
        elif _ASIDE.match(following):
            yield offset, -STRONG if _runs_on(line) and not is_short else 2 * STRONG
        elif _ASIDE.match(line):
            yield offset, -STRONG if word[:1].islower() or word[:1] in ",;." else 2 * STRONG
        elif is_short and word[:1].isupper():
            yield offset, WEAK


def _runs_on(line: str) -> bool:
    last = line.rstrip()[-1:]
    return last.isalpha() or last == ","


def _are_apart(line: str, following: str) -> bool:
    """Tell whether either is a line of its own, both are rows, or a mail's quoting changes."""
    both = line, following
    depths = {found[0].count(">") for found in map(_QUOTE_MARKS.match, both) if found}
    return (
        any(map(_LINE_APART.match, both))
        or all(map(_FIELD_SEPARATOR.search, both))
        or len(depths) > 1
    )


def is_item_mark(chunk: str) -> bool:
    """Tell whether a chunk numbers or quotes its line, and so is no sentence by itself."""
    return bool(_NUMBERED_ITEM.fullmatch(chunk)) or not chunk.strip(">")
