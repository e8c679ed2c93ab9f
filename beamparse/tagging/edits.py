"""Edit scripts: how to get from a form to its lemma, or from a token to its words."""

import itertools
import operator
from difflib import SequenceMatcher
from typing import Literal, NamedTuple, Self

Case = Literal["keep", "lower", "capitalise"]

_CASES: tuple[Case, ...] = ("keep", "lower", "capitalise")
# A stem away from the start must be this much longer to be believed, as in `gemacht`, `machen`.
_INNER_STEM_LEAD = 3
_LONGEST_COMPARED = 60


class Edit(NamedTuple):
    """An edit script: change the case, then replace what stands before and after the stem."""

    case: Case = "keep"
    old_start: str = ""
    new_start: str = ""
    old_end: str = ""
    new_end: str = ""

    @classmethod
    def between(cls, source: str, target: str) -> Self:
        """Return the script from `source` to `target` that replaces the fewest characters."""
        edits = (cls(case, *_affixes(_recased(source, case), target)) for case in _CASES)
        return min(edits, key=lambda edit: len(edit.old_start + edit.old_end))

    def apply(self, source: str) -> str | None:
        """Apply the script. Return None if it does not fit, or would leave nothing."""
        source = _recased(source, self.case)
        start, end = len(self.old_start), len(source) - len(self.old_end)
        if start <= end and source.startswith(self.old_start) and source.endswith(self.old_end):
            return (self.new_start + source[start:end] + self.new_end).strip() or None
        return None


def shared_start(one: str, other: str) -> int:
    """Count the letters with which both texts begin."""
    return len(list(itertools.takewhile(bool, map(operator.eq, one, other))))


def _recased(text: str, case: Case) -> str:
    return text if case == "keep" else text.lower() if case == "lower" else text.capitalize()


def _affixes(source: str, target: str) -> tuple[str, str, str, str]:
    old, new, size = 0, 0, shared_start(source, target)
    if size + _INNER_STEM_LEAD <= min(len(source), len(target)) <= _LONGEST_COMPARED:
        inner = SequenceMatcher(None, source, target, autojunk=False).find_longest_match()
        if inner.size >= size + _INNER_STEM_LEAD and " " not in target:
            old, new, size = inner
    return source[:old], target[:new], source[old + size :], target[new + size :]
