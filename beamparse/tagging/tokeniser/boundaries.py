"""What abbreviations and the layout of lines say about the ends of tokens and sentences."""

import itertools
import re
from collections.abc import Iterator, Sequence

from beamparse.linear.labeller import Choices
from beamparse.tagging.languages import is_always_capitalised
from beamparse.tagging.tokeniser.abbreviations import Found
from beamparse.tagging.tokeniser.segments import (
    ANYWHERE,
    BETWEEN_TOKENS,
    INSIDE,
    LOWER,
    ONLY,
    OPENER,
    SENTENCE_END,
    TOKEN_END,
    WITHIN_SENTENCE,
    Chunk,
    Segment,
)

_TIME = r"\d{1,2}:\d\d"
_ITEM_OPENING = re.compile(
    r"\s*(?:[-*+\u2022\u2023\u25aa\u25e6\u25cf\u2013]\s+\S"  # Bullets.
    r"|\(?\d{1,2}[.)]\s+\S|\(?[a-z]\)\s"  # Numbered items.
    rf"|\[?(?:[\d/.-]{{6,10}},?\s)?{_TIME}(?::\d\d)?(?:\s?[AP]M)?(?:\]|\s-|\s<)|<\w+>\s"  # Chat.
    rf'|\[?\d{{4}}-\d\d-\d\d[ T]{_TIME}|\{{"|<(?:p|li|h\d|div|tr)\b'  # Logs, JSON and HTML.
    r"|[A-Z][\w-]{0,14}(?: [A-Z]\w{0,14})?:\s+\S)"  # Mail headers, and speakers.
)
_LINE_APART = re.compile(
    r"\s*(?:#{1,6}\s|\|.*\|\s*$|```|[-=_*~\u2013\u2014]{3,}\s*$"  # Markdown.
    rf"|[\d:]*{_TIME}[.,]\d+\s+-->"  # Subtitles.
    r"|[(\[][^()\[\]]*[)\]]\s*$)"  # Stage directions.
)
_QUOTE_MARKS = re.compile(r"[>\s]*")
_FIELD_SEPARATOR = re.compile(r"\S\t+\S|[^\W\d][,;]\w|[,;]\"\w|\"[,;]\w")
_NUMBERED_ITEM = re.compile(r"\(?\d{1,2}[.)]")
# A line was broken on purpose if the next word would have left it this much shorter than others.
_SHORT_SHARE, _SHORT_LINE = 0.75, 24


def apply_abbreviation(
    chunk: Chunk, found: Found, following: Chunk | None, *, keeps_stop: bool
) -> Sequence[Choices]:
    """Return a chunk's choices, given the abbreviation in it and the chunk that follows."""
    choices, stop = list(chunk.choices), found.end - 1
    segments = following.segments if following else ()
    word = next((each for each in segments if each.form[0].isalnum()), None)
    if found.kind == "before a number":
        if stop + 1 < len(choices) or not (word and word.form.isdigit()):
            return choices
        may_end = False
    elif stop + 1 < len(choices):  # A comma or a bracket follows, and the model knows those.
        may_end = chunk.segments[-1].form not in ",;:" and (word is None or word.form[0].isupper())
    else:
        may_end = word is None or _opens_sentence(word, found, chunk, segments)
    if keeps_stop:
        choices[found.start : stop] = [ONLY[INSIDE]] * (stop - found.start)
        # At the end of a sentence, treebanks give the stop to the sentence.
        if may_end and stop + 1 == len(choices):
            choices[stop - 1] = WITHIN_SENTENCE
    if not may_end:
        choices[stop:] = [
            WITHIN_SENTENCE if it == ANYWHERE else ONLY[TOKEN_END] for it in choices[stop:]
        ]
    elif (
        word
        and word.usual == OPENER
        and stop + 1 == len(choices)
        and not is_always_capitalised(word.form)
    ):
        choices[stop] = ONLY[SENTENCE_END]
    if choices[stop] in (ANYWHERE, WITHIN_SENTENCE):
        choices[stop] = BETWEEN_TOKENS if may_end else ONLY[TOKEN_END]
    return choices


def _opens_sentence(
    word: Segment, found: Found, chunk: Chunk, following: Sequence[Segment]
) -> bool:
    is_initial = len(word.form) == 1 and following[-1].form == "."
    if not word.form[0].isupper() or is_initial:
        return False
    if found.kind == "leading":
        return word.usual == OPENER and chunk.segments[found.start].form[0].isupper()
    if found.kind == "initial":
        return word.usual == OPENER or is_always_capitalised(chunk.segments[found.start].form)
    return word.usual in (OPENER, LOWER)


def line_breaks(text: str) -> Iterator[tuple[int, bool]]:
    """Yield the line breaks that seem meant, each as its offset and whether it surely is."""
    lines, offset = text.rstrip().split("\n"), -1
    for number, (line, following) in enumerate(itertools.pairwise(lines)):
        offset += len(line) + 1
        if _are_apart(line, following) or _opens_item(following, line):
            yield offset, True
            continue
        word = "".join(following.split(maxsplit=1)[:1])
        width = max(map(len, lines[max(number - 1, 0) : number + 2]))
        is_short = len(line) + len(word) < max(_SHORT_SHARE * width, _SHORT_LINE)
        if is_short and word[:1].isupper():
            yield offset, False


def _are_apart(line: str, following: str) -> bool:
    """Tell whether either is a line of its own, both are rows, or a mail's quoting changes."""
    both = line, following
    depths = {found[0].count(">") for found in map(_QUOTE_MARKS.match, both) if found}
    return (
        any(map(_LINE_APART.match, both))
        or all(map(_FIELD_SEPARATOR.search, both))
        or len(depths) > 1
    )


def _opens_item(line: str, before: str) -> bool:
    """Tell an item from wrapped prose, whose line may chance to begin with a dash or a number."""
    is_wrapped = (
        len(before) > 50 and before.rstrip()[-1:].isalpha() and not _ITEM_OPENING.match(before)
    )
    return bool(_ITEM_OPENING.match(line)) and not is_wrapped


def is_item_mark(chunk: str) -> bool:
    """Tell whether a chunk numbers or quotes its line, and so is no sentence by itself."""
    return bool(_NUMBERED_ITEM.fullmatch(chunk)) or not chunk.strip(">")
