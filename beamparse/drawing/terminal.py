"""Trees in box-drawing characters. Each word has a line, so any length and any script fits."""

from collections import defaultdict
from collections.abc import Iterator

from beamparse.drawing.figures import Figure, stack, width_of

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_BOXES = " ╵╷│─┘┐┤─└┌├─┴┬┼"
_WRONG = "✗"


class _Grid:
    """A grid of characters in which lines that meet are joined, and text covers lines."""

    def __init__(self, rows: int, columns: int) -> None:
        self._cells = [bytearray(columns) for _ in range(rows)]
        self._texts: defaultdict[int, dict[int, str]] = defaultdict(dict)

    def across(self, row: int, first: int, last: int) -> None:
        cells = self._cells[row]
        for column in range(first, last):
            cells[column] |= _RIGHT
            cells[column + 1] |= _LEFT

    def down(self, column: int, first: int, last: int) -> None:
        for row in range(first, last):
            self._cells[row][column] |= _DOWN
            self._cells[row + 1][column] |= _UP

    def write(self, row: int, column: int, text: str) -> None:
        covered = dict.fromkeys(range(column, column + width_of(text)), "")
        self._texts[row] |= covered | {column: text}

    def lines(self) -> Iterator[str]:
        for row, cells in enumerate(self._cells):
            texts = self._texts[row]
            yield "".join(texts.get(column, _BOXES[cell]) for column, cell in enumerate(cells))


def draw(figure: Figure, other: str = "gold") -> str:
    """`other` names the tree that this one was compared with."""
    grid, notes = _phrases(figure) if figure.branches else _arcs(figure)
    digits, widest = len(str(len(notes))), max(map(width_of, figure.tags))
    # The form comes last, where neither its width nor its direction can upset the rest.
    lines = [
        f"{line} {note}{number:>{digits}} {_padded(tag, widest)} {form}"
        for number, (line, note, tag, form) in enumerate(
            zip(grid.lines(), notes, figure.tags, figure.forms, strict=True), 1
        )
    ]
    for link in figure.links:
        if name := {"missed": other, "enhanced": "also"}.get(link.mark):
            head = 0 if link.head is None else link.head + 1
            lines[link.word] += f"\u200e  ({name}: {link.label} of {head})"
    return "\n".join([*lines, *(f"missed {each}" for each in figure.missed)]) + "\n"


def _padded(text: str, width: int) -> str:
    return text + " " * (width - width_of(text))


def _arcs(figure: Figure) -> tuple[_Grid, list[str]]:
    """Draw the parse's arcs. Gold arcs are left out, since no colour could set them apart."""
    links = [link for link in figure.links if link.mark in ("", "wrong")]
    # Arcs that meet at a word read as one if they share a level, which suits only siblings.
    heights = [0] * len(figure.forms)
    families: dict[int | None, list[int]] = {}
    for link in links:
        ends = [0, len(heights) - 1] if link.head is None else [link.head, link.word]
        families.setdefault(link.head, []).extend(ends)
    spans = {head: (min(ends), max(ends)) for head, ends in families.items()}
    order = sorted(spans, key=lambda head: (head is None, spans[head][1] - spans[head][0]))
    level_of = {head: stack(heights, *spans[head]) for head in order}
    edge = 2 * max(heights)
    grid, labels = _Grid(len(figure.forms), edge + 1), [""] * len(figure.forms)
    for head, span in spans.items():
        if head is not None:
            grid.across(head, edge - 2 * level_of[head], edge)
            grid.down(edge - 2 * level_of[head], *span)
    for link in links:
        grid.across(link.word, edge - 2 * level_of[link.head], edge)
        grid.write(link.word, edge, "►")
        labels[link.word] = link.label + _WRONG if link.mark == "wrong" else link.label
    widest = max(map(width_of, labels))
    return grid, [_padded(label, widest + 1) for label in labels]


def _phrases(figure: Figure) -> tuple[_Grid, list[str]]:
    labels = [it.label + _WRONG if it.mark == "wrong" else it.label for it in figure.branches]
    widths = [0] * (figure.height + 1)
    for branch, label in zip(figure.branches, labels, strict=True):
        widths[branch.level] = max(widths[branch.level], width_of(label) + 3)
    starts = [0] * len(widths)
    for level in reversed(range(figure.height)):
        starts[level] = starts[level + 1] + widths[level + 1]
    grid = _Grid(len(figure.forms), starts[0] + 1)
    for branch, label in zip(figure.branches, labels, strict=True):
        bar = starts[branch.level - 1] - 2
        grid.across(branch.place, starts[branch.level], bar)
        grid.write(branch.place, starts[branch.level], label)
        grid.down(bar, branch.children[0][0], branch.children[-1][0])
        for place, level, _ in branch.children:
            grid.across(place, bar, starts[level])
    return grid, [""] * len(figure.forms)
