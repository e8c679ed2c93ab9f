"""Lazy oracles: the moves that derive a tree, with each swap put off as long as it can be.

Both follow Nivre, Kuhlmann & Hall 2009: words out of projective order are swapped only once
their maximal projective components have been built.
"""

from collections.abc import Iterator

from beamparse.parsers.transition.state import MoveKind
from beamparse.trees.dependency import ROOT, DependencyTree, dependents, projective_order

Step = tuple[MoveKind, int]
"""A move, and the word that it gives a head to: 0 if it makes no arc."""


class _Goal:
    """A tree, and how much of it a derivation still has to build."""

    def __init__(self, tree: DependencyTree) -> None:
        self.head = (-1, *tree.heads)
        self.missing = [len(each) for each in dependents(tree)]
        self.rank = projective_order(tree)
        self.component = _maximal_projective_components(self.head, self.missing.copy())

    def completes(self, head: int, word: int) -> bool:
        """Tell whether `word` has all its dependents, and belongs under `head`."""
        return self.head[word] == head and not self.missing[word]

    def attach(self, kind: MoveKind, word: int) -> Step:
        self.missing[self.head[word]] -= 1
        return kind, word

    def inverted(self, earlier: int, later: int) -> bool:
        return self.rank[earlier] > self.rank[later]

    def is_due(self, earlier: int, later: int, upcoming: list[int]) -> bool:
        """Tell whether to swap now, which waits until the later word's component is complete."""
        return self.inverted(earlier, later) and not (
            upcoming and self.component[upcoming[0]] == self.component[later]
        )


def _maximal_projective_components(head: tuple[int, ...], missing: list[int]) -> list[int]:
    """Give each word the root of the subtree that bottom-up parsing with no swap puts it in."""
    attached: list[int] = []
    stack = [ROOT]
    for word in range(1, len(head)):
        stack.append(word)
        while len(stack) > 1:
            if head[stack[-2]] == stack[-1] and not missing[stack[-2]]:
                attached.append(stack.pop(-2))
            elif head[stack[-1]] == stack[-2] and not missing[stack[-1]]:
                attached.append(stack.pop())
            else:
                break
            missing[stack[-1]] -= 1
    component = list(range(len(head)))
    for word in reversed(attached):
        component[word] = component[head[word]]
    return component


def arc_standard_oracle(tree: DependencyTree) -> Iterator[Step]:
    goal = _Goal(tree)
    stack, buffer = [ROOT], list(range(len(tree), 0, -1))  # The buffer's front is its end.
    while buffer:
        top, front = stack[-1], buffer[-1]
        if goal.completes(front, top):
            yield goal.attach(MoveKind.LEFT_ARC, stack.pop())
        elif goal.completes(top, front):
            yield goal.attach(MoveKind.RIGHT_ARC, buffer.pop())
            if top != ROOT:
                buffer.append(stack.pop())
        elif goal.is_due(top, front, buffer[-2:-1]):
            buffer.insert(-1, stack.pop())
            yield MoveKind.SWAP, 0
        else:
            stack.append(buffer.pop())
            yield MoveKind.SHIFT, 0


def arc_eager_oracle(tree: DependencyTree) -> Iterator[Step]:
    goal = _Goal(tree)
    stack, buffer = [ROOT], list(range(len(tree), 0, -1))
    placed = {ROOT}  # Words that have their head, and so can no longer swap.

    def must_move_again(word: int) -> bool:
        return goal.component[word] == word and (
            any(goal.inverted(other, word) for other in stack)
            or any(goal.inverted(word, other) and goal.component[other] != word for other in buffer)
        )

    while buffer or len(stack) > 1:
        top = stack[-1]
        if top != ROOT and top in placed and not goal.missing[top]:
            stack.pop()
            yield MoveKind.REDUCE, 0
        elif (
            placed.isdisjoint(stack[-2:])
            and stack[-2] < top
            and goal.is_due(stack[-2], top, buffer[-1:])
        ):
            buffer += stack.pop(-2), stack.pop()
            yield MoveKind.SWAP, 0
        elif top not in placed and goal.completes(buffer[-1], top):
            yield goal.attach(MoveKind.LEFT_ARC, stack.pop())
        elif goal.head[buffer[-1]] == top and not must_move_again(buffer[-1]):
            stack.append(buffer.pop())
            placed.add(stack[-1])
            yield goal.attach(MoveKind.RIGHT_ARC, stack[-1])
        else:
            stack.append(buffer.pop())
            yield MoveKind.SHIFT, 0
