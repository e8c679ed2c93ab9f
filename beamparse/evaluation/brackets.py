"""Bracket scores as EVALB counts them, extended to phrases with gaps."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from beamparse.evaluation.attachment import percent
from beamparse.evaluation.parameters import Parameters
from beamparse.formats.tree_source import without_spaces
from beamparse.trees.constituency import ROOT_LABEL, has_gap
from beamparse.trees.conversion import constituency_view
from beamparse.trees.sentence import Sentence, source_of

Bracket = tuple[str, tuple[int, ...]]

UNRELATED_LABELS = (
    "no phrase label is like a gold one, as when one side comes from dependencies; "
    "only the unlabelled F1 and the attachment scores mean anything"
)


@dataclass(slots=True)
class Matches:
    matched: int = 0
    gold: int = 0
    system: int = 0

    @property
    def precision(self) -> float:
        return percent(self.matched, self.system)

    @property
    def recall(self) -> float:
        return percent(self.matched, self.gold)

    @property
    def f1(self) -> float:
        return percent(2 * self.matched, self.gold + self.system)

    def add(self, gold: Sequence[object], system: Sequence[object]) -> None:
        self.add_counts((Counter(gold) & Counter(system)).total(), len(gold), len(system))

    def add_counts(self, matched: int, gold: int, system: int) -> None:
        self.matched += matched
        self.gold += gold
        self.system += system


@dataclass
class BracketScores:
    parameters: Parameters
    sentences: int = 0
    left_out: int = 0
    """Sentences that the system skipped, or whose words differ from the gold ones."""
    exact: int = 0
    total: Matches = field(default_factory=Matches)
    unlabelled: Matches = field(default_factory=Matches)
    discontinuous: Matches = field(default_factory=Matches)

    first_mismatch: tuple[Sentence, str] | None = None
    """The first gold sentence that was left out, and why."""

    _labels: tuple[set[str], set[str]] = field(default_factory=lambda: (set(), set()))

    @property
    def share_labels(self) -> bool:
        gold, system = self._labels
        return not (gold and system and gold.isdisjoint(system))

    def add(self, gold: Sentence, system: Sentence | None) -> None:
        kept = self._kept_words(gold)
        # The gold tags decide what is punctuation, so that a tagging error cannot shift the words.
        if system is not None:
            system_kept = kept if len(system) == len(gold) else self._kept_words(system)
        if system is None or self._forms(gold, kept) != self._forms(system, system_kept):
            self.left_out += 1
            self.first_mismatch = self.first_mismatch or (gold, _difference(gold, system))
            return
        both = self._brackets(gold, kept), self._brackets(system, system_kept)
        for labels, brackets in zip(self._labels, both, strict=True):
            labels.update(label for label, _ in brackets)
        self.total.add(*both)
        self.unlabelled.add(*([words for _, words in each] for each in both))
        self.discontinuous.add(*([one for one in each if has_gap(one[1])] for each in both))
        self.sentences += 1
        self.exact += Counter(both[0]) == Counter(both[1])

    def summary(self) -> dict[str, float | None]:
        has_gaps = self.discontinuous.gold or self.discontinuous.system
        return {
            "sentences": self.sentences,
            "precision": self.total.precision,
            "recall": self.total.recall,
            "f1": self.total.f1,
            "disc_f1": self.discontinuous.f1 if has_gaps else None,
            "exact": percent(self.exact, self.sentences),
            "unlabelled_precision": self.unlabelled.precision,
            "unlabelled_recall": self.unlabelled.recall,
            "unlabelled_f1": self.unlabelled.f1,
            "matched_brackets": self.total.matched,
            "gold_brackets": self.total.gold,
            "system_brackets": self.total.system,
            "left_out": self.left_out,
        }

    def _kept_words(self, sentence: Sentence) -> list[int]:
        return [
            index
            for index, word in enumerate(sentence.words)
            if self.parameters.deleted_labels.isdisjoint((word.upos, word.xpos))
            and word.form not in self.parameters.deleted_words
        ]

    def _forms(self, sentence: Sentence, kept: list[int]) -> list[str]:
        forms = (without_spaces(sentence.words[index].form) for index in kept)
        return [self.parameters.equal_words.get(form, form) for form in forms]

    def _brackets(self, sentence: Sentence, kept: list[int]) -> list[Bracket]:
        parameters = self.parameters
        renumbered = {index: new for new, index in enumerate(kept)}
        found = []
        for label, indices in constituency_view(sentence).brackets():
            words = tuple(renumbered[index] for index in indices if index in renumbered)
            counts = words and (has_gap(words) or not parameters.discontinuous_only)
            if counts and label and label not in parameters.deleted_labels:
                label = parameters.equal_labels.get(label, label) if parameters.labelled else ""
                found.append((label, words))
        if parameters.counts_outer_bracket and source_of(sentence).has_outer_bracket and kept:
            found = [each for each in found if each != (ROOT_LABEL, tuple(range(len(kept))))]
            found.append(("", tuple(range(len(kept)))))
        return found


def _difference(gold: Sentence, system: Sentence | None) -> str:
    if system is None:
        return "the system skipped it"
    forms = ([word.form for word in each.words] for each in (gold, system))
    pairs = enumerate(itertools.zip_longest(*forms, fillvalue=""), 1)
    number, (expected, found) = next(it for it in pairs if it[1][0] != it[1][1])
    return f"word {number} is {expected!r}, but the system has {found!r}"
