"""Limits on input, far above what real corpora need. Past them, reading stops at once."""

from beamparse.errors import InputError

WORDS = 5_000
"""In a sentence."""
PHRASES = 20_000
"""In a tree, and so its depth."""
LINE = 10_000_000
"""Characters; in XML, bytes from one element to the next."""
SENTENCE_PARTS = 100_000
"""Lines, bracket tokens or XML elements, so that an endless sentence cannot fill memory."""
SENTENCE_TEXT = 200_000
"""Characters, in plain text that is still to be tokenised."""
UNPACKED_RATIO = 500
UNPACKED_FREELY = 1 << 24
"""Bytes of a gzip file that may come before the ratio applies."""

TOO_MANY_WORDS = f"a sentence may have at most {WORDS:,} words"
TOO_MANY_PHRASES = f"a tree may have at most {PHRASES:,} phrases"


def check_line(size: int, file: str, line: int) -> None:
    if size > LINE:
        raise InputError(f"a line may have at most {LINE:,} characters", file, line)


def check_parts(count: int, file: str, line: int) -> None:
    if count > SENTENCE_PARTS:
        cause = f"the sentence has not ended after {SENTENCE_PARTS:,} lines, brackets or elements"
        raise InputError(cause, file, line)
