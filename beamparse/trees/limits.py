"""Limits on input, far above what real corpora need. Past them, reading stops at once."""

from beamparse.errors import InputError

WORDS = 5_000
"""The most words in a sentence."""
WORDS_FROM_TEXT = 500
"""A run of text that has no sentence end for this many tokens is cut."""
PHRASES = 20_000
"""The most phrases in a tree, which also limits its depth."""
LINE = 10_000_000
"""The most characters in a line; in XML, the most bytes from one element to the next."""
SENTENCE_PARTS = 100_000
"""The most lines, brackets or XML elements in a sentence, lest an endless one fill memory."""
UNPACKED_RATIO = 500
UNPACKED_FREELY = 1 << 24
"""Bytes of a compressed file that may come before the ratio applies."""

TOO_MANY_WORDS = f"a sentence may have at most {WORDS:,} words"
TOO_MANY_PHRASES = f"a tree may have at most {PHRASES:,} phrases"


def check_line(size: int, file: str, line: int) -> None:
    if size > LINE:
        raise InputError(f"a line may have at most {LINE:,} characters", file, line)


def check_parts(count: int, file: str, line: int) -> None:
    if count > SENTENCE_PARTS:
        cause = f"the sentence has not ended after {SENTENCE_PARTS:,} lines, brackets or elements"
        raise InputError(cause, file, line)
