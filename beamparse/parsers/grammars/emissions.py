"""P(word | tag), smoothed so that any word may have any tag."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

Counts = Mapping[str, Mapping[str, int]]
"""Frequencies by form, then by tag."""

_RARE = 2
_MIN_CLASS_SIZE = 8


def count_words(tagged: Iterable[tuple[str, str]]) -> dict[str, dict[str, int]]:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for form, tag in tagged:
        counts[form][tag] += 1
    return {form: dict(tags) for form, tags in counts.items()}


def classes_of(form: str) -> list[str]:
    """List a form's unknown-word classes from the finest: by shape and ending, then by shape."""
    shape = "".join(
        mark
        for mark, applies in (
            ("C", form[:1].isupper()),
            ("9", any(map(str.isdigit, form))),
            ("-", "-" in form),
            (".", not any(map(str.isalnum, form))),
        )
        if applies
    )
    return [f"{shape} {form[-2:].lower()}", f"{shape} {form[-1:].lower()}", f"{shape} ", ""]


class Emissions:
    """Each tag reserves mass by its number of rare words, and spreads it over word classes.

    Half a class's mass goes to its known words, and half to all unknown ones as a single event.
    """

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        rare = [form for form, tags in counts.items() if sum(tags.values()) <= _RARE]
        sizes = Counter(each for form in rare for each in set(classes_of(form)))
        self._large = {each for each, size in sizes.items() if size >= _MIN_CLASS_SIZE}
        self._members = Counter(map(self._class_of, counts))
        self._totals: Counter[str] = Counter()
        for tags in counts.values():
            self._totals.update(tags)
        # One more count for each tag, spread evenly, so that any word may have any tag.
        classes = self._large | {""}
        self._reserve = {each: dict.fromkeys(self._totals, 1 / len(classes)) for each in classes}
        self._totals.update(self._totals.keys())
        for form in rare:
            for tag, count in counts[form].items():
                self._reserve[self._class_of(form)][tag] += count
                self._totals[tag] += count

    def scores(self, form: str) -> dict[str, float]:
        """Return the log-probability of the word under each tag."""
        if form not in self._counts and form.lower() in self._counts:
            form = form.lower()
        seen, word_class = self._counts.get(form, {}), self._class_of(form)
        members = self._members[word_class]
        part = 0.5 / members if seen else 0.5 if members else 1
        return {
            tag: math.log((seen.get(tag, 0) + part * reserve) / self._totals[tag])
            for tag, reserve in self._reserve[word_class].items()
        }

    def _class_of(self, form: str) -> str:
        return next((each for each in classes_of(form) if each in self._large), "")
