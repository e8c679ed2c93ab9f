"""Parting punctuation and sentences by rule, for a model that has no tokeniser."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from beamparse.formats.plain import looks_untokenised, split_at_spaces
from beamparse.formats.tokens import tokens_of
from beamparse.tagging.patterns import whole_tokens
from beamparse.trees import limits
from beamparse.trees.batch import Batch
from beamparse.trees.text import Passage, SurfaceToken

Knows = Callable[[str], bool]
"""Tells whether the treebank had a form, such as an abbreviation or a clitic."""

_STOPS = ".?!\u2026\u3002"
_CLINGING = re.compile(r"[^\W\d_]{2}[,;:?!]$")
_PIECES = re.compile(r"\w(?:\S*\w)?|\.+|-+|\S")
_DOTTED = re.compile(r"(?:[^\W\d_]\.)+")
_LONGEST_CLITIC = 3
_CLITIC = re.compile(r"\w?['\u2019]\w+$")


def by_rule(passage: Passage, knows: Knows, *, is_raw: bool = False) -> Batch | None:
    """Cut a passage into tokens and sentences. Return None if it is tokenised already.

    One that `is_raw` is cut in any case, but for the words that the treebank had.
    """
    lines = list(split_at_spaces(passage))
    chunks = [token for line in lines for token in tokens_of(line)]
    clings = any(_CLINGING.search(each.form[-3:]) for each in chunks)
    if not is_raw and not clings and not any(map(looks_untokenised, lines)):
        return None
    tokens = []
    for chunk in chunks:
        raw = passage.text[chunk.start - passage.start : chunk.end - passage.start]
        is_word = is_raw and (knows(raw) or (len(raw) <= _LONGEST_CLITIC and _CLITIC.match(raw)))
        ends = [len(raw)] if is_word else _ends(raw, knows)
        for start, end in itertools.pairwise([0, *ends]):
            form = unicodedata.normalize("NFC", raw[start:end])
            space = chunk.space_after if end == len(raw) else ""
            tokens.append(
                SurfaceToken(form, (form,), space, chunk.start + start, chunk.start + end)
            )
    tokens[-1] = tokens[-1]._replace(space_after=" ")
    batch = Batch([replace(passage, overlap_before=0, overlap_after=0)])
    batch.set_tokens(tokens, [len(tokens)])
    sentence_ends = () if passage.is_one_sentence else _sentence_ends(tokens)
    batch.set_sentence_ends([*sentence_ends, len(tokens)])
    return batch


def _ends(chunk: str, knows: Knows) -> list[int]:
    """Say where the tokens of a text without spaces end."""
    ends = set()
    for piece in _PIECES.finditer(chunk):
        text, with_stop = piece[0], chunk[piece.start() : piece.end() + 1]
        # A combining mark is no letter, but belongs to one.
        if unicodedata.category(text[0])[0] == "M":
            ends.discard(piece.start())
        is_dotted = _DOTTED.fullmatch(with_stop) or knows(with_stop)
        if not (with_stop != text and with_stop.endswith(".") and is_dotted):
            ends.add(piece.end())
        if clitic := _CLITIC.search(text[-10:]):
            sizes = range(len(clitic[0]), len(clitic[0]) - 2, -1)
            known = (
                it for it in sizes if it < len(text) and knows(text[-it:].replace("\u2019", "'"))
            )
            ends.update(piece.end() - size for size in itertools.islice(known, 1))
    for start, end in whole_tokens(chunk):
        ends = {it for it in ends if not start < it < end} | {start, end}
    return sorted({*ends, len(chunk)} - {0})


def _sentence_ends(tokens: Sequence[SurfaceToken]) -> Iterator[int]:
    """A sentence ends after a stop or a line, unless a small letter follows."""
    start, has_stopped = 0, False
    for count, (token, following) in enumerate(itertools.pairwise(tokens), 1):
        has_stopped = token.form[0] in _STOPS or (has_stopped and not token.form[0].isalnum())
        may_end = (has_stopped and token.space_after) or "\n" in token.space_after
        if (may_end and not following.form[0].islower()) or count - start >= limits.WORDS_FROM_TEXT:
            start = count
            yield count
