"""The beam parser as a `Scorer`."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self, cast

from beamparse.linear.packing import check_hash_version, pack_weights, unpack_weights
from beamparse.linear.weights import HASH_VERSION, Weights
from beamparse.linear.words import Words
from beamparse.parallel import PerThread
from beamparse.scorer import Model, Parse, SentenceLike, Tree, with_tree
from beamparse.storage import Contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.transition.beam import Beam, Hypothesis
from beamparse.transition.blueprint import Assembly, Blueprint
from beamparse.transition.calibration import UNCALIBRATED, Calibration
from beamparse.transition.config import BeamConfig
from beamparse.transition.given_arcs import holding, overlaid
from beamparse.transition.hinted import HintedModel
from beamparse.trees.conversion import dependency_view, with_dependencies
from beamparse.trees.dependency import DependencyTree, find_fault
from beamparse.trees.hints import Hints
from beamparse.trees.sentence import Sentence, error_at


class Input(NamedTuple):
    encoded: Words
    hints: Hints | None


class BeamParser(Model):
    """Several derivations can build one tree, and they score differently.

    A tree has the score of its best derivation in the final beam or, if it is not there, of
    the oracle's. So `parse`, `nbest` and `score` always agree.
    """

    def __init__(
        self,
        assembly: Assembly,
        weights: Weights,
        config: BeamConfig,
        training: dict[str, object],
        calibration: Calibration = UNCALIBRATED,
    ) -> None:
        self._assembly = assembly
        self._weights = weights
        self._config = config
        self._training = training
        self._calibration = calibration
        self._beams = PerThread(dict[tuple[BeamConfig | None, bool], Beam])

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        manifest = contents.manifest
        check_hash_version(manifest["hash_version"])
        blueprint = Blueprint.model_validate(manifest["blueprint"])
        assembly = Assembly(blueprint)
        weights = unpack_weights(contents.arrays, blueprint.table_bits, assembly.row_width)
        calibration = Calibration.model_validate(manifest["calibration"])
        calibration.check(len(blueprint.labels.names))
        config = blueprint.config.for_search(settings)
        return cls(assembly, weights, config, manifest["training"], calibration)

    def calibrated(self, calibration: Calibration) -> "BeamParser":
        return BeamParser(self._assembly, self._weights, self._config, self._training, calibration)

    def _contents(self) -> Contents:
        blueprint = self._assembly.blueprint.model_copy(update={"config": self._config})
        manifest = {
            "backend": "beam",
            "hash_version": HASH_VERSION,
            "training": self._training,
            "calibration": self._calibration.model_dump(),
            "blueprint": blueprint.model_dump(),
        }
        return Contents(manifest, pack_weights(self._weights))

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        from beamparse.transition.stream import open_stream

        return open_stream(self, threshold)

    def info(self) -> dict[str, object]:
        blueprint = self._assembly.blueprint
        groups = (*blueprint.templates.transition, *blueprint.templates.completion)
        return {
            "backend": "beam",
            "training": self._training,
            "labels": list(blueprint.labels.names),
            "single_root": blueprint.labels.single_root,
            "tags": list(blueprint.columns.main.counts),
            "fine_tags": list(blueprint.columns.fine.counts),
            "templates": sum(len(group.plain) + len(group.labelled) for group in groups),
            "calibrated": self._calibration.final is not None,
            "hash_version": HASH_VERSION,
            "weights": len(self._weights.values),
            "nonzero_weights": int((self._weights.values != 0).sum()),
            "config": self._config.as_json(),
        }

    def complete(self, sentence: SentenceLike) -> Parse:
        partial = self._sentence(sentence, trees=True)
        [words], given = self._encode([partial]), with_dependencies(partial).dependencies
        if given is None:
            return self._parse_of(partial, *self._best([words]))
        if fault := find_fault(given, partial=True):
            raise error_at(partial, *fault)
        labels = self._assembly.blueprint.labels
        held = words._replace(hints=holding(given, words.hints, labels.names))
        tree = overlaid(self._tree(*self._best([held])), given, labels)
        return Parse(with_tree(partial, tree), self._score_all(partial, [tree])[0])

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return list(map(self._parse_of, sentences, self._best(self._encode(sentences))))

    def _best(self, inputs: Sequence[Input]) -> list[Hypothesis]:
        """A beam holds the hints of one sentence at a time."""
        if len(inputs) == 1 or (inputs and not any(each.hints for each in inputs)):
            return self._beam(inputs[0]).best_of_each([each.encoded for each in inputs])
        return [self._best([each])[0] for each in inputs]

    def _parse_of(self, sentence: Sentence, best: Hypothesis) -> Parse:
        return Parse(with_tree(sentence, self._tree(best)), best.score)

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        [words] = self._encode([sentence])
        scores = self._final_beam(words)
        best_score = max(scores.values())
        if k > 1:
            width = max(self._config.beam, 1 << (2 * k - 1).bit_length())
            wide = {"beam": width, "margin": math.inf, "labels_per_arc": width, "merge": False}
            for tree in self._final_beam(words, self._config.model_copy(update=wide)):
                # A tree above `parse`'s would make the two disagree; a wider beam gives it to both.
                if tree not in scores and (score := self._oracle_score(words, tree)) <= best_score:
                    scores[tree] = score
        ranked = sorted(scores, key=lambda tree: -scores[tree])[:k]
        return [Parse(with_tree(sentence, tree), scores[tree]) for tree in ranked]

    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        [words] = self._encode([sentence])
        found = self._final_beam(words)
        arcs = (dependency_view(with_tree(sentence, tree)) for tree in trees)
        return [found[each] if each in found else self._oracle_score(words, each) for each in arcs]

    def _final_beam(
        self, words: Input, config: BeamConfig | None = None
    ) -> dict[DependencyTree, float]:
        scores: dict[DependencyTree, float] = {}
        for hypothesis in self._beam(words, config).search(words.encoded):
            scores.setdefault(self._tree(hypothesis), hypothesis.score)
        return scores

    def _oracle_score(self, words: Input, tree: DependencyTree) -> float:
        if not self._assembly.label_numbers.keys() >= set(tree.labels):
            return -math.inf
        reached = self._beam(words).follow(words.encoded, self._assembly.derivation(tree))
        return reached.score if reached else -math.inf

    def _beam(self, words: Input, config: BeamConfig | None = None) -> Beam:
        """This thread's, ready for these words."""
        beams, is_hinted = self._beams.get(), words.hints is not None
        if (config, is_hinted) not in beams:
            beams[config, is_hinted] = self._assembly.beam(
                Beam, self._weights, config or self._config, hinted=is_hinted
            )
        beam = beams[config, is_hinted]
        if words.hints:
            cast(HintedModel, beam.model).use(words.hints.heads, words.hints.gains)
        return beam

    def _encode(self, sentences: Sequence[Sentence]) -> list[Input]:
        blueprint, encode = self._assembly.blueprint, self._assembly.encoder.encode
        return [
            Input(encode(words), each._hints and each._hints.by(blueprint.labels.names))
            for each, words in zip(sentences, blueprint.columns.adapt(sentences), strict=True)
        ]

    def _tree(self, hypothesis: Hypothesis) -> DependencyTree:
        names = self._assembly.blueprint.labels.names
        return DependencyTree(hypothesis.heads, tuple(map(names.__getitem__, hypothesis.labels)))
