"""Taking a derivation's score apart, by following it again with only some of the templates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamparse.core.explanation import Account, Explanation, Reason, Step
from beamparse.core.streaming import Floats
from beamparse.linear.templates import AnyGroup
from beamparse.linear.weights import Weights
from beamparse.parsers.transition.beam import Beam, Hypothesis
from beamparse.parsers.transition.features import FactorGroup
from beamparse.parsers.transition.spec import CompiledSpec
from beamparse.parsers.transition.state import MoveKind
from beamparse.trees.batch import ArcScores
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.words import Word

TRANSITION, TAGGER = "transition model", "tagger"


class Derivation(NamedTuple):
    hypothesis: Hypothesis
    moves: NDArray[np.intc]


class Explainer:
    """`arc_scores` has each outside source by its name, as the sums with and without it."""

    def __init__(
        self,
        compiled: CompiledSpec,
        weights: Weights,
        sentence: Sentence,
        adapted: Sequence[Word],
        arc_scores: dict[str, tuple[ArcScores, ArcScores | None]],
    ) -> None:
        self._compiled, self._weights, self._arc_scores = compiled, weights, arc_scores
        self._sentence, self._adapted = sentence, adapted
        self._templates = compiled.spec.templates

    def explanation(self, derivations: Sequence[Derivation]) -> Explanation:
        parts = [self._parts(each) for each in derivations]
        accounts = list(map(self._account, derivations, parts))
        if len(derivations) == 1:
            return Explanation(accounts[0])
        reasons = [
            _reason(name, name, [own[name] for own in parts])
            for name in parts[0]
            if name == TAGGER or name in self._arc_scores
        ]
        for part, template, alone in self._single_templates():
            scores = [self._scores(alone, each) for each in derivations]
            reasons.append(_reason(template, part, scores))
        leads = _leads([np.sum(list(own.values()), 0) for own in parts])
        level = np.flatnonzero(leads <= 1e-9)
        behind_from = int(level[-1]) + 2 if len(level) else 1
        return Explanation(
            accounts[0],
            accounts[1],
            [each for each in reasons if abs(each.lead) > 1e-6],
            behind_from if behind_from <= len(leads) else None,
        )

    def _parts(self, derivation: Derivation) -> dict[str, Floats]:
        """Return what each part adds with each move."""
        kinds = defaultdict[str, list[FactorGroup]](list)
        for group in self._templates.completion:
            kinds[_kind(group)].append(group)
        alone = {TRANSITION: self._with(transition=self._templates.transition)}
        alone |= {kind: self._with(completion=tuple(own)) for kind, own in kinds.items()}
        parts = {name: self._scores(own, derivation) for name, own in alone.items()}
        if source_of(self._sentence).readings:
            parts[TAGGER] = self._scores(self._with(), derivation, with_gaps=True)
        arcs = [arc for _, _, arc, _ in self._walk(self._with(), derivation)]
        for name, (total, others) in self._arc_scores.items():
            parts[name] = np.array(
                [
                    total.of(*arc, label) - (others.of(*arc, label) if others else 0) if arc else 0
                    for arc, (_, label) in zip(arcs, derivation.moves.tolist(), strict=True)
                ]
            )
        return parts

    def _account(self, derivation: Derivation, parts: dict[str, Floats]) -> Account:
        forms, steps = ["ROOT", *(word.form for word in self._sentence.words)], []
        rows = zip(derivation.moves.tolist(), self._walk(self._with(), derivation), strict=True)
        for number, ((kind, label), (top, front, arc, _)) in enumerate(rows):
            text = move = MoveKind(kind).name.lower().replace("_", "-")
            name = self._compiled.spec.labels.names[label] if arc else None
            if arc:
                text += f" {name}({forms[arc[1]]}-{arc[1]}, {forms[arc[0]]}-{arc[0]})"
            else:
                moved = front if move == "shift" and front else top
                text += f" {forms[moved]}-{moved}"
            own = {part: float(scores[number]) for part, scores in parts.items()}
            word, head = arc or (None, None)
            details = {"move": move, "top": top, "front": front, "word": word, "head": head}
            steps.append(Step(text, sum(own.values()), details | {"label": name, "parts": own}))
        totals = {part: float(scores.sum()) for part, scores in parts.items()}
        parse = self._compiled.parse_of(self._sentence, derivation.hypothesis)
        return Account(parse, steps, totals)

    def _single_templates(self) -> Iterator[tuple[str, str, CompiledSpec]]:
        for group in self._templates.transition:
            for text, alone in _each_alone(group):
                yield TRANSITION, text, self._with(transition=(alone,))
        for factors in self._templates.completion:
            for text, own in _each_alone(factors):
                yield _kind(factors), text, self._with(completion=(own,))

    def _with(self, **groups: object) -> CompiledSpec:
        kept = self._templates.model_copy(update={"transition": (), "completion": ()} | groups)
        return self._compiled.with_templates(kept)

    def _scores(
        self, compiled: CompiledSpec, derivation: Derivation, *, with_gaps: bool = False
    ) -> Floats:
        rows = self._walk(compiled, derivation, with_gaps=with_gaps)
        return np.diff([0, *(score for *_, score in rows)])

    def _walk(
        self, compiled: CompiledSpec, derivation: Derivation, *, with_gaps: bool = False
    ) -> list[tuple[int, int | None, tuple[int, int] | None, float]]:
        readings = source_of(self._sentence).readings
        readings = readings if with_gaps else [each._replace(gap=0) for each in readings]
        beam = compiled.beam(Beam, self._weights, compiled.spec.config.changed({"beam": 1}))
        words = compiled.encode(self._adapted, readings)
        return beam.walk(words, derivation.moves, derivation.hypothesis.alternatives)


def _kind(group: FactorGroup) -> str:
    return f"completion {' '.join(group.needs)}".strip()


def _each_alone(group: AnyGroup) -> Iterator[tuple[str, AnyGroup]]:
    for key in "plain", "labelled":
        for template in getattr(group, key):
            alone = group.model_copy(update={"plain": (), "labelled": (), key: (template,)})
            yield f"{group.shared} {template}".strip(), alone


def _leads(scores: Sequence[Floats]) -> Floats:
    """Return the first derivation's lead after each step. The shorter one waits at its end."""
    length = max(map(len, scores))
    ours, theirs = (np.pad(each, (0, length - len(each))) for each in scores)
    return np.cumsum(ours - theirs)


def _reason(feature: str, part: str, scores: Sequence[Floats]) -> Reason:
    """Later moves are often the same but out of step, so the lead counts where it first stands."""
    leads = _leads(scores)
    reached = np.flatnonzero(leads * np.sign(leads[-1]) >= abs(leads[-1]) / 2)
    return Reason(feature, part, float(leads[-1]), min(int(reached[0]) + 1, len(scores[0])))
