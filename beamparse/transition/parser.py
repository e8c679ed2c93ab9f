"""The beam parser as a `Scorer`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

from beamparse.errors import ModelError
from beamparse.linear.learner import pack_weights, unpack_weights
from beamparse.linear.weights import HASH_VERSION, Weights
from beamparse.linear.words import Words
from beamparse.parallel import PerThread
from beamparse.scorer import Model, Parse
from beamparse.storage import Contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.transition.beam import Beam, Hypothesis
from beamparse.transition.blueprint import Assembly, Blueprint
from beamparse.transition.calibration import UNCALIBRATED, Calibration
from beamparse.transition.config import BeamConfig
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence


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
        self._beams = PerThread(dict[BeamConfig, Beam])

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        manifest = contents.manifest
        if manifest["hash_version"] != HASH_VERSION:
            raise ModelError(
                f"the model has hash version {manifest['hash_version']}; upgrade beamparse"
            )
        blueprint = Blueprint.model_validate(manifest["blueprint"])
        assembly = Assembly(blueprint)
        weights = unpack_weights(contents.arrays, blueprint.table_bits, assembly.row_width)
        return cls(
            assembly,
            weights,
            blueprint.config.for_search(settings),
            manifest["training"],
            Calibration.model_validate(manifest["calibration"]),
        )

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

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        found = map(self._beam(self._config).best, self._encode(sentences))
        return list(map(self._parse_of, sentences, found))

    def _parse_of(self, sentence: Sentence, best: Hypothesis) -> Parse:
        return Parse(_with_tree(sentence, self._tree(best)), best.score)

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        [words] = self._encode([sentence])
        scores = self._final_beam(words, self._config)
        best_score = max(scores.values())
        if k > 1:
            width = max(self._config.beam, 1 << (2 * k - 1).bit_length())
            wide = {"beam": width, "margin": math.inf, "labels_per_arc": width}
            for tree in self._final_beam(words, self._config.model_copy(update=wide)):
                # A tree above `parse`'s would make the two disagree; a wider beam gives it to both.
                if tree not in scores and (score := self._oracle_score(words, tree)) <= best_score:
                    scores[tree] = score
        ranked = sorted(scores, key=lambda tree: -scores[tree])[:k]
        return [Parse(_with_tree(sentence, tree), scores[tree]) for tree in ranked]

    def _score(self, candidate: Sentence) -> float:
        [words] = self._encode([candidate])
        tree = dependency_view(candidate)
        found = self._final_beam(words, self._config)
        return found[tree] if tree in found else self._oracle_score(words, tree)

    def _final_beam(self, words: Words, config: BeamConfig) -> dict[DependencyTree, float]:
        scores: dict[DependencyTree, float] = {}
        for hypothesis in self._beam(config).search(words):
            scores.setdefault(self._tree(hypothesis), hypothesis.score)
        return scores

    def _oracle_score(self, words: Words, tree: DependencyTree) -> float:
        if not self._assembly.label_numbers.keys() >= set(tree.labels):
            return -math.inf
        reached = self._beam(self._config).follow(words, self._assembly.derivation(tree))
        return reached.score if reached else -math.inf

    def _beam(self, config: BeamConfig) -> Beam:
        beams = self._beams.get()
        if config not in beams:
            beams[config] = self._assembly.beam(Beam, self._weights, config)
        return beams[config]

    def _encode(self, sentences: Sequence[Sentence]) -> list[Words]:
        adapted = self._assembly.blueprint.columns.adapt(sentences)
        return [self._assembly.encoder.encode(words) for words in adapted]

    def _tree(self, hypothesis: Hypothesis) -> DependencyTree:
        names = self._assembly.blueprint.labels.names
        return DependencyTree(hypothesis.heads, tuple(map(names.__getitem__, hypothesis.labels)))


def _with_tree(sentence: Sentence, tree: DependencyTree) -> Sentence:
    return replace(sentence, dependencies=tree, constituents=None, _notes=None)
