"""Both kinds of score for the parses of gold sentences, and choosing the best epoch by them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.training import EpochReport, Run, shown
from beamparse.evaluation.attachment import AttachmentScores, default_convention, percent
from beamparse.evaluation.brackets import BracketScores
from beamparse.evaluation.parameters import PRESETS
from beamparse.trees.sentence import Sentence

METRICS = ("uas", "las", "f1")
COMPARED = (*METRICS, "ned")


@dataclass
class Scores:
    """Attachment scores and bracket scores for the parses of gold sentences."""

    attachment: AttachmentScores
    brackets: BracketScores
    are_brackets_native: bool
    fallbacks: int = 0

    @classmethod
    def like(cls, gold: Sentence) -> Self:
        """Return empty scores, with the conventions that suit this gold data."""
        arcs = AttachmentScores(default_convention(gold))
        return cls(arcs, BracketScores(PRESETS["proper"]), gold.constituents is not None)

    @classmethod
    def of(
        cls, gold: Sequence[Sentence], parses: Iterable[Parse], *, only_native: bool = False
    ) -> Self:
        """With `only_native`, brackets are scored only if the gold data has its own."""
        scores = cls.like(gold[0])
        for sentence, parse in zip(gold, parses, strict=True):
            scores.add(sentence, parse, with_brackets=scores.are_brackets_native or not only_native)
        return scores

    @property
    def main_name(self) -> str:
        return "F1" if self.are_brackets_native else self.attachment.main_name

    @property
    def main(self) -> float:
        return self.brackets.total.f1 if self.are_brackets_native else self.attachment.main

    @property
    def oracle_score(self) -> float:
        """The main score in a form that adds up over sentences."""
        total = self.brackets.total
        return (
            total.matched - total.system / 2
            if self.are_brackets_native
            else self.attachment.total.arcs
        )

    def add(self, gold: Sentence, parse: Parse, *, with_brackets: bool = True) -> None:
        self.attachment.add(gold, parse.sentence)
        if with_brackets:
            self.brackets.add(gold, parse.sentence)
        self.fallbacks += parse.fallback

    def fractions(self) -> list[tuple[int, int]]:
        """Return the numerator and denominator of each metric so far."""
        arcs, brackets = self.attachment.total, self.brackets.total
        neutral = self.attachment.neutral, arcs.words
        f1 = 2 * brackets.matched, brackets.gold + brackets.system
        return [(arcs.heads, arcs.words), (arcs.arcs, arcs.words), f1, neutral]

    def summary(self) -> dict[str, Any]:
        arcs, brackets = self.attachment.summary(), self.brackets.summary()
        sentences = self.attachment.sentences
        return {
            **arcs,
            **brackets,
            "exact": (brackets if self.are_brackets_native else arcs)["exact"],
            "coverage": percent(sentences - self.fallbacks, sentences),
        }


def oracle_scores(gold: Sentence, parses: Iterable[Parse]) -> NDArray[np.float64]:
    """Score rival parses against gold. An oracle would choose the highest."""
    return np.array([Scores.of([gold], [parse]).oracle_score for parse in parses])


def dev_scores(parser: Parser, dev: Sequence[Sentence], run: Run) -> dict[str, float]:
    """Score a parser on dev data, to report at the end of training and keep in the model."""
    if not dev:
        return {}
    found = Scores.of(dev, parser.parse_all(dev, run.threads))
    scores = found.summary()
    f1 = f"  F1 {scores['f1']:.2f}" if found.main_name in ("LAS", "F1") else ""
    run.monitor.noted(f"dev {shown(meant_scores(found.attachment))}{f1}")
    return {f"dev_{metric}": scores[metric] for metric in METRICS}


def meant_scores(scores: AttachmentScores) -> dict[str, float]:
    """Keep the scores that mean something, by the names that users read."""
    found, name = scores.summary(), scores.main_name
    if name == "NED":
        return {"undirected": found["undirected"], "NED": found["ned"]}
    return {"UAS": found["uas"]} | ({"LAS": found["las"]} if name == "LAS" else {})


def attachment_scores(
    gold: Sequence[Sentence], parses: Iterable[Parse], trained_on: Sequence[Sentence] = ()
) -> AttachmentScores | None:
    """Score the parses of dev data, if there is any.

    An early epoch's parses are too poor to tell a scheme by, so that is left to the training data.
    """
    if not gold:
        return None
    scores = AttachmentScores(default_convention(gold[0]), system_sample=trained_on)
    for sentence, parse in zip(gold, parses, strict=True):
        scores.add(sentence, parse.sentence)
    return scores


ByTreebank = Sequence[AttachmentScores | None]
"""The dev scores of each treebank that has dev data."""


def note_epoch(
    records: Sequence[dict[str, Any]],
    epoch: int,
    scores: ByTreebank,
    span_f1: Sequence[float | None] = (),
) -> bool:
    """Add an epoch to the records of training, and tell whether it is the best so far.

    The first record is for all treebanks, which count alike. Each of those has one more.
    """
    mains = [it.main for it in scores if it]
    mains += [it for it in span_f1 if it is not None]
    mean = fmean(mains) if mains else 0
    is_best: bool = mean >= records[0].get("mean", 0)
    for record, own in zip(records, [None, *scores], strict=True):
        record["epochs"] = epoch
        if is_best:
            record["best_epoch"] = epoch
            record |= {"dev_uas": own.total.uas, "dev_las": own.total.las} if own else {}
    for record, f1 in zip(records[1:], span_f1 if is_best else (), strict=False):
        record |= {} if f1 is None else {"dev_span_f1": f1}
    records[0]["mean"] = max(mean, records[0].get("mean", 0))
    return is_best


def epoch_report(
    epoch: int, seconds: float, updated: float, scores: ByTreebank, is_best: bool
) -> EpochReport:
    found = [meant_scores(each) for each in scores if each]
    shared = [name for name in found[0] if all(name in own for own in found)] if found else []
    means = {name: fmean(own[name] for own in found) for name in shared}
    if found and not means:
        means = {"mean": fmean(each.main for each in scores if each)}
    return EpochReport(epoch, seconds, updated, means, is_best)
