"""Precision against delay, as in Table 4 of Kato, Matsubara & Inagaki 2004."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.streaming import Arc, PartialTree, Structure
from beamparse.errors import warn
from beamparse.evaluation.attachment import percent
from beamparse.trees.conversion import dependency_view, reshaped
from beamparse.trees.sentence import Sentence

THRESHOLDS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5)
BASELINE = None


@dataclass
class _Outputs:
    """What one sentence gave at one threshold."""

    given: list[Structure] = field(default_factory=list)
    standing: set[Structure] = field(default_factory=set)
    arc_delays: list[int] = field(default_factory=list)
    tree_delays: list[int] = field(default_factory=list)

    def add(self, structures: Sequence[Structure], words_read: int) -> None:
        new = [structure for structure in structures if structure not in self.standing]
        self.given += new
        self.standing = set(structures)
        self.arc_delays += [
            words_read - max(each.word, each.head) for each in new if isinstance(each, Arc)
        ]
        covered = max(
            (each.length for each in structures if isinstance(each, PartialTree)), default=0
        )
        self.tree_delays.append(words_read - covered)


@dataclass
class _Totals:
    given: int = 0
    right: int = 0
    words: int = 0
    max_delays: list[int] = field(default_factory=list)
    mean_delays: list[float] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)

    def add(self, outputs: _Outputs, right: frozenset[object], words: int, *, arcs: bool) -> None:
        self.given += len(outputs.given)
        self.right += sum(structure in right for structure in outputs.given)
        self.words += words
        if delays := outputs.arc_delays if arcs else outputs.tree_delays:
            self.max_delays.append(max(delays))
            self.mean_delays.append(fmean(delays))
            # Equation 9 averages over sentences; arcs count one by one, which is stricter.
            self.weights.append(len(delays) if arcs else 1)

    def summary(self, threshold: float | None) -> dict[str, float | None]:
        return {
            "threshold": threshold,
            "precision": percent(self.right, self.given) if self.given else None,
            "max_delay": fmean(self.max_delays) if self.weights else None,
            "mean_delay": fmean(self.mean_delays, self.weights) if self.weights else None,
            "outputs_per_word": self.given / max(self.words, 1),
        }


def evaluate_stream(
    parser: Parser, gold: Iterable[Sentence], thresholds: Sequence[float]
) -> dict[str, Any]:
    """Measure precision and delay on all sentences, and on those parsed exactly right."""
    stream, levels = parser.incremental(), (*thresholds, BASELINE)
    totals = {subset: {level: _Totals() for level in levels} for subset in ("all", "exact")}
    sentences = dict.fromkeys(totals, 0)
    for sentence in gold:
        right = stream.gold_structures(sentence)
        arcs = any(isinstance(structure, Arc) for structure in right)
        outputs = {level: _Outputs() for level in levels}
        for position, word in enumerate(sentence.words, 1):
            stream.feed(word)
            for level, each in outputs.items():
                each.add(stream.structures(level), position)
        parse = stream.close()
        # Arcs that wait for look-ahead come when the sentence ends, and their delay counts too.
        for level, each in outputs.items() if arcs else ():
            each.add(stream.structures(level), len(sentence))
        for subset in ["all", "exact"] if _is_exact(parse, sentence, arcs=arcs) else ["all"]:
            sentences[subset] += 1
            for level, each in outputs.items():
                totals[subset][level].add(each, right, len(sentence), arcs=arcs)
    if not totals["all"][BASELINE].right:
        warn("nothing was right; are the gold trees of the kind that the model was trained on?")
    return {
        subset: {
            "sentences": sentences[subset],
            "thresholds": [by_level[level].summary(level) for level in thresholds],
            "baseline": by_level[BASELINE].summary(BASELINE),
        }
        for subset, by_level in totals.items()
    }


def _is_exact(parse: Parse, gold: Sentence, *, arcs: bool) -> bool:
    if arcs:
        return parse.dependencies == dependency_view(gold)
    expected = reshaped(gold, resolve=True).constituents
    return expected is not None and parse.constituents.brackets()[:-1] == expected.brackets()[:-1]
