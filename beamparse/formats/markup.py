"""The running text of HTML and of subtitles. Offsets still lead back into the file."""

import functools
import html
import itertools
import re
from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser

from beamparse.errors import InputError
from beamparse.formats.passages import passages_in
from beamparse.formats.text import Line
from beamparse.trees.text import Origin, Passage
from beamparse.trees.words import shared_start

_BLOCK_NAMES = """
address article aside blockquote body button caption center dd details div dl dt fieldset figcaption
figure footer form h1 h2 h3 h4 h5 h6 head header hr html label legend li main nav ol option p pre
section select summary table tbody td textarea tfoot th thead title tr ul
"""
BLOCKS = frozenset(_BLOCK_NAMES.split())
_NO_TEXT = frozenset({"script", "style", "template", "svg", "math", "noscript", "rt", "rp"})
_PART = re.compile(
    r"(?P<space>[ \t\r\n\f\ufeff]+)|(?P<entity>&#?\w{1,32};?)|[^ \t\r\n\f\ufeff&]+|&"
)
# The library would decode entities and lose their places, so it is shown this instead of `&`.
_AMPERSAND = "\0"
_LINES_AT_ONCE = 2000

_TIME = r"((?:\d{1,3}:)?\d{1,2}:\d{1,2})(?:[.,:]\d{1,3})?"
TIMING = re.compile(rf"\s*{_TIME}\s*-{{1,2}}>\s*{_TIME}(?:\s+\w+:\S+)*")
_CUE_MARKUP = re.compile(r"<rt>.*?</rt>|</?[A-Za-z][^<>]*>|<[\d:.]+>|\{\\[^{}]*\}")
_NO_CUE = "WEBVTT", "NOTE", "STYLE", "REGION"
# Seconds of silence that end a paragraph after a stop, and even without one.
_PAUSE, _LONG_PAUSE = 3, 15
_STOPS = tuple(".?!\u2026\u3002\"'\u201d)]\u266a")


class _Paragraph:
    """Collects text, with the place of each character in the file."""

    def __init__(self) -> None:
        self._characters: list[str] = []
        self._starts, self._ends, self._line = array("q"), array("q"), 0

    def add(self, raw: str, offset: int, line: int, *, keeps_lines: bool = False) -> None:
        """Decode the entities, and make each run of white space one character."""
        for part in _PART.finditer(raw):
            start, end = offset + part.start(), offset + part.end()
            if part["space"]:
                self.space("\n" if keeps_lines and "\n" in part[0] else " ", start)
                continue
            self._line = self._line or line + raw.count("\n", 0, part.start())
            text = html.unescape(part[0]) if part["entity"] else part[0]
            # An entity without its semicolon may run into letters, which keep their own places.
            plain = len(text) if text == part[0] else shared_start(text[:0:-1], part[0][::-1])
            decoded, middle = len(text) - plain, end - plain
            self._characters += text
            self._starts.extend([start] * decoded + [*range(middle, end)])
            self._ends.extend([middle] * decoded + [*range(middle + 1, end + 1)])

    def space(self, character: str, offset: int) -> None:
        if self._characters and self._characters[-1] not in " \n":
            self._characters.append(character)
            self._starts.append(offset)
            self._ends.append(offset + 1)
        elif self._characters and character == "\n":
            self._characters[-1] = character

    def ends_with(self, endings: tuple[str, ...]) -> bool:
        return "".join(self._characters[-2:]).rstrip().endswith(endings)

    def passages(self, file: str) -> Iterator[Passage]:
        origin = Origin(self._starts, self._ends)
        return passages_in("".join(self._characters), file, self._line, origin)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.paragraphs, self.line_starts = deque([_Paragraph()]), array("q", [0])
        self._hidden: list[str] = []
        self._is_preformatted = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in _NO_TEXT:
            self._hidden.append(tag)
        self._part(tag, opens=True)

    def handle_endtag(self, tag: str) -> None:
        if tag in self._hidden:
            del self._hidden[self._hidden.index(tag) :]
        elif tag == "ruby":  # The end tags of its readings may be left out.
            self._hidden = [each for each in self._hidden if each not in ("rt", "rp")]
        self._part(tag, opens=False)

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            raw, line = data.replace(_AMPERSAND, "&"), self.getpos()[0]
            self.paragraphs[-1].add(raw, self._offset(), line, keeps_lines=self._is_preformatted)

    def _part(self, tag: str, *, opens: bool) -> None:
        self._is_preformatted = opens if tag == "pre" else self._is_preformatted
        if tag in BLOCKS:
            self.paragraphs.append(_Paragraph())
        elif tag in ("br", "img"):
            self.paragraphs[-1].space("\n" if tag == "br" else " ", self._offset())

    def _offset(self) -> int:
        line, column = self.getpos()
        return self.line_starts[line - 1] + column


