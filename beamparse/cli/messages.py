"""Messages, warnings and tables for the terminal."""

import sys
from collections.abc import Iterable, Sequence

from beamparse.drawing.figures import shown_cell


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class WarningPrinter:
    """Replaces `warnings.showwarning`, to print each message once and without a source line."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            tell(f"warning: {message}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, alike on a terminal and in a file. Floats get two decimals."""
    cells = [list(map(shown_cell, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip())


def arc_text(label: str, head: int, word: int, forms: Sequence[str]) -> str:
    """Write an arc as Stanford dependencies are written. `forms` begin with the root's."""
    return f"{label}({forms[head]}-{head}, {forms[word]}-{word})"
