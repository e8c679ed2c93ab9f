"""The beam parser on a constituency treebank: head-ordered dependencies in, phrases out."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.config import read_head_rules
from beamparse.errors import ConfigError
from beamparse.scorer import Model, Parse, Tree, scores_by_arcs, with_tree
from beamparse.storage import Contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.transition.parser import BeamParser
from beamparse.transition.trimmer import Trimmer
from beamparse.trees import spines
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
from beamparse.trees.sentence import Sentence
from beamparse.trees.transforms import reattach_punctuation, resolve_crossing_branches
from beamparse.trees.words import single_tags

Brackets = frozenset[tuple[str, tuple[int, ...]]]


class Encoding(BaseModel):
    """What a treebank's trees are like."""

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
    ) -> tuple[DependencyTree, dict[spines.Joint, spines.Trimming]]:
        root = _attached(sentence)
        root.label = self.root_label
        return spines.encode(root, self.rules)

    def as_arcs(self, sentence: Sentence) -> Sentence:
        return with_tree(sentence, self.encode(sentence)[0])


def _attached(sentence: Sentence) -> Node:
    """Punctuation that hangs from the root would make nearly every tree non-projective."""
    root = nodes_of(sentence)
    reattach_punctuation(root, [word.form for word in sentence.words])
    return root


class ConstituentParser(Model):
    """A tree has the score of its skeleton's dependencies; unary phrases and functions are free."""

    def __init__(self, parser: BeamParser, encoding: Encoding, trimmer: Trimmer) -> None:
        self._parser, self._encoding, self._trimmer = parser, encoding, trimmer

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        return cls(
            BeamParser.restore(contents, settings),
            Encoding.model_validate(contents.manifest["encoding"]),
            Trimmer.restore(contents.part("trimmer")),
        )

    def _contents(self) -> Contents:
        contents = self._parser._contents().with_part("trimmer", self._trimmer.contents())
        return contents.with_part("encoding", Contents(self._encoding.model_dump(), {}))

    def info(self) -> dict[str, object]:
        return self._parser.info() | {"constituents": True}

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        raise ConfigError("streams and confidences need a beam model of dependencies, or pitag")

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        return list(map(self._decoded, self._parser._parse_batch(sentences)))

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        """Several labellings can give one tree, so the list is scored again as any would be."""
        best, *others = map(self._decoded, self._parser._nbest(sentence, 2 * k - 1))
        distinct = {_branching(each.constituents): each for each in reversed(others)}
        distinct.pop(_branching(best.constituents), None)
        scores = self._score_all(sentence, [each.constituents for each in distinct.values()])
        scored = (
            replace(parse, score=score)
            for parse, score in zip(distinct.values(), scores, strict=True)
            if -math.inf < score <= best.score
        )
        return [best, *sorted(scored, key=lambda parse: -parse.score)][:k]

    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        if not trees:
            return []
        [words] = self._parser._encode([sentence])
        in_beam = {
            _branching(self._constituents(sentence, arcs)): score
            for arcs, score in reversed(self._parser._final_beam(words).items())
        }
        by_arcs = functools.cache(lambda: scores_by_arcs(self, sentence))

        def score(tree: Tree) -> float:
            if isinstance(tree, DependencyTree):
                return by_arcs().get(tree, -math.inf)
            candidate = with_tree(sentence, tree)
            for form in tree, freeze(_attached(candidate)):
                if _branching(form) in in_beam:
                    return in_beam[_branching(form)]
            return self._parser._oracle_score(words, self._encoding.encode(candidate)[0])

        return list(map(score, trees))

    def _decoded(self, parse: Parse) -> Parse:
        parsed = with_tree(parse.sentence, self._constituents(parse.sentence, parse.dependencies))
        rules = self._encoding.rules
        return Parse(with_dependencies(parsed, rules) if rules else parsed, parse.score)

    def _constituents(self, sentence: Sentence, arcs: DependencyTree) -> ConstituencyTree:
        encoding = self._encoding
        skeleton = spines.skeleton_of(
            arcs, single_tags(sentence.words), nested=not encoding.has_gaps
        )
        top = spines.trimmed(skeleton, self._trimmer.trimmings(skeleton, sentence.words))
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
    """The phrases below the root that have several children."""
    phrases = zip(tree.phrases[:-1], tree.brackets(), strict=False)
    return frozenset(bracket for phrase, bracket in phrases if len(phrase.children) > 1)
