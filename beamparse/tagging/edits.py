"""Edit scripts, which give a lemma or the words of a multiword token, and choosing among them."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel

from beamparse.core.storage import Contents
from beamparse.core.training import Membership
from beamparse.linear.labeller import Example, Factors, Hyperparameters, Labeller, Task, choices_of
from beamparse.tagging.affixes import Rules, context, recased, replaced
from beamparse.trees.words import Word, shared_start

Case = Literal["keep", "lower", "capitalise"]

_CASES: tuple[Case, ...] = ("keep", "lower", "capitalise")
# A stem away from the start must be this much longer to be believed, as in `gemacht`, `machen`.
_INNER_STEM_LEAD = 3
_LONGEST_COMPARED = 60
# Words are independent, but learning from a few at a time saves most of the calls.
_WORDS_PER_EXAMPLE = 4
_WORDS_PER_CALL = 256
# A rule seen with fewer forms than this fits only a form that ends as one of those did.
_FORMS_OF_A_GENERAL_RULE = 4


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
        edits = (cls(case, *_affixes(recased(source, case), str(target))) for case in _CASES)
        return min(edits, key=lambda edit: len(edit.old_start + edit.old_end))

    def apply(self, source: str) -> str | None:
        """Apply the script. Return None if it does not fit, or would leave nothing."""
        return replaced(recased(source, self.case), *self[1:])


def _around_longest_word(source: str, target: str) -> Edit:
    """Return the script that keeps the longest of several words, and replaces all around it."""
    stem = max(reversed(target.split(" ")), key=len)
    old, new, size = SequenceMatcher(None, source, stem, autojunk=False).find_longest_match()
    new += target.rindex(stem)
    return Edit("keep", source[:old], target[:new], source[old + size :], target[new + size :])


def _scripts(targets: Mapping[Word, str]) -> dict[Word, Edit]:
    """Where clitics stand before a word, as in Hebrew, far fewer scripts do if they keep that."""
    usual = {word: Edit.between(word.form, it) for word, it in targets.items()}
    parted = {word: it for word, it in targets.items() if " " in it and " " not in word.form}
    others = {word: _around_longest_word(word.form, it) for word, it in parted.items()}
    is_better = 2 * len({*others.values()}) < len({usual[word] for word in parted})
    return usual | others if is_better else usual


def _affixes(source: str, target: str) -> tuple[str, str, str, str]:
    old, new, size = 0, 0, shared_start(source, target)
    if size + _INNER_STEM_LEAD <= min(len(source), len(target)) <= _LONGEST_COMPARED:
        inner = SequenceMatcher(None, source, target, autojunk=False).find_longest_match()
        if inner.size >= size + _INNER_STEM_LEAD and " " not in target:
            old, new, size = inner
    return source[:old], target[:new], source[old + size :], target[new + size :]


Prior = Callable[[Word, Iterable[str]], list[float]]
"""Scores each result that a word may have, by what the classifier does not see."""


class EditTask(NamedTuple):
    """What one treebank teaches: words, each with the text that it is to be turned into."""

    cases: Iterable[tuple[Word, str]]
    prior: Prior | None = None
    membership: Membership = Membership()
    initial: "EditClassifier | None" = None
    lent: Mapping[Word, Edit] = {}
    """The scripts of other treebanks' words. They add rules, whose weights those teach."""


def _learn_rules(wanted: Mapping[Word, Edit], earlier: Rules | None) -> Rules:
    """The `earlier` rules keep their numbers, and still fit whichever forms they did."""
    old = earlier or Rules([Edit()], {})
    by_frequency = (edit for edit, _ in Counter(wanted.values()).most_common())
    edits = list(dict.fromkeys([*old.edits, *by_frequency]))
    if old.contexts is None:
        return Rules(edits, None)
    forms = defaultdict(set)
    for word, edit in wanted.items():
        forms[edit].add(word.form.lower())
    contexts = {}
    for number, edit in enumerate(edits):
        was_general = number < len(old.edits) and number not in old.contexts
        if len(forms[edit]) < _FORMS_OF_A_GENERAL_RULE and not was_general and any(edit[1:]):
            found = {context(len(edit.old_start), len(edit.old_end), it) for it in forms[edit]}
            contexts[number] = sorted({*found, *old.contexts.get(number, ())})
    return Rules(edits, contexts)


