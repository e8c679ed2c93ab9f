"""P(word | tag) as a true distribution over all strings, so that a made-up word is surprising."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from beamparse.core.streaming import Floats
from beamparse.parsers.grammars.emissions import Counts
from beamparse.trees.words import CACHED_TYPES

SAME, RECASED, RETAGGED, NEW = range(4)
"""A word comes as it was seen with its tag, in another case, from another tag, or spelled anew."""
LOWER, CAPITALISED, UPPER, MIXED = range(4)

_EDGE = ""
_CONTEXT = 3
_RARE = 3
# The speller is made anew in each process, so it learns from no more words than this.
_MOST_SPELLED = 15_000
_CHARACTERS = 0x110000 + 1


def case_of(form: str) -> int:
    lowered = form.lower()
    spellings = lowered, lowered[:1].upper() + lowered[1:], lowered.upper()
    return spellings.index(form) if form in spellings else MIXED


class Speller:
    """Spells a word in lower case from its end, which says most about its tag.

    Each letter depends on the three after it and on the tag, with Witten-Bell smoothing.
    """

    def __init__(self, words: list[tuple[str, int]], tags: int) -> None:
        self._tags = tags
        counts = Counter(
            (context[:size], letter, tag)
            for form, tag in words
            for letter, context in _letters(form)
            for size in range(len(context) + 1)
        )
        self._letters = defaultdict[tuple[str, str], dict[int, int]](dict)
        # By context: its count and the number of letters seen in it, for each tag and for all.
        self._contexts = defaultdict[str, Floats](lambda: np.zeros((2, tags + 1)))
        for (context, letter, tag), count in counts.items():
            own, totals = self._letters[context, letter], self._contexts[context]
            totals[1, tags] += not own
            own[tag], own[tags] = count, own.get(tags, 0) + count
            totals[0, tag] += count
            totals[0, tags] += count
            totals[1, tag] += 1

    def scores(self, form: str) -> Floats:
        """Return the log-probability under each tag."""
        scores = np.zeros(self._tags)
        for letter, context in _letters(form):
            steps = []
            for size in range(len(context) + 1):
                if (totals := self._contexts.get(context[:size])) is not None:
                    counts, seen = (
                        np.zeros(self._tags + 1),
                        self._letters.get((context[:size], letter), {}),
                    )
                    counts[list(seen)] = list(seen.values())
                    kinds = np.maximum(totals[1], 1)
                    steps.append((counts / (totals[0] + kinds), kinds / (totals[0] + kinds)))
            # The estimate for all tags together is what that of each tag backs off to.
            probabilities = np.full(self._tags + 1, 1 / _CHARACTERS)
            for _ in range(2):
                probabilities[:] = probabilities[-1]
                for own, rest in steps:
                    probabilities = own + rest * probabilities
            scores += np.log(probabilities[:-1])
        return scores


def _letters(form: str) -> list[tuple[str, str]]:
    """List each letter with what follows it, and the word's start as one more."""
    padded = f"{form} "
    return [
        (padded[place - 1] if place else _EDGE, padded[place : place + _CONTEXT])
        for place in range(len(padded))
    ]


class SpelledEmissions:
    """Mixes the four sources of a word. Leaving out each token in turn gives their weights."""

    def __init__(self, counts: Counts, left_out: Mapping[str, Iterable[str]] | None = None) -> None:
        """The words that are `left_out` of a tag are never asked of it, and give up their mass."""
        self._counts = counts
        self._tags = list(dict.fromkeys(tag for own in counts.values() for tag in own))
        self._numbers = {tag: number for number, tag in enumerate(self._tags)}
        self._lowered = defaultdict[str, Counter[str]](Counter)
        for form, own in counts.items():
            self._lowered[form.lower()].update(own)
        sources, cases = (np.full((4, len(self._tags)), 0.1) for _ in range(2))
        recased, self._totals = cases.copy(), np.zeros(len(self._tags))
        for form, own in counts.items():
            others = self._lowered[form.lower()]
            for tag, count in own.items():
                source = (
                    SAME
                    if count > 1
                    else RECASED
                    if others[tag] > 1
                    else RETAGGED
                    if len(own) > 1
                    else NEW
                )
                number = self._numbers[tag]
                sources[source, number] += count
                self._totals[number] += count
                cases[case_of(form), number] += source == NEW
                recased[case_of(form), number] += source == RECASED
        sources[SAME] += 1
        self._sources, self._cases, self._recased = (
            it / it.sum(0) for it in (sources, cases, recased)
        )
        rare = sorted(
            (form, tag)
            for form, own in self._lowered.items()
            for tag in (own if own.total() <= _RARE else ())
        )
        spread = rare[:: 1 + len(rare) // _MOST_SPELLED]
        self._speller = Speller([(it, self._numbers[tag]) for it, tag in spread], len(self._tags))
        shares = np.zeros(len(self._tags))
        for tag in self._numbers.keys() & (left_out or {}):
            seen = (counts.get(form, {}).get(tag, 0) for form in (left_out or {})[tag])
            shares[self._numbers[tag]] = sum(seen) / self._totals[self._numbers[tag]]
        self._raised = -np.log1p(-self._sources[SAME] * shares)
        self.scores = lru_cache(CACHED_TYPES)(self._scores)

    def _scores(self, form: str) -> dict[str, float]:
        """Return the log-probability of the word under each tag."""
        lowered, case = form.lower(), case_of(form)
        # Each letter of a word in mixed case may be small, capital or in title case.
        casing = -math.log(3) * len(form) if case == MIXED else 0
        known = self._sources[SAME] * self._shares(self._counts.get(form, {}))
        known += (
            self._sources[RECASED]
            * self._shares(self._lowered.get(lowered, {}))
            * self._recased[case]
            * math.exp(casing)
        )
        known += self._sources[RETAGGED] * (form in self._counts) / len(self._counts)
        new = (
            np.log(self._sources[NEW] * self._cases[case]) + casing + self._speller.scores(lowered)
        )
        with np.errstate(divide="ignore"):
            scores = np.logaddexp(np.log(known), new) + self._raised
        return dict(zip(self._tags, scores.tolist(), strict=True))

    def _shares(self, counts: Mapping[str, int]) -> Floats:
        found = np.zeros(len(self._tags))
        found[[self._numbers[tag] for tag in counts]] = list(counts.values())
        return found / self._totals
