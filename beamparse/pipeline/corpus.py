"""Many sentences: gathering them from files, and running a scorer over them."""

import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from beamparse.core.parse import Parse
from beamparse.core.scorer import SentenceLike, as_sentence
from beamparse.errors import InputError
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences
from beamparse.formats.tokenlist import is_token_list
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import (
    Sentence,
    format_read,
    full_dependencies,
    source_of,
    with_sound_arcs,
)
from beamparse.trees.words import Word

Treebank = StrPath | Iterable["StrPath | SentenceLike | Parse"]
"""A file, several files, or sentences."""
Treebanks = Treebank | Mapping[str, Treebank]
"""One treebank, or several by name."""


def sentences_of(treebank: Treebank, options: ReadOptions) -> Iterator[Sentence]:
    is_one = isinstance(treebank, str | os.PathLike | Sentence | Parse) or is_token_list(treebank)
    items: Iterable[Any] = [treebank] if is_one else cast(Iterable[Any], treebank)
    for item in items:
        if isinstance(item, str | os.PathLike):
            yield from read_sentences(item, options)
        else:
            yield item.sentence if isinstance(item, Parse) else as_sentence(item, trees=True)


def paths_of(treebank: Treebank) -> list[str]:
    items = treebank if isinstance(treebank, list | tuple) else [treebank]
    return [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]


def gold_sentences(
    treebank: Treebank,
    options: ReadOptions,
    max_length: int | None = None,
    *,
    partial: bool = False,
    advises_partial: bool = False,
) -> list[Sentence]:
    """Read all sentences and check their trees, so that no fault waits for the first epoch."""

    words: dict[Word, Word] = {}

    def checked(sentence: Sentence) -> Sentence:
        tree = with_sound_arcs(sentence).dependencies
        is_text = format_read(sentence) in ("text", "tokens")
        if (tree or not sentence.constituents) and (is_text or not partial):
            advice = "; --partial learns from such sentences"
            full_dependencies(sentence, advice if advises_partial else "")
        return _compact(sentence, words) if format_read(sentence) == "conllu" else sentence

    sentences = list(options.each_sound(sentences_of(treebank, options), checked))
    sentences = [each for each in sentences if max_length is None or len(each) <= max_length]
    if not sentences:
        limit = f" of {max_length} words or fewer" if max_length else ""
        raise InputError(
            f"there are no sentences with trees{limit}", ", ".join(paths_of(treebank)) or None
        )
    return sentences


def _compact(sentence: Sentence, known: dict[Word, Word]) -> Sentence:
    """Keep each distinct word and string of a treebank once."""
    source, tree = source_of(sentence), sentence.dependencies
    if source.words is not sentence.words or source.tree is not tree:
        return sentence
    for word in itertools.filterfalse(known.__contains__, sentence.words):
        own = Word._make(map(sys.intern, word))
        known[own] = own
    words = tuple(map(known.__getitem__, sentence.words))
    tree = tree and DependencyTree(tree.heads, tuple(map(sys.intern, tree.labels)))
    source = source._replace(words=words, tree=tree, misc=list(map(sys.intern, source.misc)))
    return replace(sentence, words=words, dependencies=tree, _source=source)
