"""Binarising rules (sections 3.1 and 5.2), with markovisation (section 5.3.1)."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from beamparse.parsers.plcfrs.grammar import INTERMEDIATE, Pattern, Rule, with_fan_out

Binarisation = Literal["deterministic", "left-to-right", "head-driven", "km", "optimal"]

Namer = Callable[[int], str]
"""Gives the context of the new symbol that covers a rule's children from the given one on."""


def reduction(pattern: Pattern, child: int) -> Pattern:
    """Remove one child from a pattern, and cut it wherever that child stood (Definition 5)."""
    return tuple(
        tuple(run)
        for component in pattern
        for is_child, run in itertools.groupby(component, lambda each: each == child)
        if not is_child
    )


def binarise(rule: Rule, context: Namer, stem: str | None = None) -> Iterator[Rule]:
    """Split off the first child of a rule until two are left (Figure 7)."""
    lhs, pattern = rule.lhs, rule.pattern
    for child in range(len(rule.rhs) - 2):
        rest = reduction(pattern, child)
        name = with_fan_out(f"{stem or rule.lhs}{INTERMEDIATE}{context(child + 1)}>", len(rest))
        yield Rule(lhs, (rule.rhs[child], name), _against_rest(pattern, child)).in_yield_order()
        lhs, pattern = name, rest
    done = max(len(rule.rhs) - 2, 0)
    last = tuple(tuple(child - done for child in component) for component in pattern)
    yield Rule(lhs, rule.rhs[done:], last).in_yield_order()


def _against_rest(pattern: Pattern, child: int) -> Pattern:
    """Return the pattern of a binary rule over one child, as 0, and all the others, as 1."""
    return tuple(
        tuple(
            side
            for is_child, run in itertools.groupby(component, lambda each: each == child)
            for side in ([0] * len(list(run)) if is_child else [1])
        )
        for component in pattern
    )


def child_order(binarisation: Binarisation, rule: Rule, head: int) -> Sequence[int]:
    """Return the order in which children are split off. The last ones are joined first."""
    left, right = range(head), range(len(rule.rhs) - 1, head, -1)
    if binarisation == "head-driven":
        return [*right, *left, head]
    if binarisation == "km":
        return [*left, *right, head]
    return optimal_order(rule) if binarisation == "optimal" else range(len(rule.rhs))


def optimal_order(rule: Rule) -> list[int]:
    """Order children greedily by the least fan-out, then the fewest variables (Figure 9)."""
    pattern, remaining, order = rule.pattern, list(range(len(rule.rhs))), []

    def cost(child: int) -> tuple[int, int]:
        fan_outs = len(reduction(pattern, child)), rule.fan_out(child)
        return max(fan_outs), sum(fan_outs)

    while len(remaining) > 2:
        order.append(min(remaining, key=cost))
        remaining.remove(order[-1])
        pattern = reduction(pattern, order[-1])
    return order + remaining