def read_html(lines: Iterable[Line], file: str) -> Iterator[Passage]:
    """Each block, such as a heading or a cell, is a paragraph."""
    page = _Page()
    lines = iter(lines)
    # The library reads an unfinished script again at each call, so it gets many lines at once.
    while some := list(itertools.islice(lines, _LINES_AT_ONCE)):
        for _, line in some:
            page.line_starts.append(page.line_starts[-1] + len(line) + 1)
        try:
            page.feed("".join(f"{line}\n" for _, line in some).replace("&", _AMPERSAND))
        except AssertionError as error:  # The library refuses an unknown `<![` section so.
            raise InputError(f"this is not HTML: {error}", file, page.getpos()[0]) from error
        while len(page.paragraphs) > 1:
            yield from page.paragraphs.popleft().passages(file)
    page.close()
    for paragraph in page.paragraphs:
        yield from paragraph.passages(file)


def read_subtitles(lines: Iterable[Line], file: str) -> Iterator[Passage]:
    """Read SRT or WebVTT. A sentence runs on from cue to cue, and a pause ends a paragraph."""
    paragraph, ended = _Paragraph(), 0
    for timing, spoken in _cues(lines):
        start, end = map(_seconds, timing.groups())
        if start - ended >= (_PAUSE if paragraph.ends_with(_STOPS) else _LONG_PAUSE):
            yield from paragraph.passages(file)
            paragraph = _Paragraph()
        ended = end
        for number, offset, line in spoken:
            is_turn = _CUE_MARKUP.sub("", line).lstrip().startswith(("-", ">>")) or "<v " in line
            paragraph.space("\n" if is_turn else " ", offset - 1)
            cuts = [0, *(at for it in _CUE_MARKUP.finditer(line) for at in it.span()), len(line)]
            for first, last in zip(cuts[::2], cuts[1::2], strict=True):
                paragraph.add(line[first:last], offset + first, number)
    yield from paragraph.passages(file)


def _cues(lines: Iterable[Line]) -> Iterator[tuple[re.Match[str], list[tuple[int, int, str]]]]:
    """Yield each cue's times, and its lines with their numbers and offsets."""
    timing, spoken, offset = None, list[tuple[int, int, str]](), 0
    before, is_note = "", False
    for (number, line), (_, following) in itertools.pairwise(itertools.chain(lines, [(0, "")])):
        text = line.lstrip("\ufeff").strip()
        is_note = bool(text) and (is_note or (not before and text.split()[0] in _NO_CUE))
        is_name = TIMING.match(following) and (text.isdigit() or not before)
        if found := TIMING.match(text):
            yield from [(timing, spoken)] if timing else []
            rest = text[found.end() :]
            timing, spoken, is_note = found, [(number, offset + line.rindex(rest), rest)], False
        elif text and timing and not is_note and not is_name:
            spoken.append((number, offset, line))
        before, offset = text, offset + len(line) + 1
    yield from [(timing, spoken)] if timing else []


def _seconds(time: str) -> int:
    return functools.reduce(lambda total, part: 60 * total + int(part), time.split(":"), 0)
