"""The codes of languages, and the other names by which people ask for them."""

import functools
import re
from importlib import resources


@functools.cache
def _rows() -> list[list[str]]:
    text = resources.files("beamparse.configs").joinpath("languages/names.txt").read_text("utf-8")
    return [line.split() for line in text.splitlines() if not line.startswith("#")]


def code_of(name: str) -> str | None:
    """Find the code for a name such as `German`, `deu` or `de-AT`, if it is a known language."""
    wanted = name.lower().replace(" ", "_")
    for each in wanted, re.split("[-_]", wanted)[0], wanted.partition("-")[0]:
        for row in _rows():
            if each in map(str.lower, row):
                return row[0]
    return None


def name_of(code: str) -> str:
    return next((row[1].replace("_", " ") for row in _rows() if row[0] == code), code)


def language_of(treebank: str) -> str:
    """A treebank's name begins with its language's code, as `de_gsd` does."""
    return treebank.partition("_")[0]
