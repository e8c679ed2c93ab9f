"""Text as people would have spaced it, for a treebank that has only the tokens."""

import itertools
import random
import re
import unicodedata
from collections.abc import Iterator, Sequence

from beamparse.core.view import PENN_ESCAPES
from beamparse.tagging.tokeniser.examples import Paragraph
from beamparse.trees.sentence import Sentence
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import EMPTY

_CLOSING_MARKS = ".,;:!?%"
_SENTENCES_PER_PARAGRAPH = 8
_SHARE_SPACED_OUT = 0.1
# A clitic shows the side on which it leans: `n't`, `'s` and `-il`, or `l'` and `post-`.
_ENCLITIC = re.compile(r"(?i)n['\u2019]t|['\u2019][^\W\d_]{0,2}|-[^\W\d_]+(-[^\W\d_]+)*")
_PROCLITIC = re.compile(r"[^\W\d_]+['\u2019]|[$\u00a3\u00bf\u00a1]")
_JOINERS = "-", "/"
_UNSPACED_SCRIPTS = ("CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "FULLWIDTH", "THAI")


def rebuilt(sentences: Sequence[Sentence]) -> list[Paragraph]:
    """Space the words by the usual rules. People do not all keep them, so some text does not."""
    rng = random.Random(0)
    texts = [list(_rebuilt(tokens, rng)) for tokens in map(_as_tokens, sentences) if tokens]
    size = _SENTENCES_PER_PARAGRAPH
    return [texts[start : start + size] for start in range(0, len(texts), size)]


def _as_tokens(sentence: Sentence) -> list[SurfaceToken]:
    """Leave out words that were never written, and give brackets and quotes their own signs."""
    forms = (PENN_ESCAPES.get(it.form, it.form) for it in sentence.words if it.form != EMPTY)
    return [SurfaceToken(form, (form,)) for form in forms]


def _rebuilt(tokens: Sequence[SurfaceToken], rng: random.Random) -> Iterator[SurfaceToken]:
    is_spaced_out = rng.random() < _SHARE_SPACED_OUT
    joins = rng.random() < 0.5  # A hyphen that is a token may also have been a dash.
    for token, following in itertools.zip_longest(_respaced(tokens), tokens[1:]):
        form, after = token.form, following.form if following else ""
        leans = form[-1].isalnum() and _ENCLITIC.fullmatch(after)
        leans = leans or (after[:1].isalnum() and _PROCLITIC.fullmatch(form))
        is_joined = joins and after and (form in _JOINERS or after in _JOINERS)
        if _is_unspaced(form[-1]) or (after and _is_unspaced(after[0])):
            yield token._replace(space_after="")
        elif is_spaced_out:
            yield token._replace(space_after=" ")
        else:
            yield token._replace(space_after="") if leans or is_joined else token


def _is_unspaced(character: str) -> bool:
    return not character.isascii() and unicodedata.name(character, "").startswith(_UNSPACED_SCRIPTS)


def with_usual_spacing(paragraph: Paragraph) -> Paragraph:
    """Take the spaces from around punctuation, for a treebank whose text has them everywhere."""
    return [list(_respaced(tokens)) for tokens in paragraph]


def _respaced(tokens: Sequence[SurfaceToken]) -> Iterator[SurfaceToken]:
    is_quoted = False
    for token, following in itertools.pairwise(tokens):
        is_quoted ^= token.form == '"'
        opens = unicodedata.category(token.form[0]) in ("Ps", "Pi") or (
            token.form == '"' and is_quoted
        )
        closes = unicodedata.category(following.form[0]) in ("Pe", "Pf")
        closes |= not following.form.strip(_CLOSING_MARKS) or (following.form == '"' and is_quoted)
        yield token._replace(space_after="") if opens or closes else token
    yield tokens[-1]
