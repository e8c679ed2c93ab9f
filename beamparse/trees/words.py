"""A word, with its tags and morphology."""

import itertools
import operator
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

EMPTY = "_"
CACHED_TYPES = 1 << 14
"""How many distinct words a stage remembers its work on. Memory is flat once that many were met."""

UNIVERSAL_TAGS = frozenset(
    {"ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM"}
    | {"PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X"}
)
_PRIVATE = re.compile(r"@\w|\w@|\d(?:[\s().\-/]{0,2}\d){6}")
_NAME_OF_VALUE = {
    value: name
    for name, values in {
        "Case": "nom gen dat acc akk",
        "Number": "sg pl ev mv",
        "Gender": "masc fem neut",
        "Person": "1 2 3",
    }.items()
    for value in values.split()
}


class Word(NamedTuple):
    """A syntactic word. A single set of tags goes in `xpos`, unless it is known to be UD's."""

    form: str
    lemma: str = EMPTY
    upos: str = EMPTY
    xpos: str = EMPTY
    feats: str = EMPTY


class Reading(NamedTuple):
    """Other tags that a word may have, for a parser to choose (Bohnet & Nivre 2012)."""

    position: int
    """Words count from 1."""
    word: Word
    gap: float
    """How much worse the tagger's best path with these tags is than its best of all."""
    is_gold: bool = False
    """Whether, in training, it is nearer to the treebank's tags than the word's other readings."""


def single_tags(words: Sequence[Word]) -> list[str]:
    """Return the tags for a format with one tag column: XPOS if there is any, else UPOS."""
    use_xpos = any(word.xpos != EMPTY for word in words)
    return [word.xpos if use_xpos else word.upos for word in words]


def with_universal_tags(sentences: Sequence[tuple[Word, ...]]) -> Sequence[tuple[Word, ...]]:
    """Move a single tag column to UPOS if it holds universal tags; else return `sentences`."""
    words = (word for each in sentences for word in each)
    if all(word.upos == EMPTY and word.xpos in UNIVERSAL_TAGS for word in words):
        return [tuple(it._replace(upos=it.xpos, xpos=EMPTY) for it in each) for each in sentences]
    return sentences


def is_punctuation(form: str) -> bool:
    """Tell whether a form is nothing but Unicode punctuation, as the shared tasks define it."""
    return all(unicodedata.category(character).startswith("P") for character in form)


def morphology(feats: str) -> dict[str, str]:
    """Parse features by name, from `Case=Nom`, `case=nom`, `Nom|Sg` or `N(soort,ev)`.

    A bare value that is no well-known case, number, gender or person is named by its place.
    """
    if feats == EMPTY:
        return {}
    features = {}
    is_barred = "|" in feats or "=" in feats
    parts = feats.split("|") if is_barred else re.findall(r"[^\s.,()]+", feats)
    for position, feature in enumerate(parts):
        name, equals, value = feature.partition("=")
        if equals:
            features[name[:1].upper() + name[1:]] = value
        else:
            usual = _NAME_OF_VALUE.get(feature.lower())
            features[usual if usual and usual not in features else str(position)] = feature
    return features


def any_tag(word: Word) -> str:
    return word.xpos if word.upos == EMPTY else word.upos


def is_untagged(word: Word) -> bool:
    return word.upos == EMPTY and word.xpos == EMPTY


def untagged(words: Sequence[Word]) -> tuple[Word, ...]:
    """Keep only the forms."""
    return tuple(Word(word.form) for word in words)


def has_column(columns: Iterable[Sequence[str]]) -> bool:
    """Tell whether the sentences that use a column mostly fill it. Stray values do not count."""
    used = [each for each in columns if each.count(EMPTY) < len(each)]
    return 2 * sum(each.count(EMPTY) for each in used) < sum(map(len, used))


def shared_start(one: str, other: str) -> int:
    """Count the letters with which both texts begin."""
    return len(list(itertools.takewhile(bool, map(operator.eq, one, other))))


def with_tags_swapped(word: Word) -> Word:
    return word._replace(upos=word.xpos, xpos=word.upos)


def is_private(text: str) -> bool:
    """Tell whether a text has a mail address, a handle or a phone number, which no list keeps."""
    return not text.isalpha() and bool(_PRIVATE.search(text))
