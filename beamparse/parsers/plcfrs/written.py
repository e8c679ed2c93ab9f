"""Checking the rules of a written grammar, and making a `Grammar` of them."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from beamparse.errors import InputError
from beamparse.parsers.plcfrs.binarisation import binarise, optimal_order
from beamparse.parsers.plcfrs.grammar import INTERMEDIATE, Rule

_USUAL_STARTS = ("ROOT", "TOP", "VROOT", "S", "S1", "S_1")


class WrittenRule(NamedTuple):
    line: int
    rule: Rule
    weight: float


def read_weight(text: str) -> float:
    """Read a count, a decimal, a fraction or a hexadecimal float."""
    try:
        if "/" in text:
            weight = float(Fraction(text))
        else:
            weight = float.fromhex(text) if "x" in text else float(text)
    except (ValueError, ArithmeticError):
        weight = 0
    if not 0 < weight < float("inf"):
        raise ValueError(f"the weight {text!r} is not a positive number")
    return weight


def checked_start(rules: Sequence[WrittenRule], file: str, start: str | None = None) -> str:
    """Check that every symbol has one fan-out, and return the start symbol."""
    if not rules:
        raise InputError("there are no rules", file)
    fan_outs: dict[str, int] = {}
    for line, rule, _ in rules:
        uses = [
            (rule.lhs, len(rule.pattern)),
            *((each, rule.fan_out(n)) for n, each in enumerate(rule.rhs)),
        ]
        for symbol, fan_out in uses:
            if fan_outs.setdefault(symbol, fan_out) != fan_out:
                cause = f"{symbol} has {fan_out} components here, but {fan_outs[symbol]} earlier"
                raise InputError(cause, file, line)
    expanded = {each.rule.lhs for each in rules}
    start = start or next((each for each in _USUAL_STARTS if each in expanded), rules[0].rule.lhs)
    if start not in expanded or fan_outs[start] != 1 or INTERMEDIATE in start:
        raise InputError(f"the start symbol {start} must have rules, and one component", file)
    return start


def binarised(rules: Sequence[WrittenRule]) -> dict[Rule, float]:
    """Binarise rules of any rank, each with new symbols of its own. Repeated rules add up."""
    merged: defaultdict[Rule, float] = defaultdict(float)
    for _, rule, weight in rules:
        merged[rule.in_yield_order()] += weight
    weights: dict[Rule, float] = {}
    for number, (rule, weight) in enumerate(merged.items()):
        first, *rest = binarise(rule.reordered(optimal_order(rule)), f"{number}.{{}}".format)
        weights |= {first: weight} | dict.fromkeys(rest, 1.0)
    return weights