def _factors(rules: Rules) -> Factors:
    return [(edit.case, edit[1:]) for edit in rules.edits]


def _examples(wanted: Mapping[Word, Edit], rules: Rules) -> list[Example[Word]]:
    words, numbers = list(wanted), {edit: number for number, edit in enumerate(rules.edits)}
    starts = range(0, len(words), _WORDS_PER_EXAMPLE)
    return [
        Example(
            group,
            [choices_of(rules.fitting(word.form)) for word in group],
            [numbers[wanted[word]] for word in group],
        )
        for group in (words[start : start + _WORDS_PER_EXAMPLE] for start in starts)
    ]


class EditClassifier:
    def __init__(
        self,
        rules: Rules,
        labeller: Labeller[Word],
        exceptions: dict[Word, str],
        prior: Prior | None,
    ) -> None:
        """`exceptions` are the training words that the weights get wrong."""
        self.rules, self.labeller, self.exceptions = rules, labeller, exceptions
        self._prior = prior

    @classmethod
    def train(cls, tasks: Sequence[EditTask], settings: Hyperparameters, seed: int) -> list[Self]:
        """Train a classifier for each task. Each distinct word counts once, as new ones do."""
        targets, rules, labelling = list[dict[Word, str]](), [], []
        for cases, _, membership, old, lent in tasks:
            targets.append({})
            for (word, target), _ in Counter(cases).most_common():
                targets[-1].setdefault(word, target)
            wanted = _scripts(targets[-1])
            rules.append(_learn_rules({**lent, **wanted}, old.rules if old else None))
            initial = (old.labeller, _factors(old.rules)) if old else None
            examples = _examples(wanted, rules[-1])
            labelling.append(Task(_factors(rules[-1]), examples, membership, None, initial))
        trained, labellers = [], Labeller.train(Word, settings, labelling, seed)
        for task, own, own_rules, labeller in zip(tasks, targets, rules, labellers, strict=True):
            own = (task.initial.exceptions if task.initial else {}) | own
            results = cls(own_rules, labeller, {}, task.prior).rewrite(list(own))
            wrong = {
                word: own[word] for word, it in zip(own, results, strict=True) if it != own[word]
            }
            trained.append(cls(own_rules, labeller, wrong, task.prior))
        return trained

    @classmethod
    def restore(cls, contents: Contents, prior: Prior | None = None) -> Self:
        saved = _Saved.model_validate(contents.manifest)
        labeller = Labeller.restore(Word, contents.part("labeller"), len(saved.edits))
        return cls(Rules(saved.edits, saved.contexts), labeller, dict(saved.exceptions), prior)

    def contents(self) -> Contents:
        rules, exceptions = self.rules, list(self.exceptions.items())
        own = {"edits": rules.edits, "exceptions": exceptions, "contexts": rules.contexts}
        return Contents(own, {}).with_part("labeller", self.labeller.contents())

    def rewrite(self, words: Sequence[Word]) -> list[str]:
        parts = (words[at : at + _WORDS_PER_CALL] for at in range(0, len(words), _WORDS_PER_CALL))
        return [result for part in parts for result in self._rewrite(part)]

    def _rewrite(self, words: Sequence[Word]) -> list[str]:
        found, doubtful = [], {}
        for place, word in enumerate(words):
            result = self.exceptions.get(word)
            if result is None:
                results = self.rules.fitting(word.form)
                result, *others = set(results.values())
                if others:
                    doubtful[place] = results
            found.append(result)
        if not doubtful:
            return found
        priors = np.zeros((len(doubtful), len(self.rules.edits)), np.float32)
        if self._prior:
            rows = np.repeat(range(len(doubtful)), list(map(len, doubtful.values())))
            scores = (self._prior(words[place], it.values()) for place, it in doubtful.items())
            priors[rows, list(itertools.chain(*doubtful.values()))] = list(itertools.chain(*scores))
        asked, choices = [words[it] for it in doubtful], list(map(choices_of, doubtful.values()))
        chosen = self.labeller.label(asked, choices, priors, range(len(asked) + 1))
        for (place, results), number in zip(doubtful.items(), chosen, strict=True):
            found[place] = results[number]
        return found


class _Saved(BaseModel):
    edits: list[Edit]
    exceptions: list[tuple[Word, str]]
    contexts: dict[int, list[str]] | None
