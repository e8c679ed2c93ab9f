"""The rules of single languages, which are data: one file for each in `configs/languages/`."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from beamparse.core.config import read_toml, shipped_files


class Language(NamedTuple):
    """configs/languages/en.toml explains the fields."""

    common_words: Sequence[str] = ()
    share: float = 1
    always_capitalised: Sequence[str] = ()
    abbreviations: str = ""
    reporting_verbs: str = ""
    reported_objects: Sequence[str] = ()
    auxiliaries: Sequence[str] = ()
    copulas: Sequence[str] = ()
    stranding: Mapping[str, Sequence[str]] = {}
    perfect: Mapping[str, Any] = {}
    dictionary: Mapping[str, Any] = {}


@functools.cache
def rules_of(code: str) -> Language:
    """A language that has no file has no rules."""
    is_known = code in shipped_files("languages")
    return Language(**read_toml(code, folder="languages")) if is_known else Language()


def language_with(forms: Counter[str]) -> str:
    """Tell a treebank's language by its commonest words, if it is one that has rules."""
    for code in shipped_files("languages"):
        rules = rules_of(code)
        if sum(forms[word] for word in rules.common_words) >= rules.share * forms.total():
            return code
    return ""
