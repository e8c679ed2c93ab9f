"""The attributes that templates may read, and how each is found in a word."""

import functools
import re
import unicodedata
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from beamparse.errors import ConfigError, unknown
from beamparse.linear.words import FIRST_TAG, Reading, WordHasher, hash_text
from beamparse.trees.words import Word, morphology

Item = TypeVar("Item", bound=tuple[str, ...])
"""A named tuple that begins with a `form`: a word, a piece of text, a node of a tree."""

_OF_FORM = {"form": Reading.LOWERED, "shape": Reading.SHAPE}
_OF_WORD = {"lemma": "lemma", "tag": "upos", "fine": "xpos", "feats": "feats"}
_CACHED_BUNDLES = 1 << 13


class Attribute(NamedTuple):
    reading: Reading
    field: int = 0
    argument: int = 0


def parse_attribute(name: str, kind: Any) -> Attribute:
    fields = _OF_WORD if kind is Word else {field: field for field in kind._fields}
    if name in _OF_FORM:
        return Attribute(_OF_FORM[name])
    if name in fields:
        return Attribute(Reading.WHOLE, field=kind._fields.index(fields[name]))
    if affix := re.fullmatch(r"(prefix|suffix)([1-9])", name):
        return Attribute(Reading[affix[1].upper()], argument=int(affix[2]))
    if kind is Word and (named := re.fullmatch(r"feats\[(.+)\]", name)):
        return Attribute(Reading.FEATURE, argument=hash_text(named[1]))
    raise ConfigError(unknown("attribute", name, [*_OF_FORM, *fields, "prefix1", "suffix3"]))


def hasher_for(kind: type[Item], attributes: Sequence[str], tags: Sequence[str] = ()) -> WordHasher:
    """Make the hasher of these attributes. Each of `tags` gets a number of its own."""
    return WordHasher(
        [parse_attribute(name, kind)._asdict() for name in attributes],
        _hashed_features if kind is Word else None,
        {tag: number for number, tag in enumerate(tags, FIRST_TAG)},
    )


@functools.lru_cache(_CACHED_BUNDLES)
def _hashed_features(feats: str) -> bytes:
    pairs = morphology(unicodedata.normalize("NFC", feats)).items()
    texts = (text for name, value in pairs for text in (name, f"{name}={value}"))
    return array("I", map(hash_text, texts)).tobytes()
