"""Abbreviations: from a treebank, from unlabelled text, and from lists."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from beamparse.formats.text import read_lines
from beamparse.trees.normalisation import FULL_VIEW
from beamparse.trees.text import SurfaceToken

Kind = Literal["general", "leading", "before a number", "initial"]

_KIND_OF_MARK: dict[str, Kind] = {"+": "leading", "#": "before a number"}
_LETTER = r"[^\W\d_]"
_CANDIDATE = re.compile(rf"(?<![\w.])({_LETTER}{{1,12}}(?:\.{_LETTER}{{1,5}}){{0,6}}\.)(?![\w.])")
_DOTTED = re.compile(rf"(?:{_LETTER}\.){{2,}}")
_WORD = re.compile(rf"(?<![\w.'-])({_LETTER}{{2,8}})(?![\w'-])(\.(?![\w.]))?(?=([,;]|\s+\w)?)")
_FEWEST_IN_TEXT = 3
_SHARE_WITH_STOP = 0.9
_MOST_COUNTED = 300_000


class Found(NamedTuple):
    start: int
    end: int
    kind: Kind


class Abbreviations:
    """An entry in lower case also stands for its capitalised form, and any for its capitals."""

    def __init__(self, entries: Iterable[str], *, finds_initials: bool) -> None:
        self._kinds: dict[str, Kind] = {}
        self._finds_initials = finds_initials
        listed = dict(_parsed(each) for entry in entries for each in entry.split())
        for form, kind in listed.items():
            self._kinds |= dict.fromkeys([form[0].upper() + form[1:], form.upper()], kind)
        # A single capital is an initial, whatever its small letter stands for.
        self._kinds = {form: kind for form, kind in self._kinds.items() if len(form) > 2} | listed

    def last_in(self, chunk: str) -> Found | None:
        """Find an abbreviation that only punctuation follows, in a text without spaces."""
        if "." not in chunk:
            return None
        if chunk in self._kinds:
            return Found(0, len(chunk), self._kinds[chunk])
        *_, found = None, *_CANDIDATE.finditer(chunk)
        if found is None or any(map(str.isalnum, chunk[found.end() :])):
            return None
        form = found[1]
        if form in self._kinds:
            return Found(*found.span(), self._kinds[form])
        if self._finds_initials and _DOTTED.fullmatch(form):
            return Found(*found.span(), "general")
        # After a hyphen or an apostrophe, a letter is part of a word.
        is_alone = not any(map(str.isalnum, chunk[: found.start()]))
        is_initial = self._finds_initials and len(form) == 2 and form.isupper() and is_alone
        return Found(*found.span(), "initial") if is_initial else None


def _parsed(entry: str) -> tuple[str, Kind]:
    kind = _KIND_OF_MARK.get(entry[-1], "general")
    form = FULL_VIEW(entry if kind == "general" else entry[:-1])
    return form.removesuffix(".") + ".", kind


def listed_in(lines: Iterable[str]) -> list[str]:
    return [entry for line in lines if not line.lstrip().startswith("#") for entry in line.split()]


def in_treebank(sentences: Iterable[Sequence[SurfaceToken]]) -> list[str]:
    """List the forms that nearly always have a stop, and more often within a sentence than not."""
    within, otherwise = Counter[str](), Counter[str]()
    for tokens in sentences:
        for place, token in enumerate(tokens):
            following = tokens[place + 1 : place + 4]
            has_own_stop = bool(following) and following[0].form == "." and not token.space_after
            form = FULL_VIEW(token.form) + ("." if has_own_stop else "")
            goes_on = any(each.form[0].isalnum() for each in following)
            if form.endswith(".") and goes_on:
                within[form] += 1 if token.form.endswith(".") else 0.5  # type: ignore[assignment]
            elif not form.endswith("."):
                otherwise[f"{form.lower()}."] += 1
    return [
        form
        for form, count in within.items()
        if count >= 1 and count > otherwise[form.lower()] and _is_listable(form)
    ]


def keep_stops(sentences: Iterable[Sequence[SurfaceToken]]) -> bool:
    """Tell whether a stop within a sentence is mostly part of the word before it."""
    votes = 0
    for tokens in sentences:
        for token, stop, following in zip(tokens, tokens[1:], tokens[2:], strict=False):
            votes += token.form.endswith(".") and token.form[:-1].isalpha()
            votes -= stop.form == "." and token.form.isalpha() and following.form.isalnum()
    return votes >= 0


def in_text(paragraphs: Iterable[str]) -> list[str]:
    """List short words that nearly always have a stop, and are seen to stand within sentences.

    The idea is that of Kiss & Strunk (2006). A title, which a capital always follows, shows itself
    by being capitalised and frequent.
    """
    seen, with_stop, within = Counter[str](), Counter[str](), Counter[str]()
    for paragraph in paragraphs:
        for word, stop, following in _WORD.findall(paragraph):
            if word.lower() in seen or len(seen) < _MOST_COUNTED:
                seen[word.lower()] += 1
                if stop:
                    with_stop[word] += 1
                    is_title = word.istitle() and len(word) <= 4 and following
                    within[word] += bool(is_title or (following and not following[-1].isupper()))
    return [
        f"{word}."
        for word, count in with_stop.items()
        if count >= max(_FEWEST_IN_TEXT, _SHARE_WITH_STOP * seen[word.lower()])
        and 3 * within[word] >= count
    ]


def _is_listable(form: str) -> bool:
    return len(form) > 2 and bool(_CANDIDATE.fullmatch(form))


def names_a_file(entry: str) -> bool:
    return entry.lower().endswith(".txt")


def read_file(path: str) -> list[str]:
    return listed_in(line for _, line in read_lines(path))
