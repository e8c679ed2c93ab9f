"""The rules of single languages, which are data: one file for each in `configs/languages/`."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from beamparse.core.config import read_toml, shipped_files


class Language(NamedTuple):
    """configs/languages/en.toml explains the fields."""

    common_words: Sequence[str] = ()
    share: float = 1
    always_capitalised: Sequence[str] = ()
    abbreviations: str = ""


@functools.cache
def languages() -> list[Language]:
    return [Language(**read_toml(code, folder="languages")) for code in shipped_files("languages")]


def language_of(forms: Counter[str]) -> Language:
    """Tell a treebank's language by its commonest words. An unknown one has no rules."""
    for language in languages():
        if sum(forms[word] for word in language.common_words) >= language.share * forms.total():
            return language
    return Language()


def is_always_capitalised(form: str) -> bool:
    """Look in all languages, since a model does not record its own."""
    return any(form in language.always_capitalised for language in languages())
