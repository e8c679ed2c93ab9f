"""The best tree under arc scores alone (Chu & Liu 1965; Edmonds 1967)."""

import numpy as np
from numpy.typing import NDArray

_ROOT_PENALTY = 1e6


def best_heads(arcs: NDArray[np.floating], *, single_root: bool) -> list[int]:
    """`arcs[word, head]`, where words count from 0, and heads from the root at 0."""
    size = len(arcs) + 1
    scores = np.vstack([np.full(size, -np.inf), arcs])
    np.fill_diagonal(scores, -np.inf)
    heads = scores.argmax(1)
    if _cycle(heads) or (single_root and (heads[1:] == 0).sum() > 1):
        # Every tree needs one arc from the root, and at this price takes no second.
        scores[:, 0] -= _ROOT_PENALTY if single_root else 0
        heads = _contracted(scores)
    return list(map(int, heads[1:]))


def _contracted(scores: NDArray[np.float64]) -> NDArray[np.intp]:
    """Shrink cycles to single nodes until none is left, then open them again in turn."""
    steps = []
    while (cycle := np.array(_cycle(heads := scores.argmax(1)))).size:
        rest = np.setdiff1d(np.arange(len(scores)), cycle)
        entering = scores[np.ix_(cycle, rest)] - scores[cycle, heads[cycle]][:, None]
        leaving = scores[np.ix_(rest, cycle)]
        steps.append((heads, cycle, rest, entering.argmax(0), leaving.argmax(1)))
        scores = np.block(
            [
                [scores[np.ix_(rest, rest)], leaving.max(1)[:, None]],
                [entering.max(0)[None, :], np.full((1, 1), -np.inf)],
            ]
        )
    for outer, members, rest, entries, exits in reversed(steps):
        from_cycle = heads[:-1] == len(rest)
        outer[rest] = np.where(from_cycle, members[exits], np.append(rest, 0)[heads[:-1]])
        outer[members[entries[heads[-1]]]] = rest[heads[-1]]
        heads = outer
    return np.asarray(heads)


def _cycle(heads: NDArray[np.intp]) -> list[int]:
    reached_from = [0] * len(heads)
    for start in range(1, len(heads)):
        path, node = [], start
        while node and not reached_from[node]:
            reached_from[node] = start
            path.append(node)
            node = int(heads[node])
        if node and reached_from[node] == start:
            return path[path.index(node) :]
    return []
