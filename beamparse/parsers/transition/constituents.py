"""The beam parser on a constituency treebank: head-ordered dependencies in, phrases out."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.core.config import read_head_rules
from beamparse.core.explanation import Explanation
from beamparse.core.parse import Parse, ranked_behind
from beamparse.core.parser import Parser, scores_by_arcs
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.errors import ConfigError
from beamparse.parsers.transition.node_classifier import NodeClassifier
from beamparse.parsers.transition.parser import BeamParser
from beamparse.trees import spines
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import (
    ConstituencyTree,
    Node,
    bottom_up,
    freeze,
    has_crossing_branches,
)
from beamparse.trees.conversion import nodes_of, with_dependencies
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Sentence, Tree, with_tree
from beamparse.trees.transforms import reattach_punctuation, resolve_crossing_branches
from beamparse.trees.words import single_tags

Brackets = frozenset[tuple[str, tuple[int, ...]]]


class HeadOrderedEncoding(BaseModel):
    """Encodes a treebank's phrase structures as head-ordered dependencies."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    head_rules: dict[str, list[str]] | None
    root_label: str
    has_gaps: bool

    @classmethod
    def learn(cls, sentences: Sequence[Sentence], head_rules: str) -> Self:
        return cls(
            head_rules=read_head_rules(head_rules),
            root_label=nodes_of(sentences[0]).label,
            has_gaps=any(has_crossing_branches(_attached(each)) for each in sentences),
        )

    @functools.cached_property
    def rules(self) -> HeadRules | None:
        return HeadRules.of(self.head_rules)

    def encode(
        self, sentence: Sentence
    ) -> tuple[DependencyTree, dict[spines.SpineNode, spines.NodeLabels]]:
        root = _attached(sentence)
        root.label = self.root_label
        return spines.encode(root, self.rules)

    def as_arcs(self, sentence: Sentence) -> Sentence:
        return with_tree(sentence, self.encode(sentence)[0])


def _attached(sentence: Sentence) -> Node:
    """Return the tree with punctuation attached inside, or nearly all would be non-projective."""
    root = nodes_of(sentence)
    reattach_punctuation(root, [word.form for word in sentence.words])
    return root


class ConstituentParser(Parser):
    """A tree has the score of its skeleton's dependencies; unary phrases and functions are free."""

    def __init__(
        self, parser: BeamParser, encoding: HeadOrderedEncoding, classifier: NodeClassifier
    ) -> None:
        self.parser, self.encoding, self.classifier = parser, encoding, classifier

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        return cls(
            BeamParser.restore(contents, settings),
            HeadOrderedEncoding.model_validate(contents.manifest["encoding"]),
            NodeClassifier.restore(contents.part("trimmer")),
        )

    def contents(self) -> Contents:
        contents = self.parser.contents().with_part("trimmer", self.classifier.contents())
        return contents.with_part("encoding", Contents(self.encoding.model_dump(), {}))

    def info(self) -> dict[str, object]:
        return self.parser.info() | {"constituents": True}

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        raise ConfigError("streams and confidences need a beam model of dependencies, or pitag")

    def parse_batch(self, batch: Batch) -> list[Parse]:
        return list(map(self._decoded, self.parser.parse_batch(batch)))

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        """Decode the best arcs, and score their trees again, since several can give one tree."""
        best, *others = map(self._decoded, self.parser.nbest(one, 2 * k - 1))
        distinct = {_branching(each.constituents): each for each in reversed(others)}
        distinct.pop(_branching(best.constituents), None)
        scores = self.score_all(one, [each.constituents for each in distinct.values()])
        pairs = zip(distinct.values(), scores, strict=True)
        return ranked_behind(best, [replace(parse, score=score) for parse, score in pairs])[:k]

    def explain(self, one: Batch) -> Explanation:
        """The moves are those of the arcs that encode the phrases."""
        found = self.parser.explain(one)
        best, rival = (it and it._replace(parse=self._decoded(it.parse)) for it in found[:2])
        return found._replace(best=best or found.best, runner_up=rival)

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        if not trees:
            return []
        [sentence], [words] = one.sentences(viewed=True), self.parser.encode(one)
        in_beam = {
            _branching(self._constituents(sentence, arcs)): found.score
            for arcs, found in reversed(self.parser.final_beam(words).items())
        }
        by_arcs = functools.cache(lambda: scores_by_arcs(self, one))

        def score(tree: Tree) -> float:
            if isinstance(tree, DependencyTree):
                return by_arcs().get(tree, -math.inf)
            candidate = with_tree(sentence, tree)
            for form in tree, freeze(_attached(candidate)):
                if _branching(form) in in_beam:
                    return in_beam[_branching(form)]
            return self.parser.oracle_score(words, self.encoding.encode(candidate)[0])

        return list(map(score, trees))

    def _decoded(self, parse: Parse) -> Parse:
        parsed = with_tree(parse.sentence, self._constituents(parse.sentence, parse.dependencies))
        rules = self.encoding.rules
        return Parse(with_dependencies(parsed, rules) if rules else parsed, parse.score)

    def _constituents(self, sentence: Sentence, arcs: DependencyTree) -> ConstituencyTree:
        encoding = self.encoding
        skeleton = spines.skeleton_of(
            arcs, single_tags(sentence.words), nested=not encoding.has_gaps
        )
        top = spines.with_node_labels(
            skeleton, self.classifier.node_labels(skeleton, sentence.words)
        )
        root = Node(encoding.root_label, [top])
        for phrase in bottom_up(root):
            phrase.children = [
                each
                for child in phrase.children
                for each in (child.label == root.label and child.children) or [child]
            ]
        if not encoding.has_gaps and has_crossing_branches(root):
            resolve_crossing_branches(root, encoding.rules)
        return freeze(root)


def _branching(tree: ConstituencyTree) -> Brackets:
    """Return the phrases below the root that have several children."""
    phrases = zip(tree.phrases[:-1], tree.brackets(), strict=False)
    return frozenset(bracket for phrase, bracket in phrases if len(phrase.children) > 1)
