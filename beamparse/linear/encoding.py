"""Hashing the attributes of words, once for each distinct word."""

import functools
import itertools
import re
import unicodedata
import zlib
from array import array
from collections.abc import Callable, Iterable, Sequence

from beamparse.errors import ConfigError, unknown
from beamparse.linear.words import NO_WORD, REACH, Words
from beamparse.trees.sentence import EMPTY, Word, morphology

ROOT_TAG, OTHER_TAG, FIRST_TAG = range(3)

_CACHED_WORDS = 1 << 15


def hash_text(text: str) -> int:
    return zlib.crc32(text.encode(errors="surrogatepass"))


def _shape(form: str) -> str:
    """`McCoy` is `XxXx` and `3.14` is `9.9`."""
    kinds = (
        "9" if each.isdigit() else "X" if each.isupper() else "x" if each.isalpha() else each
        for each in form[:20]
    )
    return "".join(kind for kind, _ in itertools.groupby(kinds))


_ATTRIBUTES: dict[str, Callable[[Word], str]] = {
    "form": lambda word: word.form.lower(),
    "lemma": lambda word: word.lemma,
    "tag": lambda word: word.upos,
    "fine": lambda word: word.xpos,
    "feats": lambda word: word.feats,
    "shape": lambda word: _shape(word.form),
}


def attribute_reader(name: str) -> Callable[[Word], str]:
    if name in _ATTRIBUTES:
        return _ATTRIBUTES[name]
    if affix := re.fullmatch(r"(prefix|suffix)([1-9])", name):
        part = slice(int(affix[2])) if affix[1] == "prefix" else slice(-int(affix[2]), None)
        return lambda word: word.form.lower()[part]
    if named := re.fullmatch(r"feats\[(.+)\]", name):
        return lambda word: morphology(word.feats).get(named[1], EMPTY)
    raise ConfigError(unknown("attribute", name, [*_ATTRIBUTES, "prefix1", "suffix3", "feat"]))


class WordEncoder:
    """Makes `Words` of sentences. `tags` are the ones that get a number of their own."""

    def __init__(self, attributes: Sequence[str], tags: Sequence[str]) -> None:
        self._readers = [attribute_reader(name) for name in attributes]
        self._tag_numbers = {tag: number for number, tag in enumerate(tags, FIRST_TAG)}
        self._record = functools.lru_cache(_CACHED_WORDS)(self._make_record)
        no_word, edge = self._marker("no word"), self._marker("edge")
        self._before = no_word * -NO_WORD + edge * REACH + self._marker("root", ROOT_TAG)
        self._after = edge * REACH

    def tag_number(self, word: Word) -> int:
        return self._tag_numbers.get(word.upos, OTHER_TAG)

    def encode(self, words: Iterable[Word]) -> Words:
        records = b"".join([self._before, *map(self._record, words), self._after])
        return Words(records, len(self._readers))

    def _marker(self, name: str, tag: int = OTHER_TAG) -> bytes:
        # No field of a word holds a tab, so no word can be taken for a marker.
        return array("I", [tag, 0, *[hash_text(f"\t{name}")] * len(self._readers)]).tobytes()

    def _make_record(self, word: Word) -> bytes:
        if not "".join(word).isascii():
            word = Word._make(unicodedata.normalize("NFC", field) for field in word)
        features = _hashed_morphology(word.feats)
        attributes = [hash_text(read(word)) for read in self._readers]
        header = self.tag_number(word), len(features) // 2
        return array("I", [*header, *attributes, *features]).tobytes()


@functools.lru_cache(_CACHED_WORDS)
def _hashed_morphology(feats: str) -> tuple[int, ...]:
    pairs = [(name, f"{name}={value}") for name, value in morphology(feats).items()]
    return tuple(map(hash_text, itertools.chain.from_iterable(pairs)))
