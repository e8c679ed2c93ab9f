"""Labelled dependency trees. Words count from 1, and 0 is the artificial root."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.trees.words import EMPTY

ROOT = 0
NO_HEAD = -1
ROOT_RELATION = "root"


class Fault(NamedTuple):
    word: int
    cause: str


@dataclass(frozen=True, slots=True)
class DependencyTree:
    """`heads[i]` and `labels[i]` belong to word `i + 1`; a head of -1 is not annotated yet."""

    heads: tuple[int, ...]
    labels: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "heads", tuple(self.heads))
        object.__setattr__(self, "labels", tuple(self.labels))
        if len(self.heads) != len(self.labels):
            raise InputError(f"a tree has {len(self.heads)} heads but {len(self.labels)} labels")

    def __len__(self) -> int:
        return len(self.heads)


def relation_of(label: str) -> str:
    """Return a label without its subtype."""
    return label.partition(":")[0]


def find_fault(tree: DependencyTree, *, partial: bool = False) -> Fault | None:
    """Say why the arcs are not a tree, or with `partial` not part of one; None if they are."""
    heads = (ROOT, *tree.heads)
    for word, head in enumerate(tree.heads, 1):
        if head == NO_HEAD and not partial:
            return Fault(word, f"word {word} has no head")
        if not NO_HEAD <= head <= len(tree):
            return Fault(word, f"head {head} is out of range: the last word is {len(tree)}")
    reached_from = [0] * len(heads)
    for start in range(1, len(heads)):
        word = start
        while word > ROOT and not reached_from[word]:
            reached_from[word] = start
            word = heads[word]
        if word > ROOT and reached_from[word] == start:
            return Fault(word, f"word {word} is on a cycle of heads")
    return None


def dependents(tree: DependencyTree) -> list[list[int]]:
    """List the dependents of the root and of each word, in sentence order."""
    children: list[list[int]] = [[] for _ in range(len(tree) + 1)]
    for word, head in enumerate(tree.heads, 1):
        children[head].append(word)
    return children


def projective_order(tree: DependencyTree) -> list[int]:
    """Rank the root and each word by the in-order traversal of the tree (Nivre 2009)."""
    children = dependents(tree)
    ranks = [0] * len(children)
    rank = 0
    agenda = [(ROOT, False)]
    while agenda:
        word, expanded = agenda.pop()
        if expanded:
            ranks[word] = rank
            rank += 1
        else:
            family = sorted([word, *children[word]], reverse=True)
            agenda.extend((member, member == word) for member in family)
    return ranks


def non_projective_arcs(tree: DependencyTree) -> list[bool]:
    """Tell for each word whether its arc passes over a word that its head does not dominate."""
    ranks = projective_order(tree)
    # A subtree is one stretch of the projective order, so its ends decide dominance.
    first, last = ranks.copy(), ranks.copy()
    children = dependents(tree)
    top_down = [ROOT]
    for word in top_down:
        top_down.extend(children[word])
    for word in reversed(top_down[1:]):
        head = tree.heads[word - 1]
        first[head] = min(first[head], first[word])
        last[head] = max(last[head], last[word])
    return [
        any(
            not first[head] <= rank <= last[head]
            for rank in ranks[min(word, head) + 1 : max(word, head)]
        )
        for word, head in enumerate(tree.heads, 1)
    ]


def known_labels(trees: Iterable[DependencyTree | None]) -> list[str]:
    """List the labels, commonest first. A blank is a label only if the treebank has no other."""
    counts = Counter(label for tree in trees if tree for label in tree.labels if label != EMPTY)
    return [label for label, _ in counts.most_common()] or [EMPTY]


def are_among(trees: Iterable[DependencyTree], known: Collection[str]) -> bool:
    """Tell whether most arcs have one of these labels, and so seem to follow the same scheme."""
    counts = Counter(label for tree in trees for label in tree.labels if label != EMPTY)
    return 2 * sum(counts[label] for label in known) >= counts.total()
