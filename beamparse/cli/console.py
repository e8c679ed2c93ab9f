"""What a shell and its streams do elsewhere, and on Windows leave to the program."""

import glob
import io
import itertools
import os
import sys
from collections.abc import Sequence

_TAKES_A_STAR = "--allow-origin"


def use_utf8() -> None:
    """Write UTF-8 and LF, as to files. On Windows a pipe would get a code page, and CRLF."""
    for stream in (sys.stdout, sys.stderr) if sys.platform == "win32" else (sys.stdout,):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=stream.errors, newline="\n")


def with_wildcards_expanded(arguments: Sequence[str]) -> list[str]:
    """Put the files that match in the place of a pattern, in the order of their names."""
    if sys.platform != "win32":
        return list(arguments)
    expanded = []
    for before, argument in itertools.pairwise(["", *arguments]):
        is_pattern = {*argument} & {*"*?"} and before != _TAKES_A_STAR
        path = os.path.expanduser(argument)  # noqa: PTH111
        # Brackets are common in names there, and are no wildcard.
        found = glob.glob(path.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(found) or [path]
    return expanded
