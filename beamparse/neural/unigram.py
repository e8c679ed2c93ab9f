"""Cutting a word into the likeliest pieces of a unigram model (Kudo 2018).

The `tokenizers` library does the same. But for a multilingual vocabulary it takes a second to build
a trie of 300 MB, which is more than all the rest of such a model needs.
"""

import math
from array import array
from collections.abc import Mapping
from typing import Any

# The library scores a letter that no piece has this far below the rarest piece.
_UNKNOWN_PENALTY = 10.0


class Unigram:
    def __init__(self, model: Mapping[str, Any]) -> None:
        """`model` is that part of a tokeniser's JSON."""
        self.numbers = {piece: number for number, (piece, _) in enumerate(model["vocab"])}
        self._scores = array("d", (score for _, score in model["vocab"]))
        self._unknown, self._longest = int(model["unk_id"]), max(map(len, self.numbers))
        self._unknown_score = min(self._scores) - _UNKNOWN_PENALTY

    def split(self, text: str) -> list[int]:
        """Return the numbers of the pieces, by Viterbi. Unknown letters in a row are one piece."""
        best, last = [0.0] + [-math.inf] * len(text), [(0, 0)] * (len(text) + 1)
        for start in range(len(text)):
            for end in range(start + 1, min(start + self._longest, len(text)) + 1):
                number = self.numbers.get(text[start:end])
                if number is not None:
                    score = best[start] + self._scores[number]
                elif end == start + 1:
                    number, score = self._unknown, best[start] + self._unknown_score
                else:
                    continue
                if score > best[end]:
                    best[end], last[end] = score, (start, number)
        pieces, end = list[int](), len(text)
        while end:
            end, number = last[end]
            if number != self._unknown or pieces[-1:] != [number]:
                pieces.append(number)
        return pieces[::-1]
