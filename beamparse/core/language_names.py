"""The codes of languages, and the other names by which people ask for them."""

import functools
import re
from importlib import resources

_REGION = re.compile("(?:[-_](?:[A-Z][a-z]{3}|[A-Z]{2}|[a-z]{2}))+$")


@functools.cache
def _rows() -> list[list[str]]:
    text = resources.files("beamparse.configs").joinpath("languages/names.txt").read_text("utf-8")
    return [line.split() for line in text.splitlines() if not line.startswith("#")]


def code_of(name: str) -> str | None:
    """Find the code for a name such as `German`, `deu` or `de-AT`, if it is a known language."""
    wanted = _REGION.sub("", name).lower().replace(" ", "_")
    return next((row[0] for row in _rows() if wanted in map(str.lower, row)), None)


def name_of(code: str) -> str:
    return next((row[1].replace("_", " ") for row in _rows() if row[0] == code), code)


def language_of(treebank: str) -> str:
    """A treebank's name begins with its language's code, as `de_gsd` does."""
    return treebank.partition("_")[0]
