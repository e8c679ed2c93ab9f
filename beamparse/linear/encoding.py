"""Hashing the attributes of words, once for each distinct word."""

import functools
import itertools
import operator
import re
import unicodedata
import zlib
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from beamparse.errors import ConfigError, unknown
from beamparse.linear.words import NO_WORD, REACH, Words
from beamparse.trees.sentence import EMPTY, Word, morphology

ROOT_TAG, OTHER_TAG, FIRST_TAG = range(3)

_CACHED_WORDS = 1 << 15


def hash_text(text: str) -> int:
    return zlib.crc32(text.encode(errors="surrogatepass"))


def shape(form: str) -> str:
    """`McCoy` is `XxXx` and `3.14` is `9.9`."""
    kinds = (
        "9" if each.isdigit() else "X" if each.isupper() else "x" if each.isalpha() else each
        for each in form[:20]
    )
    return "".join(kind for kind, _ in itertools.groupby(kinds))


Item = TypeVar("Item", bound=tuple[str, ...])
"""A named tuple with a `form`: a word, a piece of text, a node of a tree."""

_OF_FORM: dict[str, Callable[[Any], str]] = {
    "form": lambda item: item.form.lower(),
    "shape": lambda item: shape(item.form),
}
_OF_WORD = {"lemma": "lemma", "tag": "upos", "fine": "xpos", "feats": "feats"}


def attribute_reader(name: str, kind: Any = Word) -> Callable[[Any], str]:
    fields = _OF_WORD if kind is Word else {field: field for field in kind._fields}
    if name in _OF_FORM:
        return _OF_FORM[name]
    if name in fields:
        return operator.attrgetter(fields[name])
    if affix := re.fullmatch(r"(prefix|suffix)([1-9])", name):
        part = slice(int(affix[2])) if affix[1] == "prefix" else slice(-int(affix[2]), None)
        return lambda item: item.form.lower()[part]
    if kind is Word and (named := re.fullmatch(r"feats\[(.+)\]", name)):
        return lambda word: morphology(word.feats).get(named[1], EMPTY)
    raise ConfigError(unknown("attribute", name, [*_OF_FORM, *fields, "prefix1", "suffix3"]))


class Encoder(Generic[Item]):
    """Makes `Words` of sequences. `tags` are the ones that get a number of their own."""

    def __init__(
        self, kind: type[Item], attributes: Sequence[str], tags: Sequence[str] = ()
    ) -> None:
        self._readers = [attribute_reader(name, kind) for name in attributes]
        self._tag_numbers = {tag: number for number, tag in enumerate(tags, FIRST_TAG)}
        self._record = functools.lru_cache(_CACHED_WORDS)(self._make_record)
        no_word, edge = self._marker("no word"), self._marker("edge")
        self._before = no_word * -NO_WORD + edge * REACH + self._marker("root", ROOT_TAG)
        self._after = edge * REACH

    def encode(self, items: Iterable[Item]) -> Words:
        records = b"".join([self._before, *map(self._record, items), self._after])
        return Words(records, len(self._readers))

    def _marker(self, name: str, tag: int = OTHER_TAG) -> bytes:
        # No field of a word holds a tab, so no word can be taken for a marker.
        return array("I", [tag, 0, *[hash_text(f"\t{name}")] * len(self._readers)]).tobytes()

    def _make_record(self, item: Any) -> bytes:
        if not "".join(item).isascii():
            item = item._make(unicodedata.normalize("NFC", field) for field in item)
        tag, features = OTHER_TAG, tuple[int, ...]()
        if isinstance(item, Word):
            tag = self._tag_numbers.get(item.upos, OTHER_TAG)
            features = _hashed_morphology(item.feats)
        attributes = [hash_text(read(item)) for read in self._readers]
        return array("I", [tag, len(features) // 2, *attributes, *features]).tobytes()


@functools.lru_cache(_CACHED_WORDS)
def _hashed_morphology(feats: str) -> tuple[int, ...]:
    pairs = [(name, f"{name}={value}") for name, value in morphology(feats).items()]
    return tuple(map(hash_text, itertools.chain.from_iterable(pairs)))
