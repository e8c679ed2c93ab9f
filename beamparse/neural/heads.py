"""What each head of the encoder adds to a batch, from the outputs of one pass.

A new head needs a layer in `network/` and an output of `Analyser.forward`, its shape in
`NeuralScorer._is_sound`, a column in the batch, and a line in `Heads.fill`.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from beamparse.core.streaming import Arc
from beamparse.neural.inputs import SPAN_OUTPUTS, Outputs, log_odds
from beamparse.neural.scorer import NeuralScorer
from beamparse.tagging.tagset import TagInventory
from beamparse.trees.batch import DEPTH, ArcScores, Batch, SpanScores, TagScores

# The encoder reads across an end only if the tokeniser's margin for it is below this.
_DOUBTFUL = 1.0
_LONGEST_JOINED = 90
# An end stands where the tokeniser's weighted margin, the encoder's log-odds and this sum above 0.
_MARGIN_WEIGHT, _BIAS = 1.5, 1.0


class InterpolationWeights(BaseModel):
    """How far the linear stages follow the network. The fields are file keys."""

    tag_weight: float | None
    """Without one, the network tags alone."""
    lemma_threshold: float = 2
    """The probability from which its lemma rule is taken."""
    settles_ends: bool = False
    calibration: tuple[float, float] = (0.47, 0.17)
    """The slope and offset from an arc's log-odds to those of its being right (Platt 1999).

    The default was fitted for `en-accurate` on English-EWT's dev set.
    """


class Heads:
    def __init__(
        self, scorer: NeuralScorer, weights: InterpolationWeights, arc_weight: float
    ) -> None:
        self.spec, self._tags = scorer.spec, scorer.tags
        self.weights, self.arc_weight = weights, arc_weight
        self._span_labels = self.spec.span_labels + self.spec.block_labels

    def fill(self, batch: Batch, outputs: Sequence[Outputs]) -> None:
        """Fill columns from the outputs of each sentence."""
        spec, tag_weight = self.spec, self.weights.tag_weight
        batch.arc_scores = list(map(self._arcs, outputs))
        batch.span_scores = [self._spans(own) for own in outputs if "spans" in own]
        if self._tags and tag_weight is None:
            for span, own in zip(batch.spans(), outputs, strict=True):
                self._tag(batch, span, own)
        elif self._tags and tag_weight:
            weight = np.float32(tag_weight)
            batch.tag_scores = [TagScores(self._tags, own["tags"] * weight) for own in outputs]
        if spec.edits and self.weights.lemma_threshold <= 1:
            batch.likely_lemmas = self._lemmas(batch.norms, outputs)

    def confidences(self, batch: Batch) -> Iterator[tuple[float, ...]]:
        """Yield for each parsed sentence the probability that each word's arc is right."""
        numbers = {label: number for number, label in enumerate(self.spec.labels)}
        for span, arcs in zip(batch.spans(), batch.arc_scores, strict=True):
            labels = np.array([numbers.get(label, -1) for label in batch.labels[span]])
            by_head = arcs.scores[np.arange(len(labels)), :, labels] / self.arc_weight
            is_chosen = (arcs.heads == np.array(batch.heads[span])[:, None]) & (labels >= 0)[
                :, None
            ]
            yield tuple(self._calibrated((by_head * is_chosen).max(1)))

    def _calibrated(self, scores: NDArray[np.floating]) -> list[float]:
        """Turn the scores of arcs into the probabilities that they are right."""
        slope, offset = self.weights.calibration
        odds = slope * log_odds(scores - DEPTH) + offset
        return list((1 / (1 + np.exp(-odds))).tolist())

    def prefix_arcs(self, outputs: Outputs, length: int) -> Iterator[Arc | None]:
        """Yield the likeliest arc of each word so far, or None if its head is yet to come."""
        scores = outputs["arcs"][:length]
        ranks, labels = np.divmod(scores.reshape(length, -1).argmax(1), scores.shape[2])
        heads = outputs["heads"][np.arange(length), ranks]
        rows = zip(
            heads.tolist(), labels.tolist(), self._calibrated(scores.max((1, 2))), strict=True
        )
        for word, (head, label, validity) in enumerate(rows, 1):
            yield Arc(word, head, self.spec.labels[label], validity) if head <= length else None

    def _arcs(self, outputs: Outputs) -> ArcScores:
        # A word has no more possible heads than the sentence has words.
        heads, scores = (outputs[key][:, : len(outputs[key])] for key in ("heads", "arcs"))
        weighted = np.ascontiguousarray(scores.astype(np.float32) * np.float32(self.arc_weight))
        return ArcScores(heads.astype(np.intc, order="C"), weighted, self.spec.labels)

    def _spans(self, outputs: Outputs) -> SpanScores:
        ends, odds, functions = (outputs[key] for key in SPAN_OUTPUTS)
        labels, pairs = self._span_labels, self.spec.functions
        return SpanScores(ends.astype(np.intc), odds, labels, functions, pairs, self.arc_weight)

    @cached_property
    def _inventory(self) -> TagInventory:
        return TagInventory(self._tags)

    def _tag(self, batch: Batch, span: slice, outputs: Outputs) -> None:
        given = list(zip(batch.upos[span], batch.xpos[span], batch.feats[span], strict=True))
        if not self._inventory.is_complete(given):
            choices = (np.frombuffer(self._inventory.choices(*tags), np.intc) for tags in given)
            best = [it[row[it].argmax()] for it, row in zip(choices, outputs["tags"], strict=True)]
            batch.set_tags(span, self._inventory.fill(given, best))

    def _lemmas(self, forms: Sequence[str], outputs: Sequence[Outputs]) -> list[str | None]:
        edits, threshold = self.spec.edits, self.weights.lemma_threshold
        numbers, probabilities = (
            [value for own in outputs for value in own[key].tolist()]
            for key in ("edits", "edit_chances")
        )
        return [
            edits[number].apply(form)
            if probability >= threshold and number in range(len(edits))
            else None
            for form, number, probability in zip(forms, numbers, probabilities, strict=True)
        ]


def sure_ends(batch: Batch) -> list[int]:
    """Drop the tokeniser's doubtful sentence ends, so that the encoder reads across them."""
    kept, start = [], 0
    following = [*batch.ends[1:], len(batch)]
    for token_end, end, next_end in zip(batch.token_ends, batch.ends, following, strict=True):
        is_doubtful = batch.end_margins[token_end - 1] < _DOUBTFUL
        if not is_doubtful or next_end - start > _LONGEST_JOINED:
            kept.append(token_end)
            start = end
    return kept


def settled_ends(batch: Batch, outputs: Sequence[Outputs]) -> list[int]:
    """Add the ends that tokeniser and encoder favour together. Those that rules fixed stay."""
    last_words = np.cumsum([len(token.words) for token in batch.tokens]) - 1
    odds = np.concatenate([own["ends"] for own in outputs])[last_words]
    is_end = odds + _MARGIN_WEIGHT * np.array(batch.end_margins) + _BIAS > 0
    return sorted({*batch.token_ends, *(np.flatnonzero(is_end) + 1).tolist()})
