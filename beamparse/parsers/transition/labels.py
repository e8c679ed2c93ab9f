"""The labels of a treebank, and which an arc may have given its tags (the paper's edge filter)."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from beamparse.linear.words import FIRST_TAG, OTHER_TAG, ROOT_TAG
from beamparse.trees.dependency import NO_HEAD, ROOT, DependencyTree
from beamparse.trees.words import Word

# Rarer tags share one entry, which keeps the filter small for positional tag sets.
_FILTERED_TAGS = 250
_OWN_COLUMNS = 80


class Labels(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    names: tuple[str, ...]
    """The labels, also those of a model's other treebanks. A label's number is its place here."""
    single_root: bool
    tags: tuple[str, ...]
    seen: tuple[tuple[int, int, int], ...]
    """The numbers of the head's tag, the dependent's tag and the label of each kind of arc."""

    @model_validator(mode="after")
    def _check_numbers(self) -> Self:
        """Check the numbers, since the kernels index rows by them."""
        labels = range(len(self.names))
        if (
            not labels
            or len(self.tags) > _FILTERED_TAGS
            or any(it[2] not in labels for it in self.seen)
        ):
            raise ValueError("its labels are out of range")
        return self

    @classmethod
    def learn(
        cls,
        sentences: Sequence[Sequence[Word]],
        trees: Sequence[DependencyTree],
        names: tuple[str, ...],
        earlier: "Labels | None" = None,
    ) -> Self:
        """Find which of these labels each pair of tags has, beside those that it had `earlier`."""
        found = _by_frequency([word.upos for words in sentences for word in words])
        tags = tuple(dict.fromkeys([*(earlier.tags if earlier else ()), *found]))[:_FILTERED_TAGS]
        label_numbers = {name: number for number, name in enumerate(names)}
        tag_numbers = {tag: number for number, tag in enumerate(tags, FIRST_TAG)}
        seen = set(earlier.seen if earlier else ())
        for words, tree in zip(sentences, trees, strict=True):
            tag_of = [ROOT_TAG, *(tag_numbers.get(word.upos, OTHER_TAG) for word in words)]
            for word, (head, label) in enumerate(zip(tree.heads, tree.labels, strict=True), 1):
                if head != NO_HEAD and label in label_numbers:
                    seen.add((tag_of[head], tag_of[word], label_numbers[label]))
        single_root = all(tree.heads.count(ROOT) <= 1 for tree in trees)
        single_root &= earlier is None or earlier.single_root
        return cls(names=names, single_root=single_root, tags=tags, seen=tuple(sorted(seen)))

    def with_pairs_of(self, other: "Labels") -> Self:
        """Let our labels also stand between the tags that they do in a larger treebank."""
        numbers = {tag: number for number, tag in enumerate(self.tags, FIRST_TAG)}
        ours = {number: numbers.get(tag) for number, tag in enumerate(other.tags, FIRST_TAG)}
        ours[ROOT_TAG], used = ROOT_TAG, {label for _, _, label in self.seen}
        lent = ((ours.get(head), ours.get(word), label) for head, word, label in other.seen)
        seen = {*self.seen, *(each for each in lent if None not in each and each[2] in used)}
        return self.model_copy(update={"seen": tuple(sorted(seen))})

    def used(self) -> list[str]:
        numbers = sorted({label for _, _, label in self.seen})
        return [self.names[number] for number in numbers] or list(self.names)

    def by_place(self, *, under_root: bool) -> list[str]:
        """List the labels seen under the root, or those under a word; all if there are none."""
        numbers = {label for head, _, label in self.seen if (head == ROOT_TAG) == under_root}
        return [self.names[number] for number in sorted(numbers)] or list(self.names)

    def filter(self, *, by_tags: bool) -> tuple[NDArray[np.intc], list[list[int]]]:
        """Return a table, by head tag and dependent tag, of indices into lists of allowed labels.

        An unseen pair gets the labels of its dependent's tag, or else all of them. The root's
        labels are always kept apart from the others, so that `root` labels no other arc.
        """
        size = FIRST_TAG + len(self.tags)
        by_pair: dict[tuple[int, int], set[int]] = {}
        by_dependent: dict[tuple[bool, int], set[int]] = {}
        by_place: dict[bool, set[int]] = {}
        for head, dependent, label in self.seen:
            by_place.setdefault(head == ROOT_TAG, set()).add(label)
            if by_tags:
                by_pair.setdefault((head, dependent), set()).add(label)
                by_dependent.setdefault((head == ROOT_TAG, dependent), set()).add(label)
        lists: dict[frozenset[int], int] = {}
        table = np.empty((size, size), np.intc)
        for head, dependent in np.ndindex(size, size):
            labels = (
                by_pair.get((head, dependent))
                or by_dependent.get((head == ROOT_TAG, dependent))
                or by_place.get(head == ROOT_TAG)
                or range(len(self.names))
            )
            table[head, dependent] = lists.setdefault(frozenset(labels), len(lists))
        return table, [sorted(labels) for labels in lists]


def columns_of(
    found: Sequence[Sequence[str]], earlier: Sequence[Sequence[str]]
) -> list[tuple[str, ...]]:
    """Give the labels of each treebank columns of weights, after the `earlier` ones that it has.

    A label has the same new column in all treebanks. Where there are many, those that no treebank
    has together share one, which keeps rows short. A treebank names a column that it does not use
    after any label of it.
    """
    users: dict[str, set[int]] = {}
    for number, (own, old) in enumerate(zip(found, earlier, strict=True)):
        for label in own:
            if label not in old:
                users.setdefault(label, set()).add(number)
    columns: list[dict[int, str]] = []
    may_share = len(users) > _OWN_COLUMNS and len(found) > 1
    for label in sorted(users, key=lambda it: -len(users[it])) if may_share else users:
        # The last columns have the rarest labels, whose shared weights matter least.
        free = (it for it in reversed(columns) if may_share and users[label].isdisjoint(it))
        if (column := next(free, None)) is None:
            columns.append(column := {})
        column |= dict.fromkeys(users[label], label)
    names = []
    for number, old in enumerate(earlier):
        new = (column.get(number) or next(iter(column.values())) for column in columns)
        names.append((*old, *(f"{label} again" if label in old else label for label in new)))
    return names


def _by_frequency(names: list[str]) -> tuple[str, ...]:
    return tuple(name for name, _ in Counter(names).most_common())
