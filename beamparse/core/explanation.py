"""Why a parser gave its tree: the steps, the parts of the score, and the runner-up."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from beamparse.core.parse import Parse
from beamparse.formats.brackets import write_discbracket

NO_EXPLANATION = "this parser cannot explain its scores"
MOST_REASONS = 8


class Step(NamedTuple):
    """A move, a rule or an elementary tree."""

    text: str
    score: float
    details: dict[str, Any]


class Account(NamedTuple):
    parse: Parse
    steps: Sequence[Step]
    parts: dict[str, float]
    """They sum to the parse's score."""

    def as_json(self) -> dict[str, Any]:
        sentence = self.parse.sentence
        brackets = write_discbracket(sentence, 1).strip() if sentence.constituents else None
        arcs = asdict(self.parse.dependencies)
        return {
            "score": None if self.parse.fallback else self.parse.score,
            "parts": self.parts,
            **{name: list(values) for name, values in arcs.items()},
            "brackets": brackets,
            "steps": [{"step": it.text, "score": it.score, **it.details} for it in self.steps],
        }


class Reason(NamedTuple):
    """Something that scores the two trees differently."""

    feature: str
    part: str
    lead: float
    """What it gives the best tree more than the runner-up."""
    step: int | None = None
    """The step of the best derivation after which it had made most of that, counted from 1."""


class Explanation(NamedTuple):
    best: Account
    runner_up: Account | None = None
    reasons: Sequence[Reason] = ()
    behind_from: int | None = None
    """For derivations that run side by side, the step from which the runner-up stays behind."""
    mended: Sequence[int] = ()
    """The words whose arcs were changed after parsing."""

    def as_json(self) -> dict[str, Any]:
        rival = None
        if self.runner_up:
            pairs = enumerate(zip(self.best.steps, self.runner_up.steps, strict=False), 1)
            reasons = sorted(self.reasons, key=lambda it: -abs(it.lead))[:MOST_REASONS]
            rival = self.runner_up.as_json() | {
                "parts_at": next((n for n, (one, other) in pairs if one[:2] != other[:2]), None),
                "behind_from": self.behind_from,
                "reasons": [each._asdict() for each in reasons],
            }
        return {
            "words": [word.form for word in self.best.parse.sentence.words],
            **self.best.as_json(),
            "fallback": self.best.parse.fallback,
            "mended": list(self.mended),
            "runner_up": rival,
        }


def by_steps_and_parts(accounts: Sequence[Account], part_of_steps: str) -> Explanation:
    """Explain by the steps that only one of two trees has, and by the other parts as wholes."""
    if len(accounts) < 2:
        return Explanation(accounts[0])
    best, rival = accounts[:2]
    leads = defaultdict[tuple[str, str], float](float)
    for sign, account in (1, best), (-1, rival):
        for step in account.steps:
            leads[step.text, part_of_steps] += sign * step.score
        for part in account.parts.keys() - {part_of_steps}:
            leads[part, part] += sign * account.parts[part]
    reasons = [Reason(*key, lead) for key, lead in sorted(leads.items()) if abs(lead) > 1e-9]
    return Explanation(best, rival, reasons)
