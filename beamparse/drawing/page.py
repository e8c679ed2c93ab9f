"""A self-contained HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from beamparse.drawing import svg
from beamparse.drawing.figures import Figure, printable, shown_cell

LEGEND = "Red is not in the gold tree. Green is in the gold tree only."

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: white; margin: 2em }
h2 { margin-top: 2em; border-bottom: 1px solid #d0d7de }
h3, figcaption { font-size: 1em; font-weight: 600; margin-bottom: 0 }
table { display: block; overflow-x: auto; border-collapse: collapse }
table { font-variant-numeric: tabular-nums; margin: 1em 0 }
th, td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #eaeef2 }
th:first-child, td:first-child { text-align: left }
td.bar { min-width: 7em; background: linear-gradient(to right, #ddf4ff var(--part), white 0) }
figure { margin: 0; min-width: 0; overflow-x: auto }
figcaption { color: #57606a }
.row { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-end }
.row.tables { align-items: flex-start }
td.best { font-weight: 700 }
table.words { margin-bottom: 2.5em }
table.words th, table.words td { text-align: left }
form { max-width: 60em; margin-bottom: 2em }
textarea, select, button { font: inherit; padding: .3em .7em }
textarea { display: block; width: 100%; box-sizing: border-box }
.controls { display: flex; flex-wrap: wrap; gap: .7em; align-items: center; margin-top: .7em }
"""
POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Percent(float):
    """A cell with a bar behind it."""


class Best(Percent):
    """The highest of its row, in bold."""


class Page:
    def __init__(self, title: str) -> None:
        self._root = Element("html", lang="en")
        head = SubElement(self._root, "head")
        SubElement(head, "meta", charset="utf-8")
        SubElement(head, "meta", {"http-equiv": "Content-Security-Policy"}, content=POLICY)
        SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
        SubElement(head, "style").text = _STYLE
        add(head, "title", title)
        self.body = SubElement(self._root, "body")
        add(self.body, "h1", title)

    def markup(self) -> str:
        return f"<!DOCTYPE html>\n{tostring(self._root, encoding='unicode', method='html')}\n"


def add(parent: Element, tag: str, text: str = "", kind: str | None = None) -> Element:
    element = SubElement(parent, tag, {"class": kind} if kind else {})
    element.text = printable(text)
    return element


def add_table(parent: Element, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Element:
    table = add(parent, "table")
    titles = add(table, "tr")
    for title in header:
        add(titles, "th", title)
    for cells in rows:
        row = add(table, "tr")
        for cell in cells:
            element = add(row, "td", shown_cell(cell))
            if isinstance(cell, Percent):
                kind = "bar best" if isinstance(cell, Best) else "bar"
                element.attrib |= {"class": kind, "style": f"--part: {cell:.0f}%"}
    return table


def add_figure(parent: Element, figure: Figure, caption: str) -> None:
    frame = add(parent, "figure")
    add(frame, "figcaption", caption)
    frame.append(svg.draw(figure))
