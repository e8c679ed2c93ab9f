"""The view that models have of text, in which typography makes no difference.

A treebank shows few of the ways to write a quote or a dash, and none of the invisible characters
that editors leave behind. Models read this view, and output keeps the user's own characters.
"""

import functools
import itertools
import unicodedata
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from beamparse.trees.words import CACHED_TYPES

if TYPE_CHECKING:
    import regex

# Where flags follow each other, `\X` alone would count back to the first of them for each.
GRAPHEME = r"(?:\p{Regional_Indicator}{2}\p{M}*+|\X)"
EMOJI = (
    r"(?=\p{Emoji_Presentation}|[\p{Extended_Pictographic}--[\x00-\u25ff]]|[#*0-9]\u20e3)"
    + GRAPHEME
)

_QUOTE = r"[\p{Quotation_Mark}--\p{Ps}--\p{Pe}]|[\u201a\u201e]"
_DASH = r"[\p{Dash}&&\p{Script=Common}]"
_INVISIBLE = r"[\p{Default_Ignorable_Code_Point}\p{Cc}--\p{White_Space}]"
# Widths, ligatures and the letters of mathematical alphabets. Superscripts and fractions mean
# something else than their plain digits, and so are not among them.
_VARIANT = (
    r"[\p{dt=Wide}\p{dt=Narrow}\p{dt=Font}\p{dt=Small}\p{dt=Vertical}"
    r"\p{dt=Initial}\p{dt=Medial}\p{dt=Final}\p{dt=Isolated}[\p{dt=Compat}&&[\p{Ll}\p{Po}]]]"
)
# Persian and the Indic scripts spell with joiners, and emoji are built with them.
_MEANT_JOINER = (
    r"(?<=[\p{L}\p{M}--\p{Latin}--\p{Cyrillic}--\p{Greek}])\p{Join_Control}(?=\p{L})"
    r"|(?<=\p{Extended_Pictographic}[\p{M}\p{Emoji_Modifier}]*)\u200d(?=\p{Extended_Pictographic})"
)


@functools.cache
def compiled(pattern: str) -> "regex.Pattern[str]":
    """Compile a pattern with Unicode properties on first use, which short texts seldom come to."""
    import regex

    return regex.compile(pattern, regex.V1)


def is_emoji(form: str) -> bool:
    return not form.isascii() and bool(compiled(f"(?:{EMOJI})+").fullmatch(form))


class Viewed(NamedTuple):
    text: str
    ends: Sequence[int | None]
    """For each length of a prefix of the view, that of the raw text; None inside a character."""


@functools.cache
def folded(character: str) -> str:
    """Return the plain spelling of a character, which is empty for an invisible one."""
    if " " <= character <= "~":
        return character
    if compiled(_INVISIBLE).match(character):
        return ""
    if character.isspace():
        return " "
    if compiled(_VARIANT).match(character):
        plain = unicodedata.normalize("NFKC", character)
        if plain != character and " " not in plain:
            return "".join(map(folded, plain))
    name = unicodedata.name(character, "")
    if compiled(_QUOTE).match(character) or name in ("MODIFIER LETTER APOSTROPHE", "ACUTE ACCENT"):
        is_single = "SINGLE" in name or "APOSTROPHE" in name or "QUOTATION" not in name
        return "'" if is_single else '"'
    if compiled(_DASH).match(character):
        return "--" if "EM DASH" in name or "HORIZONTAL BAR" in name else "-"
    return character


class Normaliser:
    """Gives the view of a text. Characters in `kept` are left as they are."""

    def __init__(self, kept: Collection[str] = ()) -> None:
        self.kept = frozenset(kept)
        self._cached = functools.lru_cache(CACHED_TYPES)(self.aligned)

    def __call__(self, text: str) -> str:
        """Return the view of a word. One that is all invisible stays, since no word is empty."""
        if text.isascii() and text.isprintable():
            return text
        return self._cached(text).text or text

    def aligned(self, text: str) -> Viewed:
        """Return the view with the places at which the raw text may be cut."""
        if text.isascii() and text.isprintable():
            return Viewed(text, range(len(text) + 1))
        meant = {each.start() for each in compiled(_MEANT_JOINER).finditer(text)}
        spelled = [
            it if it in self.kept or place in meant else folded(it) for place, it in enumerate(text)
        ]
        clusters: list[str] = []
        raw_ends: list[int] = []
        for cluster in compiled(GRAPHEME).finditer(text):
            view = "".join(spelled[cluster.start() : cluster.end()])
            # A mark that an invisible character parted from its letter still belongs to it.
            if clusters and (not view or unicodedata.combining(view[0])):
                clusters[-1], raw_ends[-1] = clusters[-1] + view, cluster.end()
            elif view:
                clusters.append(view)
                raw_ends.append(cluster.end())
        clusters = [unicodedata.normalize("NFC", each) for each in clusters]
        ends: list[int | None] = [0, *[None] * sum(map(len, clusters))]
        for end, raw_end in zip(itertools.accumulate(map(len, clusters)), raw_ends, strict=True):
            ends[end] = raw_end
        return Viewed("".join(clusters), ends)


FULL_VIEW = Normaliser()
