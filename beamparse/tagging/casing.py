"""How a treebank capitalises its words, which tells a new sentence from a name."""

from collections import Counter
from collections.abc import Iterable, Sequence

LOWER, OPENER, NAME = "lower", "opener", "name"
"""An opener is a word in lower case that often begins a sentence, such as `the` or `but`."""

_FEWEST_WITHIN = 2
_SHARE_OF_OPENINGS = 0.002
_FEWEST_OPENINGS = 3
_MOST_WORDS = 12_000


def usual_casing(sentences: Iterable[Sequence[str]]) -> dict[str, str]:
    """Class the common words, by their lower-case forms."""
    lower, upper, opening = Counter[str](), Counter[str](), Counter[str]()
    for forms in sentences:
        words = [form for form in forms if form.isalpha()]
        opening.update(form.lower() for form in words[:1] if not form.islower())
        for form in words[1:]:
            (lower if form == form.lower() else upper)[form.lower()] += 1
    often = max(_FEWEST_OPENINGS, _SHARE_OF_OPENINGS * opening.total())
    casing = {}
    for form, count in (lower + upper + opening).most_common(_MOST_WORDS):
        # The English `I` has a capital anywhere, but is no name.
        if opening[form] >= often and (opening[form] > upper[form] or len(form) == 1):
            casing[form] = OPENER
        elif count - opening[form] >= _FEWEST_WITHIN:
            casing[form] = LOWER if lower[form] > upper[form] else NAME
    return casing
