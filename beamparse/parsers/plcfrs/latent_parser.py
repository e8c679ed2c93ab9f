"""The PLCFRS parser with latent annotations."""

import math
from collections.abc import Sequence
from dataclasses import replace

from beamparse.core.parse import Parse, ranked_behind
from beamparse.parsers.plcfrs.latent.decoding import (
    derivations_for,
    log_probability,
    rule_scores,
)
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.lexicon import Axiom
from beamparse.parsers.plcfrs.parser import PlcfrsParser
from beamparse.parsers.plcfrs.search import Pruning
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word


class LatentParser(PlcfrsParser):
    """A tree's score is its log-probability, summed over substates and averaged over grammars.

    It leaves out a term that depends on the words alone. The max-rule decoder may choose a tree
    that does not have the highest score, and lists then leave out those that are above it.
    """

    latent: LatentGrammars

    def _score_under(
        self, axioms: Sequence[Axiom], words: Sequence[Word], tree: ConstituencyTree
    ) -> float:
        forest = self.search.forest_of(axioms, tree)
        return log_probability(forest, words, self.latent) if forest else -math.inf

    def _searched(
        self,
        sentence: Sentence,
        words: Sequence[Word],
        axioms: Sequence[Axiom],
        pruning: Pruning,
        k: int,
    ) -> list[Parse]:
        base = self.search.forest(axioms, len(words), pruning)
        if base is None:
            return []
        forest, scores = rule_scores(base, words, self.latent, self.spec.config.threshold)
        derivations = derivations_for(forest, scores, k)
        tags = [word.upos for word in words]
        parses = (
            self._parse_of(sentence, self.search.tree_of(forest, it), tags, 0) for it in derivations
        )
        distinct = {parse.constituents.phrases: parse for parse in parses}
        best, *others = (
            replace(parse, score=self._score_tree(words, [parse.constituents]))
            for parse in distinct.values()
        )
        return ranked_behind(best, others)[:k]
