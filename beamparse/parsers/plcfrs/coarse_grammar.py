"""A context-free grammar that approximates a PLCFRS from above (after Barthélemy et al. 2001).

Each component of a symbol becomes a symbol, and each component of a rule a rule with an equal
share of its score. Every derivation maps to one of the same score; but so do many impossible
ones, as nothing ties the components of a phrase together.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from beamparse.parsers.plcfrs.grammar import Grammar

# Expected counts settle long before this, except where they do not exist at all.
_PRIOR_ROUNDS = 60


class CoarseGrammar(NamedTuple):
    first_component: list[int]
    """The number of each PLCFRS symbol's first component. Its others follow in order."""
    unary: list[tuple[int, int, float]]
    binary: list[tuple[int, int, int, float]]
    priors: list[float]
    """The log of how often each symbol is expected in a derivation."""


def approximate(grammar: Grammar, gap_penalty: float) -> CoarseGrammar:
    first_component: list[int] = []
    priors: list[float] = []
    expected = _expected_counts(grammar)
    for symbol, fan_out in grammar.fan_outs.items():
        first_component.append(len(priors))
        priors += [expected[symbol]] * fan_out
    first = dict(zip(grammar.symbols, first_component, strict=True))
    scores: dict[tuple[int, ...], float] = {}
    prefixes: dict[tuple[int, int], int] = {}
    for rule, score in grammar.scored_rules():
        used: Counter[int] = Counter()
        for parent, component in enumerate(rule.pattern, first[rule.lhs]):
            children = []
            for child in component:
                children.append(first[rule.rhs[child]] + used[child])
                used[child] += 1
            while len(children) > 2:
                pair = children[0], children[1]
                if pair not in prefixes:
                    prefixes[pair] = len(priors)
                    scores[len(priors), *pair] = 0
                    priors.append(0)
                children[:2] = [prefixes[pair]]
                priors[children[0]] += expected[rule.lhs] * grammar.rules[rule]
            key = parent, *children
            scores[key] = max(
                score / len(rule.pattern) - gap_penalty * (len(rule.pattern) - 1),
                scores.get(key, -math.inf),
            )
    return CoarseGrammar(
        first_component,
        [(key[0], key[1], score) for key, score in scores.items() if len(key) == 2],
        [(key[0], key[1], key[2], score) for key, score in scores.items() if len(key) == 3],
        np.log(np.clip(priors, 1e-12, 1e3)).tolist(),
    )


def _expected_counts(grammar: Grammar) -> dict[str, float]:
    number = grammar.numbers
    uses = [
        (number[rule.lhs], number[child], p)
        for rule, p in grammar.rules.items()
        for child in rule.rhs
    ]
    parents, children, probabilities = map(np.array, zip(*uses, strict=True))
    counts = np.zeros(len(number))
    for _ in range(_PRIOR_ROUNDS):
        counts = np.bincount(children, counts[parents] * probabilities, len(number)).astype(float)
        counts[number[grammar.start]] += 1
    return dict(zip(grammar.symbols, counts.tolist(), strict=True))
