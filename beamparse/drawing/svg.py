"""Trees as SVG. It is built as elements, never as markup, so a user's text stays text."""

import itertools
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from beamparse.drawing.figures import Branch, Figure, Link, is_right_to_left, printable, width_of

_FONT, _SMALL_FONT = 14, 11
# Of a cell in a fixed-width font, with a little to spare, as a share of its size.
_ADVANCE = 0.62
_MARGIN, _ARC_LEVEL, _PHRASE_LEVEL, _LINE = 12, 20, 34, 17
_COLOURS = {"": "#30363d", "wrong": "#cf222e", "missed": "#1a7f37", "enhanced": "#0969da"}
_BESIDE_THE_TREE = "missed", "enhanced"
_FAINT = "#6e7781"


def draw(figure: Figure) -> Element:
    canvas = _Canvas(figure)
    for link in figure.links:
        canvas.link(link)
    for branch in figure.branches:
        canvas.branch(branch)
    return canvas.finished()


def stacked(figures: Sequence[tuple[str, Figure]]) -> Element:
    """Draw figures one below the other, each under its caption if there are several."""
    placed, width, height = [], 1, 0
    for caption, figure in figures:
        if len(figures) > 1:
            height += _LINE
            style = {"font-size": str(_SMALL_FONT), "text-anchor": "start", "fill": _FAINT}
            placed.append(Element("text", style, x=str(_MARGIN), y=str(height - 3)))
            placed[-1].text = printable(caption)
            width = max(width, round(_span(caption, _SMALL_FONT)) + 2 * _MARGIN)
        placed.append(draw(figure))
        placed[-1].set("y", str(height))
        width = max(width, int(placed[-1].attrib["width"]))
        height += int(placed[-1].attrib["height"])
    whole = _svg(width, max(height, 1))
    whole.extend(placed)
    return whole


def markup(picture: Element) -> str:
    return tostring(picture, encoding="unicode")


def _svg(width: int, height: int) -> Element:
    size = {"width": str(width), "height": str(height)}
    style = {"font-family": "ui-monospace, Menlo, Consolas, monospace", "text-anchor": "middle"}
    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **size, **style})
    svg.set("viewBox", f"0 0 {width} {height}")
    SubElement(svg, "rect", size, fill="white")
    return svg


def _span(text: str, size: int) -> float:
    return width_of(text) * size * _ADVANCE


def _column_widths(figure: Figure) -> list[float]:
    """Make each column wide enough for its word, its tag and the labels next to it."""
    needs = [
        [_span(form, _FONT), _span(tag, _SMALL_FONT)]
        for form, tag in zip(figure.forms, figure.tags, strict=True)
    ]
    for link in figure.links:
        if link.head is None or abs(link.head - link.word) == 1:
            for word in link.word, link.word if link.head is None else link.head:
                needs[word].append(_span(link.label, _SMALL_FONT) + 10)
    for branch in figure.branches:
        needs[branch.place].append(_span(branch.label, _FONT))
        for place, _, function in branch.children:
            needs[place].append(_span(function, _SMALL_FONT))
    return [max(each) + 14 for each in needs]


class _Canvas:
    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        widths = _column_widths(figure)
        captions = [_span(f"missed {each}", _SMALL_FONT) for each in figure.missed]
        self._width = round(max([sum(widths), *captions])) + 2 * _MARGIN
        ends = itertools.accumulate(widths)
        self._xs = [_MARGIN + end - own / 2 for end, own in zip(ends, widths, strict=True)]
        if is_right_to_left(figure.forms):
            self._xs = [self._width - x for x in self._xs]
        self._step = _PHRASE_LEVEL if figure.branches else _ARC_LEVEL
        self._floor = _MARGIN + 6 + figure.height * self._step
        height = self._floor + (2 + len(figure.missed)) * _LINE + _MARGIN
        self._svg = _svg(self._width, height)
        # Labels come after all lines, so that their white edges cut the lines that cross them.
        self._lines = SubElement(self._svg, "g", fill="none")
        self._labels = SubElement(self._svg, "g", {"stroke": "white", "stroke-width": "7"})
        self._labels.attrib |= {"paint-order": "stroke", "stroke-linejoin": "round"}

    def link(self, link: Link) -> None:
        x, y = self._xs[link.word], self._y(link.level)
        if link.mark in _BESIDE_THE_TREE:
            x += 4
        if link.head is None:
            path, middle = f"M{x:.1f} {y}", x
        else:
            side = 1 if x > self._xs[link.head] else -1
            start = self._xs[link.head] + side * (10 if link.mark in _BESIDE_THE_TREE else 7)
            path = f"M{start:.1f} {self._floor}V{y + 5}q0 -5 {5 * side} -5"
            path, middle = f"{path}H{x - 5 * side:.1f}q{5 * side} 0 {5 * side} 5", (start + x) / 2
        self._path(f"{path}V{self._floor}", link.mark)
        tip = f"M{x:.1f} {self._floor + 1}l-3 -7h6z"
        SubElement(self._lines, "path", d=tip, fill=_COLOURS[link.mark])
        self._text(link.label, middle, y + 3, _SMALL_FONT, _COLOURS[link.mark])

    def branch(self, branch: Branch) -> None:
        y = self._y(branch.level)
        xs = [self._xs[place] for place, _, _ in branch.children]
        legs = []
        for x, (_, level, function) in zip(xs, branch.children, strict=True):
            legs.append(f"M{x:.1f} {y}V{self._y(level) - 7 if level else self._floor}")
            self._text(function, x, y + 20, _SMALL_FONT - 1, _FAINT)
        self._path(f"M{xs[0]:.1f} {y}H{xs[-1]:.1f}{''.join(legs)}", branch.mark)
        label = self._text(
            branch.label, self._xs[branch.place], y + 4, _FONT - 1, _COLOURS[branch.mark]
        )
        label.set("font-weight", "bold")

    def finished(self) -> Element:
        figure = self._figure
        for x, form, tag in zip(self._xs, figure.forms, figure.tags, strict=True):
            self._text(form, x, self._floor + _LINE, _FONT, "black").set("class", "word")
            self._text(tag, x, self._floor + 2 * _LINE - 2, _SMALL_FONT, _FAINT)
        self._captions(figure.missed)
        return self._svg

    def _captions(self, missed: Sequence[str]) -> None:
        for line, phrase in enumerate(missed, 3):
            y = self._floor + line * _LINE
            caption = self._text(f"missed {phrase}", _MARGIN, y, _SMALL_FONT, _COLOURS["missed"])
            caption.attrib |= {"text-anchor": "start", "direction": "ltr"}

    def _y(self, level: int) -> int:
        return self._floor - level * self._step

    def _path(self, outline: str, mark: str) -> None:
        path = SubElement(self._lines, "path", d=outline, stroke=_COLOURS[mark])
        path.attrib |= {"class": mark} if mark else {}
        path.attrib |= {"stroke-dasharray": "4 3"} if mark in _BESIDE_THE_TREE else {}

    def _text(self, text: str, x: float, y: float, size: int, colour: str) -> Element:
        element = Element("text", {"font-size": str(size)}, x=f"{x:.1f}", y=str(y), fill=colour)
        element.text = text
        if is_right_to_left([text]):
            element.set("direction", "rtl")
        self._labels.extend([element] if text else [])
        return element
