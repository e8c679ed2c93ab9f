"""Edit scripts, which give a lemma or the words of a multiword token, and choosing among them."""

import itertools
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel

from beamparse.core.storage import Contents
from beamparse.linear.labeller import Example, Hyperparameters, Labeller, choices_of
from beamparse.trees.words import Word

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


# Words are independent, but learning from a few at a time saves most of the calls.
_WORDS_PER_EXAMPLE = 4
_WORDS_PER_CALL = 256
# A rule seen with fewer forms than this fits only a form that ends as one of those did.
_FORMS_OF_A_GENERAL_RULE = 4
_LETTERS_OF_CONTEXT = 2

Prior = Callable[[Word, str], float]
"""Scores a word's result by what the classifier does not see."""


class _Rules:
    def __init__(self, edits: Sequence[Edit], contexts: Mapping[int, list[str]] | None) -> None:
        """`contexts` lists, for rare rules, the last letters of the stems that they were seen with.

        Without them, every rule fits wherever it can be applied.
        """
        self.edits, self.contexts = edits, contexts
        # Few rules fit a form. So that few are tried, they are indexed by their ending, and then by
        # the first letter that they replace, or else by each of their contexts.
        self._by_ending: dict[str, dict[str | None, list[int]]] = {}
        for number, edit in enumerate(edits):
            own = self._by_ending.setdefault(edit.old_end.lower(), {})
            keys = [_initial(edit.old_start)] if edit.old_start else (contexts or {}).get(number)
            for key in keys or (None,):
                own.setdefault(key, []).append(number)
        self._longest = max(map(len, self._by_ending))

    @classmethod
    def learn(cls, wanted: Mapping[Word, Edit]) -> Self:
        by_frequency = (edit for edit, _ in Counter(wanted.values()).most_common())
        edits = list(dict.fromkeys([Edit(), *by_frequency]))
        forms = defaultdict(set)
        for word, edit in wanted.items():
            forms[edit].add(word.form.lower())
        contexts = {
            number: sorted({_context(edit.old_start, edit.old_end, form) for form in forms[edit]})
            for number, edit in enumerate(edits)
            if len(forms[edit]) < _FORMS_OF_A_GENERAL_RULE and any(edit[1:])
        }
        return cls(edits, contexts)

    def fitting(self, form: str) -> dict[int, str]:
        """Return the result of each rule that fits the form, by the rule's number."""
        lowered, initial, results = form.lower(), _initial(form), {}
        for size in range(min(len(lowered), self._longest) + 1):
            ending = lowered[len(lowered) - size :]
            if own := self._by_ending.get(ending):
                rare = own.get(_context("", ending, lowered), ())
                for number in sorted([*own.get(None, ()), *own.get(initial, ()), *rare]):
                    _, old_start, new_start, old_end, new_end = edit = self.edits[number]
                    is_change = old_start or new_start or old_end or new_end
                    if not is_change or self._allows(number, lowered):
                        result = edit.apply(form)
                        if result or not (old_start or old_end):
                            results[number] = result or form
        return results or {0: form}

    def _allows(self, number: int, lowered: str) -> bool:
        edit = self.edits[number]
        if self.contexts is None:
            return True
        if number in self.contexts:
            return _context(edit.old_start, edit.old_end, lowered) in self.contexts[number]
        return bool(edit.old_end) or lowered[-1].isalpha()


def _initial(text: str) -> str:
    """Return a key for the first letter, in whichever case. No context holds its tab."""
    return "\t" + text[:1].casefold()[:1]


def _context(old_start: str, old_end: str, form: str) -> str:
    """Return what a rare rule must find before the ending that it replaces."""
    stem = form[len(old_start) : len(form) - len(old_end)]
    size = _LETTERS_OF_CONTEXT - len(old_end) + 1
    return stem[-size:] if size > 0 else "any" if stem else ""


class EditClassifier:
    def __init__(
        self,
        rules: _Rules,
        labeller: Labeller[Word],
        exceptions: dict[Word, str],
        prior: Prior | None,
    ) -> None:
        """`exceptions` are the training words that the weights get wrong."""
        self._rules, self._labeller, self._exceptions = rules, labeller, exceptions
        self._prior = prior

    @classmethod
    def train(
        cls,
        cases: Iterable[tuple[Word, str]],
        settings: Hyperparameters,
        seed: int,
        prior: Prior | None = None,
    ) -> Self:
        """Learn from words and their targets. Each distinct word counts once, as new ones do."""
        targets: dict[Word, str] = {}
        for (word, target), _ in Counter(cases).most_common():
            targets.setdefault(word, target)
        wanted = {word: Edit.between(word.form, target) for word, target in targets.items()}
        rules = _Rules.learn(wanted)
        numbers = {edit: number for number, edit in enumerate(rules.edits)}
        words = list(wanted)
        groups = (
            words[at : at + _WORDS_PER_EXAMPLE] for at in range(0, len(words), _WORDS_PER_EXAMPLE)
        )
        examples = [
            Example(
                group,
                [choices_of(rules.fitting(word.form)) for word in group],
                [numbers[wanted[word]] for word in group],
            )
            for group in groups
        ]
        factors = [(edit.case, edit[1:]) for edit in rules.edits]
        labeller = Labeller.train(Word, settings, factors, examples, seed)
        found = zip(words, cls(rules, labeller, {}, prior).rewrite(words), strict=True)
        wrong = {word: targets[word] for word, result in found if result != targets[word]}
        return cls(rules, labeller, wrong, prior)

    @classmethod
    def restore(cls, contents: Contents, prior: Prior | None = None) -> Self:
        saved = _Saved.model_validate(contents.manifest)
        labeller = Labeller.restore(Word, contents.part("labeller"), len(saved.edits))
        return cls(_Rules(saved.edits, saved.contexts), labeller, dict(saved.exceptions), prior)

    def contents(self) -> Contents:
        rules, exceptions = self._rules, list(self._exceptions.items())
        own = {"edits": rules.edits, "exceptions": exceptions, "contexts": rules.contexts}
        return Contents(own, {}).with_part("labeller", self._labeller.contents())

    def rewrite(self, words: Sequence[Word]) -> list[str]:
        parts = (words[at : at + _WORDS_PER_CALL] for at in range(0, len(words), _WORDS_PER_CALL))
        return [result for part in parts for result in self._rewrite(part)]

    def _rewrite(self, words: Sequence[Word]) -> list[str]:
        found, doubtful = [], {}
        for place, word in enumerate(words):
            result = self._exceptions.get(word)
            if result is None:
                results = self._rules.fitting(word.form)
                result, *others = set(results.values())
                if others:
                    doubtful[place] = results
            found.append(result)
        if not doubtful:
            return found
        priors = np.zeros((len(doubtful), len(self._rules.edits)), np.float32)
        for row, (place, results) in enumerate(doubtful.items()):
            for number, result in results.items():
                if self._prior and (prior := self._prior(words[place], result)):
                    priors[row, number] = prior
        asked, choices = [words[it] for it in doubtful], list(map(choices_of, doubtful.values()))
        chosen = self._labeller.label(asked, choices, priors, range(len(asked) + 1))
        for (place, results), number in zip(doubtful.items(), chosen, strict=True):
            found[place] = results[number]
        return found


class _Saved(BaseModel):
    edits: list[Edit]
    exceptions: list[tuple[Word, str]]
    contexts: dict[int, list[str]] | None
