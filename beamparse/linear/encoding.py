"""The attributes that templates may read, and how each version of hashing finds them in a word."""

import functools
import hashlib
import re
import unicodedata
from array import array
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from beamparse.errors import ConfigError, ModelError, unknown
from beamparse.linear.words import FIRST_TAG, Reading, WordHasher, hash_text
from beamparse.trees.words import Word, morphology

Item = TypeVar("Item", bound=tuple[str, ...])
"""A named tuple that begins with a `form`: a word, a piece of text, a node of a tree."""

_OF_FORM = {"form": Reading.LOWERED, "shape": Reading.SHAPE}
_OF_WORD = {"lemma": "lemma", "tag": "upos", "fine": "xpos", "feats": "feats"}
_CACHED_BUNDLES = 1 << 13


class Hashing(NamedTuple):
    """One way to hash. A model keeps the way it was trained with, for as long as it is saved."""

    version: int
    text_key: int
    """Where the hash of a word's attribute starts."""
    of_name: Callable[[str], int]
    """Gives a template's seed or an atom's multiplier, as an odd number of 64 bits."""

    def of_treebank(self, name: str) -> int:
        """Return the key of a treebank's own features. A model of one treebank has none."""
        return self.of_name(f"treebank {name}") if name else 0


def _odd_hash(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest()) | 1


HASH_VERSION = 1
"""The version that new models get. A new way is added to `HASHINGS`, and no old one is changed."""
HASHINGS = {1: Hashing(1, 0, _odd_hash)}


def hashing_of(version: int | None = None) -> Hashing:
    """Return the way that a saved model names, or else that of new models."""
    if version is not None and version not in HASHINGS:
        raise ModelError(f"the model has hash version {version}; upgrade beamparse")
    return HASHINGS[HASH_VERSION if version is None else version]


class Attribute(NamedTuple):
    reading: Reading
    field: int = 0
    argument: int = 0


def parse_attribute(name: str, kind: Any, text_key: int = 0) -> Attribute:
    fields = _OF_WORD if kind is Word else {field: field for field in kind._fields}
    if name in _OF_FORM:
        return Attribute(_OF_FORM[name])
    if name in fields:
        return Attribute(Reading.WHOLE, field=kind._fields.index(fields[name]))
    if affix := re.fullmatch(r"(prefix|suffix)([1-9])", name):
        return Attribute(Reading[affix[1].upper()], argument=int(affix[2]))
    if kind is Word and (named := re.fullmatch(r"feats\[(.+)\]", name)):
        return Attribute(Reading.FEATURE, argument=hash_text(named[1], text_key))
    raise ConfigError(unknown("attribute", name, [*_OF_FORM, *fields, "prefix1", "suffix3"]))


def hasher_for(
    kind: type[Item], attributes: Sequence[str], hashing: Hashing, tags: Sequence[str] = ()
) -> WordHasher:
    """Make the hasher of these attributes. Each of `tags` gets a number of its own."""
    key = hashing.text_key
    return WordHasher(
        [parse_attribute(name, kind, key)._asdict() for name in attributes],
        functools.partial(_hashed_features, key) if kind is Word else None,
        {tag: number for number, tag in enumerate(tags, FIRST_TAG)},
        key,
    )


@functools.lru_cache(_CACHED_BUNDLES)
def _hashed_features(key: int, feats: str) -> bytes:
    pairs = morphology(unicodedata.normalize("NFC", feats)).items()
    texts = (text for name, value in pairs for text in (name, f"{name}={value}"))
    return array("I", [hash_text(text, key) for text in texts]).tobytes()
