"""Words as the pieces of a pretrained encoder, in windows that it has room for."""

import itertools
import json
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import tokenizers

from beamparse.neural.inputs import (
    UNSEEN_WORD,
    BiLstmInput,
    Feed,
    NetworkInput,
    NetworkSpec,
    Numbers,
)
from beamparse.neural.unigram import Unigram
from beamparse.trees.words import CACHED_TYPES

LARGE_TOKENISER = 2_000_000
"""Only the tokeniser of a multilingual encoder has this many characters."""

_PIECES_PER_WORD = 12
_LETTERS_PER_WORD = 200
_SHARE_OF_SCRIPT = 0.002
# SentencePiece and byte-level tokenisers write the space before a word as these.
_BARE_SPACES = "\u2581", "\u0120"


def input_for(spec: NetworkSpec) -> NetworkInput:
    return NetworkInput(spec, PieceInput(spec) if spec.is_pretrained else BiLstmInput(spec))


class PieceInput:
    """Feeds the pieces by window, and for each word the places of its first and last piece."""

    def __init__(self, spec: NetworkSpec) -> None:
        try:
            self._tokeniser, self._unigram = _opened(spec.encoder["tokeniser"])
        except Exception as error:  # The library raises nothing more specific.
            raise ValueError(f"its tokeniser does not read: {error}") from error
        self._tokeniser.no_padding()
        self._tokeniser.no_truncation()
        framed = self._tokeniser.encode("a")
        first = framed.special_tokens_mask.index(0)
        last = len(framed.ids) - framed.special_tokens_mask[::-1].index(0)
        self._opening, self._closing = framed.ids[:first], framed.ids[last:]
        self._stand_in, self._reads_last_piece = self._encoded("a")[0], spec.reads_last_piece
        number_of = self._unigram.numbers.get if self._unigram else self._tokeniser.token_to_id
        self._bare_spaces = set(map(number_of, _BARE_SPACES))
        self._room = spec.encoder["window"] - len(self._opening) - len(self._closing)
        if self._room < 1:
            raise ValueError("its encoder has no room for a word")
        self._mask: int | None = spec.encoder.get("mask")
        self._pieces = lru_cache(CACHED_TYPES)(self._split)

    def __call__(self, forms: Sequence[str], features: Numbers) -> Feed:
        words = list(map(self._pieces, forms))
        pieces = list(itertools.chain.from_iterable(words))
        rows: list[list[int]] = []
        places: list[int] = []
        for window, trusted in windows(len(pieces), self._room):
            row = [*self._opening, *pieces[window.start : window.stop], *self._closing]
            offset = len(rows) * len(row) + len(self._opening) - window.start
            places += range(trusted.start + offset, trusted.stop + offset)
            rows.append(row)
        starts = [0, *itertools.accumulate(map(len, words))]
        ends = np.array([(places[at], places[to - 1]) for at, to in itertools.pairwise(starts)])
        by_piece = np.zeros((len(rows) * len(rows[0]), features.shape[1]), np.int64)
        by_piece[ends[:, 0]] = features
        return {
            "pieces": np.array(rows, np.int64),
            "piece_features": by_piece.reshape(len(rows), len(rows[0]), -1),
            "places": ends.astype(np.int64),
        }

    def _encoded(self, text: str) -> list[int]:
        tokeniser = self._tokeniser
        if not self._unigram:
            return list(tokeniser.encode(text, add_special_tokens=False).ids)
        text = tokeniser.normalizer.normalize_str(text) if tokeniser.normalizer else text
        parts = tokeniser.pre_tokenizer.pre_tokenize_str(text)
        return [piece for part, _ in parts for piece in self._unigram.split(part)]

    def _split(self, form: str) -> list[int]:
        if form == UNSEEN_WORD and self._mask is not None:
            return [self._mask]
        # With the space, byte-level tokenisers give the pieces that begin a word.
        pieces = self._encoded(f" {form[:_LETTERS_PER_WORD]}")
        if not self._reads_last_piece:
            return pieces[:_PIECES_PER_WORD] or [self._stand_in]
        # XLM-R begins both "," and "." with a bare space, which says nothing about the word.
        pieces = pieces[1:] if pieces[1:] and pieces[0] in self._bare_spaces else pieces
        del pieces[_PIECES_PER_WORD // 2 : -_PIECES_PER_WORD // 2]
        return pieces or [self._stand_in]


def _opened(serialised: str) -> tuple[Any, Unigram | None]:
    """Leave the library only what comes before and after a large unigram model."""
    parts = json.loads(serialised) if len(serialised) > LARGE_TOKENISER else {}
    model = parts.get("model", {})
    if model.get("type") != "Unigram" or model.get("byte_fallback") or not parts["pre_tokenizer"]:
        return tokenizers.Tokenizer.from_str(serialised), None
    empty = model | {"vocab": [["unknown", 0]], "unk_id": 0}
    frame = json.dumps(parts | {"model": empty, "added_tokens": []})
    return tokenizers.Tokenizer.from_str(frame), Unigram(model)


def windows(length: int, size: int) -> Iterator[tuple[range, range]]:
    """Yield overlapping windows of one size, each with its part that has context on both sides."""
    margin, done = size // 4, 0
    while done < length:
        start = max(0, min(done - margin, length - size))
        end = min(start + size, length)
        trusted_end = length if end == length else end - margin
        yield range(start, end), range(done, trusted_end)
        done = trusted_end


def pieces_in_scripts(spec: NetworkSpec, text: str) -> list[int]:
    """List the pieces whose letters all belong to scripts that the text often has, or to Latin."""
    counts = Counter(map(_script, filter(str.isalpha, text)))
    scripts = {"LATIN", *(it for it in counts if counts[it] >= _SHARE_OF_SCRIPT * counts.total())}
    tokeniser = tokenizers.Tokenizer.from_str(spec.encoder["tokeniser"])
    tokeniser.no_truncation()
    known = set(tokeniser.encode(" ".join(set(text.split()))).ids)
    return [
        number
        for number in tokeniser.get_vocab().values()
        if number in known
        or scripts.issuperset(map(_script, filter(str.isalpha, tokeniser.decode([number]))))
    ]


def _script(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]
