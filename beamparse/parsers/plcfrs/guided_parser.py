"""The PLCFRS parser with an encoder, whose scores prune the chart and join the grammar's."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from beamparse.core.parse import Parse, ranked_behind
from beamparse.core.storage import Contents
from beamparse.errors import ModelError
from beamparse.parsers.grammars.parser import TreeScorer
from beamparse.parsers.grammars.postprocessing import SETTLED
from beamparse.parsers.plcfrs.explaining import rules_used
from beamparse.parsers.plcfrs.grammar import Grammar
from beamparse.parsers.plcfrs.guidance import Functions, Guidance, tree_of_spans
from beamparse.parsers.plcfrs.latent.decoding import (
    BaseForest,
    Branch,
    best_derivations,
    derivations_for,
    log_probability,
    rule_scores,
)
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.parser import PlcfrsParser, PlcfrsSpec
from beamparse.parsers.plcfrs.search import NO_PRUNING, Pruning
from beamparse.trees.batch import ArcScores, Batch, SpanScores
from beamparse.trees.constituency import (
    NO_FUNCTION,
    ConstituencyTree,
    Node,
    freeze,
    thaw,
    word_sets,
)
from beamparse.trees.sentence import Sentence, as_penn
from beamparse.trees.spans import blocks_of, collapse_chains, expand_chain
from beamparse.trees.words import Word


class GuidanceSpec(BaseModel):
    """The fields are file keys."""

    head_sides: list[int]
    """Which child of each rule is its head. Without any, arcs are not scored."""
    is_penn: bool
    """Whether its trees were brackets. Then its own are too, and show their function tags."""


class _Scored(NamedTuple):
    """A sentence, with what the encoder has found in it."""

    sentence: Sentence
    words: Sequence[Word]
    spans: SpanScores
    arcs: ArcScores | None


class GuidedParser(PlcfrsParser):
    """A tree's score is the grammar's, plus the weighted scores of its spans and its arcs.

    Each symbol of the grammar stands for a whole chain of phrases over the same words.
    """

    encoder_weights = 0.5, 1.0, 2.0, 4.0

    def __init__(
        self, grammar: Grammar, spec: PlcfrsSpec, latent: LatentGrammars | None, own: GuidanceSpec
    ) -> None:
        super().__init__(grammar, spec, latent)
        self.own = own
        for_dependencies = spec.finisher.is_for_dependencies
        self._guidance = Guidance(grammar, own.head_sides, is_for_dependencies=for_dependencies)
        self._functions = functools.cache(Functions)

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        own = GuidanceSpec.model_validate(contents.manifest["guidance"])
        return cls(*cls._restored_parts(contents, settings), own)

    def contents(self) -> Contents:
        return super().contents().with_part("guidance", Contents(self.own.model_dump(), {}))

    def parse_batch(self, batch: Batch) -> list[Parse]:
        return [self._listed(each, 1)[0] for each in self._scored(batch)]

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        return self._listed(next(self._scored(one)), k)

    def without_grammar(self, batch: Batch) -> list[Parse]:
        """Return the trees of the encoder alone, which are also those that it falls back on."""
        return [self._finished(it, tree_of_spans(it.spans), 0) for it in self._scored(batch)]

    def _tree_scorer(self, one: Batch) -> TreeScorer:
        scored = next(self._scored(one))
        return lambda trees: self._score_of(scored, map(_collapsed, trees))

    def _scored(self, batch: Batch) -> Iterator[_Scored]:
        if len(batch.span_scores) != len(batch.ends):
            raise ModelError("the model is damaged: its grammar gets no scores from an encoder")
        arcs: Sequence[ArcScores | None] = batch.arc_scores or (None,) * len(batch.ends)
        sentences = batch.sentences(viewed=True)
        return map(_Scored, sentences, self._adapt(batch), batch.span_scores, arcs)

    def _listed(self, scored: _Scored, k: int) -> list[Parse]:
        for axioms in self._inputs(scored.words):
            for pruning, span_margin in self._schedule(scored):
                table = self._guidance.table(scored.spans, span_margin)
                if forest := self.search.forest(axioms, len(scored.words), pruning, table):
                    forest = self._guidance.with_arcs(forest, scored.arcs, 2 * pruning.margin)
                    return self._decoded(scored, forest, k)
        return [self._finished(scored, tree_of_spans(scored.spans), -math.inf)]

    def _schedule(self, scored: _Scored) -> Iterator[tuple[Pruning, float]]:
        """The encoder prunes in place of the cells' margin, and its weight widens the other."""
        config, weight = self.spec.config, scored.spans.weight
        for pruning in self.search.schedule(len(scored.words)):
            if pruning == NO_PRUNING or not weight:
                yield pruning, math.inf
            else:
                times = pruning.margin / config.margin
                wider = Pruning(pruning.margin * max(weight, 1), math.inf)
                yield wider, config.span_margin * times**0.9

    def _decoded(self, scored: _Scored, forest: BaseForest, k: int) -> list[Parse]:
        if self.latent:
            threshold = self.spec.config.threshold
            forest, scores = rule_scores(forest, scored.words, self.latent, threshold)
        else:
            scores = self._edge_scores(forest)
        derivations = derivations_for(forest, scores, k)
        parses = map(partial(self._parse_from, scored, forest), derivations)
        best, *others = {parse.constituents.phrases: parse for parse in parses}.values()
        return ranked_behind(best, others)[:k]

    def _parse_from(self, scored: _Scored, forest: BaseForest, derivation: Branch) -> Parse:
        root = self.search.tree_of(forest, derivation)
        return self._finished(scored, root, self._score_of(scored, [freeze(root)]))

    def _edge_scores(self, forest: BaseForest) -> NDArray[np.float64]:
        return self._guidance.rule_scores[forest.edges[:, 3]] + forest.scores

    def _score_of(self, scored: _Scored, variants: Iterable[ConstituencyTree]) -> float:
        """Score the first of a tree's variants, with chains collapsed, that the grammar derives."""
        for forest in self._forests_of(scored, variants):
            if self.latent:
                return log_probability(forest, scored.words, self.latent)
            return best_derivations(forest, self._edge_scores(forest), 1)[0].score
        return -math.inf

    def _forests_of(
        self, scored: _Scored, variants: Iterable[ConstituencyTree]
    ) -> Iterator[BaseForest]:
        table, trees = self._guidance.table(scored.spans, math.inf), list(variants)
        for axioms in self._inputs(scored.words):
            for forest in filter(None, (self.search.forest_of(axioms, it, table) for it in trees)):
                yield self._guidance.with_arcs(forest, scored.arcs, math.inf)

    def _derivation(
        self, one: Batch, trees: Sequence[ConstituencyTree]
    ) -> tuple[list[tuple[str, float]], dict[str, float]] | None:
        found = next(self._forests_of(next(self._scored(one)), map(_collapsed, trees)), None)
        return found and rules_used(self.grammar, found, ())

    def _finished(self, scored: _Scored, root: Node, score: float) -> Parse:
        """Give the phrases their functions, and undo their chains."""
        functions = self._functions(scored.spans.functions)
        for phrase, words in word_sets(root).items():
            if phrase.children and phrase is not root:
                [block, *others] = blocks_of(words)
                function = None if others else functions.best(scored.spans, *block, phrase.label)
                phrase.function = function or phrase.function
                for each in expand_chain(phrase):
                    each.function = (
                        SETTLED if function and each.function == NO_FUNCTION else each.function
                    )
        sentence = as_penn(scored.sentence) if self.own.is_penn else scored.sentence
        return self._parse_of(sentence, root, [word.upos for word in scored.words], score)


def _collapsed(tree: ConstituencyTree) -> ConstituencyTree:
    root = thaw(tree, [""] * len(tree))
    collapse_chains(root)
    return freeze(root)
