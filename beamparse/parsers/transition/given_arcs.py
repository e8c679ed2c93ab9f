"""Completing a partial tree: its arcs steer the search, and are then made sure of."""

import numpy as np

from beamparse.parsers.transition.labels import Labels
from beamparse.trees.batch import ArcScores
from beamparse.trees.dependency import NO_HEAD, ROOT, DependencyTree, find_fault
from beamparse.trees.words import EMPTY

# Far more than a model's opinion of one arc, and small enough to leave floats their precision.
_GIVEN_ARC_SCORE = 200


def constraints(
    given: DependencyTree, arc_scores: ArcScores | None, labels: tuple[str, ...]
) -> ArcScores:
    """Return arc scores under which no tree without the given arcs can win."""
    if arc_scores is None:
        shape = len(given), 1
        arc_scores = ArcScores(
            np.zeros(shape, np.intc), np.zeros((*shape, len(labels)), np.float32), labels
        )
    heads, scores = arc_scores.heads.copy(), arc_scores.scores.copy()
    for word, (head, label) in enumerate(zip(given.heads, given.labels, strict=True)):
        if head != NO_HEAD:
            heads[word], scores[word] = head, _GIVEN_ARC_SCORE
            if label in labels:
                scores[word, :, labels.index(label)] += _GIVEN_ARC_SCORE / 4
    return ArcScores(heads, scores, labels)


def overlaid(found: DependencyTree, given: DependencyTree, labels: Labels) -> DependencyTree:
    """Return `found` with every given arc put in, since the beam may have missed some."""
    heads = [
        ours if theirs == NO_HEAD else theirs
        for ours, theirs in zip(found.heads, given.heads, strict=True)
    ]
    is_free = [head == NO_HEAD for head in given.heads]
    while fault := find_fault(DependencyTree(tuple(heads), found.labels)):
        # The given arcs have no cycle, so this one has a free word.
        word = fault.word
        while not is_free[word - 1]:
            word = heads[word - 1]
        heads[word - 1] = ROOT
    if labels.single_root:
        roots = [word for word, head in enumerate(heads) if head == ROOT]
        main = min(roots, key=lambda word: (is_free[word], found.heads[word] != ROOT))
        for word in roots:
            if is_free[word] and word != main:
                heads[word] = main + 1

    root_labels = labels.by_place(under_root=True)

    def label_of(word: int) -> str:
        suits = not is_free[word] or (heads[word] == ROOT) == (given.labels[word] in root_labels)
        if suits and given.labels[word] != EMPTY:
            return given.labels[word]
        if (heads[word] == ROOT) == (found.heads[word] == ROOT):
            return found.labels[word]
        return labels.by_place(under_root=heads[word] == ROOT)[0]

    return DependencyTree(tuple(heads), tuple(map(label_of, range(len(heads)))))
