"""What the spelling of a chunk says about its tokens, where treebanks show too little of it.

A hint is added to the model's own score, so a treebank that clearly does otherwise still wins.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

INSIDE, TOKEN_END, SENTENCE_END = range(3)
WEAK, STRONG = 1.5, 8.0

_LETTER = r"[^\W\d_\u00b2\u00b3\u00b9\u2070-\u209f\u0e00-\u109f\u2e80-\ud7ff]"
_RAISED = r"[\u00b2\u00b3\u00b9\u2070\u2074-\u2079]"
_CLOSERS = r"""["')\]]{0,3}"""
_CODE = re.compile(r"(?<![\w$])[A-Za-z]{1,12}\d{1,6}(?:[A-Za-z]{1,6}\d{0,4}){0,3}(?!\w|[.,:]\d)")
_CURRENCY = re.compile(r"(?:USD|EUR|GBP|CHF|JPY|AUD|CAD|NZD|INR|RMB|CNY|Rs)\d+")
_DOTTED = re.compile(r"(?<![\w.])[A-Za-z]\w{1,20}\.([a-z]{2,4}|(?<=[A-Z]\.)[A-Z]{2,3})(?!\w)")
_NOTE = re.compile(
    rf"(?:(?:(?<={_LETTER}{{3}})|(?<=[)\]\"]))([.,;:?!]){_CLOSERS}"
    rf"(\d{{1,3}}(?:[,-]\d{{1,3}}){{0,5}}|\[\d{{1,3}}\])"
    rf"|(?:(?<=\w)([.,;:?!]){_CLOSERS}|(?<={_LETTER}{{4}}))({_RAISED}{{1,3}}))$"
)
_POWER = re.compile(r"(?<![A-Za-z])(?:[kcmd]?m|ft|in|mi|s|[a-zR])[\u00b2\u00b3]")
# German writes both genders in one word, as in `Lehrer*innen`.
_BOTH_GENDERS = re.compile(rf"(?<={_LETTER}{{3}})(?:[*:_]innen|[*_]in)(?![\w*])")
_SIGN = re.compile(r"[(\[]?([-+\u00b1])(?:\d|\.\d)")
_RUN_ON = re.compile(rf"(?<={_LETTER}{{2}})(?:[?!]{{1,4}}|\.)(?=({_LETTER}+)(?:$|[,.?!']))")


class Hint(NamedTuple):
    offset: int
    """The place between two characters of the chunk."""
    label: int


def hints_in(chunk: str, casing: dict[str, str]) -> Iterator[Hint]:
    """`casing` has the common words. The offsets need not all be ends of segments."""
    for found in _CODE.finditer(chunk):
        if not _CURRENCY.fullmatch(found[0]):
            yield from _inside(*found.span())
    if chunk.isalnum() and chunk.isascii():
        return
    for found in _DOTTED.finditer(chunk):
        if found[1].lower() not in casing or found[0].isupper():
            yield from _inside(*found.span())
    for found in _POWER.finditer(chunk):
        yield Hint(found.end() - 1, INSIDE)
    for found in _BOTH_GENDERS.finditer(chunk):
        yield from _inside(found.start() - 1, found.end())
    if sign := _SIGN.match(chunk):
        yield Hint(sign.end(1), INSIDE)
    for found in _RUN_ON.finditer(chunk):
        is_word = found[0] != "." or found[1].lower() in casing
        if is_word and found[1].istitle() and chunk[found.start() - 1].islower():
            yield Hint(found.start(), TOKEN_END)
            yield Hint(found.end(), SENTENCE_END)


def note_in(chunk: str) -> tuple[list[Hint], bool]:
    """Part the number of a footnote from its word and stop. Also say if that may end a sentence."""
    found = _NOTE.search(chunk, max(len(chunk) - 40, 0))
    if not found:
        return [], False
    start = found.start(2 if found[2] else 4)
    hints = [Hint(place, TOKEN_END) for place in range(found.start(), start + 1)]
    if chunk[start] == "[":
        hints += (Hint(place, TOKEN_END) for place in (start + 1, len(chunk) - 1))
    else:
        hints += _inside(start, len(chunk))
    return hints, (found[1] or found[3]) in (".", "?", "!")


def _inside(start: int, end: int) -> Iterator[Hint]:
    return (Hint(place, INSIDE) for place in range(start + 1, end))
