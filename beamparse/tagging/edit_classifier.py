"""Choosing an edit script for a word, to find its lemma or to part a multiword token."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Self

from pydantic import TypeAdapter

from beamparse.core.storage import Contents
from beamparse.linear.labeller import Choices, Example, Hyperparameters, Labeller, choices_of
from beamparse.tagging.edits import Edit
from beamparse.trees.words import Word

_CACHED_WORDS = 1 << 15
# Words are independent, but learning from a few at a time saves most of the calls.
_WORDS_PER_EXAMPLE = 4


class _Rules:
    def __init__(self, edits: Sequence[Edit]) -> None:
        self.edits = edits
        self._by_ending = defaultdict(list)
        for number, edit in enumerate(edits):
            self._by_ending[edit.old_end.lower()].append(number)
        self._longest = max(map(len, self._by_ending))

    def fitting(self, form: str) -> Choices:
        lowered = form.lower()
        sizes = range(min(len(lowered), self._longest) + 1)
        endings = (lowered[len(lowered) - size :] for size in sizes)
        numbers = (number for ending in endings for number in self._by_ending.get(ending, ()))
        fitting = [number for number in numbers if self._fits(self.edits[number], form)]
        return choices_of(fitting or [0])

    @staticmethod
    def _fits(edit: Edit, form: str) -> bool:
        return not (edit.old_start or edit.old_end) or edit.apply(form) is not None


class EditClassifier:
    def __init__(
        self, rules: _Rules, labeller: Labeller[Word], exceptions: dict[Word, str]
    ) -> None:
        """`exceptions` are the training words that the weights get wrong."""
        self._rules, self._labeller, self._exceptions = rules, labeller, exceptions
        self.rewrite = lru_cache(_CACHED_WORDS)(self._rewrite)

    @classmethod
    def train(cls, cases: Iterable[tuple[Word, str]], settings: Hyperparameters, seed: int) -> Self:
        """Learn from words and their targets. Each distinct word counts once, as new ones do."""
        targets: dict[Word, str] = {}
        for (word, target), _ in Counter(cases).most_common():
            targets.setdefault(word, target)
        wanted = {word: Edit.between(word.form, target) for word, target in targets.items()}
        by_frequency = (edit for edit, _ in Counter(wanted.values()).most_common())
        rules = _Rules(list(dict.fromkeys([Edit(), *by_frequency])))
        numbers = {edit: number for number, edit in enumerate(rules.edits)}
        words = list(wanted)
        groups = (
            words[at : at + _WORDS_PER_EXAMPLE] for at in range(0, len(words), _WORDS_PER_EXAMPLE)
        )
        examples = [
            Example(
                group,
                [rules.fitting(word.form) for word in group],
                [numbers[wanted[word]] for word in group],
            )
            for group in groups
        ]
        parts = [(edit.case, edit[1:]) for edit in rules.edits]
        labeller = Labeller.train(Word, settings, parts, examples, seed)
        learned = cls(rules, labeller, {})
        wrong = {
            word: target for word, target in targets.items() if learned.rewrite(word) != target
        }
        return cls(rules, labeller, wrong)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        edits = TypeAdapter(list[Edit]).validate_python(contents.manifest["edits"])
        exceptions = TypeAdapter(list[tuple[Word, str]]).validate_python(
            contents.manifest["exceptions"]
        )
        labeller = Labeller.restore(Word, contents.part("labeller"), len(edits))
        return cls(_Rules(edits), labeller, dict(exceptions))

    def contents(self) -> Contents:
        own = Contents(
            {"edits": self._rules.edits, "exceptions": list(self._exceptions.items())}, {}
        )
        return own.with_part("labeller", self._labeller.contents())

    def _rewrite(self, word: Word) -> str:
        if word in self._exceptions:
            return self._exceptions[word]
        [number] = self._labeller.label([word], [self._rules.fitting(word.form)])
        return self._rules.edits[number].apply(word.form) or word.form
