"""The beam parser as a `Parser`."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self, cast

import numpy as np

from beamparse.core.explanation import Explanation
from beamparse.core.parallel import PerThread
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.rereading import PrefixReader, Tagging
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.errors import warn
from beamparse.linear.learner import pack_weights, unpack_weights
from beamparse.linear.weights import Weights
from beamparse.linear.words import Words
from beamparse.parsers.transition.arc_score_model import ArcScoreModel
from beamparse.parsers.transition.beam import Beam, Hypothesis
from beamparse.parsers.transition.calibration import UNCALIBRATED, Calibration
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.explaining import Derivation, Explainer
from beamparse.parsers.transition.given_arcs import constraints, overlaid
from beamparse.parsers.transition.prefixes import PrefixBeam
from beamparse.parsers.transition.spec import BeamSpec, CompiledSpec, as_chosen
from beamparse.parsers.transition.stream import ArcStream
from beamparse.trees.batch import ArcScores, Batch
from beamparse.trees.conversion import dependency_view, with_dependencies
from beamparse.trees.dependency import DependencyTree, find_fault
from beamparse.trees.sentence import Tree, error_at, with_tree


class EncodedSentence(NamedTuple):
    encoded: Words
    arc_scores: ArcScores | None


class BeamParser(Parser):
    """The beam parser over dependencies. Its derivations of one tree may score differently.

    A tree has the score of its best derivation in the final beam or, if it is not there, of
    the oracle's, with the best tree's tags. So `parse`, `nbest` and `score` always agree.
    """

    gives_confidences = True

    def __init__(
        self,
        compiled: CompiledSpec,
        weights: Weights,
        config: BeamConfig,
        training: dict[str, object],
        calibration: Calibration = UNCALIBRATED,
    ) -> None:
        self.compiled = compiled
        self.weights = weights
        self._config = config
        self.training = training
        self.calibration = calibration
        self._beams = PerThread(dict[tuple[BeamConfig | None, bool], Beam])

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        manifest = contents.manifest
        spec = BeamSpec(**manifest["blueprint"], hash_version=manifest["hash_version"])
        compiled = CompiledSpec(spec)
        weights = unpack_weights(contents.arrays, spec.table_bits, compiled.row_width)
        calibration = Calibration.model_validate(manifest["calibration"])
        calibration.check(len(spec.labels.names))
        config = spec.config.for_search(settings)
        return cls(compiled, weights, config, manifest["training"], calibration)

    def calibrated(self, calibration: Calibration) -> "BeamParser":
        return BeamParser(self.compiled, self.weights, self._config, self.training, calibration)

    def contents(self) -> Contents:
        spec = self.compiled.spec.model_copy(update={"config": self._config})
        manifest = {
            "backend": "beam",
            "hash_version": self.compiled.hashing.version,
            "training": self.training,
            "calibration": self.calibration.model_dump(),
            "blueprint": spec.model_dump(),
        }
        return Contents(manifest, pack_weights(self.weights))

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        if self.calibration.final is None:
            warn("validity is the bare share of the beam; train on more data to calibrate it")
        return self.arc_stream(threshold)

    def arc_stream(self, threshold: float) -> ArcStream:
        return ArcStream(self.compiled, self.weights, self._config, self.calibration, threshold)

    def prefix_beam(self, tagging: Tagging) -> PrefixBeam:
        return PrefixBeam(self.compiled, self.weights, self._config, tagging)

    def prefix_reader(self, tagging: Tagging) -> PrefixReader | None:
        regression = self.calibration.prefix
        return partial(self.prefix_beam(tagging).likeliest, regression) if regression else None

    def info(self) -> dict[str, object]:
        spec = self.compiled.spec
        groups = (*spec.templates.transition, *spec.templates.completion)
        return {
            "backend": "beam",
            "training": self.training,
            "labels": spec.labels.used(),
            "single_root": spec.labels.single_root,
            "tags": list(spec.columns.main.counts),
            "fine_tags": list(spec.columns.fine.counts),
            "templates": sum(len(group.plain) + len(group.labelled) for group in groups),
            "calibrated": self.calibration.final is not None,
            "hash_version": self.compiled.hashing.version,
            "weights": len(self.weights.values),
            "nonzero_weights": int((self.weights.values != 0).sum()),
            "config": self._config.as_json(),
        }

    def complete(self, one: Batch) -> Parse:
        [sentence], tree = one.sentences(viewed=True), self.completed_tree(one)
        [found] = self._derivations(self.encode(one)[0], [tree])
        if found is None:
            return Parse(with_tree(sentence, tree), -math.inf)
        return Parse(with_tree(as_chosen(sentence, found), tree), found.score)

    def completed_tree(self, one: Batch) -> DependencyTree:
        [sentence], [words] = one.sentences(viewed=True), self.encode(one)
        given = with_dependencies(sentence).dependencies
        if given is None:
            return self.compiled.tree(*self._best([words]))
        if fault := find_fault(given, partial=True):
            raise error_at(sentence, *fault)
        labels = self.compiled.spec.labels
        held = words._replace(arc_scores=constraints(given, words.arc_scores, labels.names))
        return overlaid(self.compiled.tree(*self._best([held])), given, labels)

    def annotate(self, batch: Batch) -> None:
        best, names = self._best(self.encode(batch)), self.compiled.spec.labels.names
        for number, hypothesis in enumerate(best):
            for chosen in hypothesis.alternatives:
                batch.choose(number, batch.sources[number].readings[chosen])
        batch.set_arcs(
            [head for each in best for head in each.heads],
            [names[label] for each in best for label in each.labels],
            [each.score for each in best],
        )

    def parse_batch(self, batch: Batch) -> list[Parse]:
        best = self._best(self.encode(batch))
        return list(map(self.compiled.parse_of, batch.sentences(viewed=True), best))

    def _best(self, inputs: Sequence[EncodedSentence]) -> list[Hypothesis]:
        """Find each best hypothesis. A beam holds the arc scores of one sentence at a time."""
        if len(inputs) == 1 or (inputs and not any(each.arc_scores for each in inputs)):
            return self.beam_for(inputs[0]).best_of_each([each.encoded for each in inputs])
        return [self._best([each])[0] for each in inputs]

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        [sentence], [words] = one.sentences(viewed=True), self.encode(one)
        return [self.compiled.parse_of(sentence, each) for each in self._ranked(words, k)]

    def explain(self, one: Batch) -> Explanation:
        [sentence], [words] = one.sentences(viewed=True), self.encode(one)
        searched = self.beam_for(words).derivations(words.encoded)
        moves = {hypothesis: np.array(own, np.intc) for hypothesis, own in reversed(searched)}
        derivations = [
            Derivation(
                it, moves[it] if it in moves else self.compiled.derivation(self.compiled.tree(it))
            )
            for it in self._ranked(words, 2)
        ]
        spec, outside = self.compiled.spec, dict[str, tuple[ArcScores, ArcScores | None]]()
        encoders = one.arc_scores[0].for_labels(spec.labels.names) if one.arc_scores else None
        if encoders:
            outside["encoder"] = encoders, None
        if one.guide and words.arc_scores:
            outside["arc_scores"] = words.arc_scores, encoders
        [adapted] = spec.columns.adapt(one.viewed_words(), is_predicted=one.is_tagged)
        explainer = Explainer(self.compiled, self.weights, sentence, adapted, outside)
        return explainer.explanation(derivations)

    def _ranked(self, words: EncodedSentence, k: int) -> list[Hypothesis]:
        found = self.final_beam(words)
        best = next(iter(found.values()))
        if k > 1:
            width = max(self._config.beam, 1 << (2 * k - 1).bit_length())
            wide = {"beam": width, "margin": math.inf, "labels_per_arc": width, "merge": False}
            for tree in self.final_beam(words, self._config.model_copy(update=wide)):
                other = None if tree in found else self._followed(words, tree, best.alternatives)
                # A tree above `parse`'s would make the two disagree; a wider beam gives it to both.
                if other and other.score <= best.score:
                    found[tree] = other
        return sorted(found.values(), key=lambda each: -each.score)[:k]

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        [sentence], [words] = one.sentences(viewed=True), self.encode(one)
        arcs = [dependency_view(with_tree(sentence, tree)) for tree in trees]
        return [each.score if each else -math.inf for each in self._derivations(words, arcs)]

    def _derivations(
        self, words: EncodedSentence, trees: Sequence[DependencyTree]
    ) -> list[Hypothesis | None]:
        found = self.final_beam(words)
        tags = next(iter(found.values())).alternatives
        return [found.get(tree) or self._followed(words, tree, tags) for tree in trees]

    def final_beam(
        self, words: EncodedSentence, config: BeamConfig | None = None
    ) -> dict[DependencyTree, Hypothesis]:
        """Return the best derivation of each tree, best first."""
        found: dict[DependencyTree, Hypothesis] = {}
        for hypothesis in self.beam_for(words, config).search(words.encoded):
            found.setdefault(self.compiled.tree(hypothesis), hypothesis)
        return found

    def oracle_score(self, words: EncodedSentence, tree: DependencyTree) -> float:
        reached = self._followed(words, tree)
        return reached.score if reached else -math.inf

    def _followed(
        self, words: EncodedSentence, tree: DependencyTree, readings: Sequence[int] = ()
    ) -> Hypothesis | None:
        if not self.compiled.label_numbers.keys() >= set(tree.labels):
            return None
        return self.beam_for(words).follow(words.encoded, self.compiled.derivation(tree), readings)

    def beam_for(self, words: EncodedSentence, config: BeamConfig | None = None) -> Beam:
        """Return this thread's beam, ready for these words."""
        beams, has_arc_scores = self._beams.get(), words.arc_scores is not None
        if (config, has_arc_scores) not in beams:
            beams[config, has_arc_scores] = self.compiled.beam(
                Beam, self.weights, config or self._config, has_arc_scores=has_arc_scores
            )
        beam = beams[config, has_arc_scores]
        if words.arc_scores:
            cast(ArcScoreModel, beam.model).use(words.arc_scores.heads, words.arc_scores.scores)
        return beam

    def encode(self, batch: Batch) -> list[EncodedSentence]:
        spec = self.compiled.spec
        adapted = spec.columns.adapt(batch.viewed_words(), is_predicted=batch.is_tagged)
        encoded = map(self.compiled.encode, adapted, (it.readings for it in batch.sources))
        arc_scores: list[ArcScores | None]
        arc_scores = [each.for_labels(spec.labels.names) for each in batch.arc_scores]
        if batch.guide:
            pairs = itertools.zip_longest(batch.tagged_sentences(), arc_scores)
            arc_scores = [batch.guide(it, spec.labels.names, own) for it, own in pairs]
        return list(itertools.starmap(EncodedSentence, itertools.zip_longest(encoded, arc_scores)))
