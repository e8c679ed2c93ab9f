"""The PLCFRS parser as a `Parser`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Self

from beamparse.core.parse import Parse
from beamparse.core.storage import Contents
from beamparse.parsers.grammars.parser import GrammarParser, GrammarSpec
from beamparse.parsers.plcfrs import notation, rules_format
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.explaining import rules_used
from beamparse.parsers.plcfrs.grammar import Grammar
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.lexicon import Axiom, Lexicon
from beamparse.parsers.plcfrs.search import Pruning, Search
from beamparse.parsers.plcfrs.splits import Split
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ROOT_LABEL, ConstituencyTree, Node
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word


class PlcfrsSpec(GrammarSpec):
    """A model of a written grammar has the default in every field but `config`."""

    config: PlcfrsConfig
    signatures: dict[str, str] = {}  # noqa: RUF012


class PlcfrsParser(GrammarParser[PlcfrsSpec]):
    """A tree's score is the natural log-probability of its best derivation, down to the tags."""

    _backend, _steps_are = "plcfrs", "rules"

    def __init__(
        self, grammar: Grammar, spec: PlcfrsSpec, latent: LatentGrammars | None = None
    ) -> None:
        super().__init__(spec)
        self.grammar, self.latent = grammar, latent
        splits = list(map(Split.parse, spec.config.splits)) if spec.signatures else []
        self._lexicon = Lexicon(grammar, splits, spec.signatures)
        self.search = Search(grammar, spec.config)

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        return cls(*cls._restored_parts(contents, settings))

    @staticmethod
    def _restored_parts(
        contents: Contents, settings: Mapping[str, object]
    ) -> tuple[Grammar, PlcfrsSpec, LatentGrammars | None]:
        grammar, latent = Grammar.restore(contents.manifest["grammar"]), None
        if "latent" in contents.manifest:
            latent = LatentGrammars.restore(grammar, contents.part("latent"))
        return grammar, PlcfrsSpec.restore(contents, settings), latent

    def contents(self) -> Contents:
        latent = self.latent.contents() if self.latent else None
        return super().contents().with_part("latent", latent)

    @property
    def _the_rest(self) -> str | None:
        return "latent annotations" if self.latent else None

    def _dumped_grammar(self) -> object:
        return self.grammar.dump()

    def grammar_lines(self, style: str) -> Iterable[str]:
        return (notation.write if style == "paper" else rules_format.write)(self.grammar)

    def _grammar_facts(self) -> dict[str, object]:
        grammar = self.grammar
        ranks = Counter(len(rule.rhs) for rule in grammar.rules)
        fan_outs = Counter(len(rule.pattern) for rule in grammar.rules)
        product = self.latent.product if self.latent else ()
        substates = [int(each.grammar.substates.sum()) for each in product]
        return {
            "start": grammar.start,
            "symbols": len(grammar.symbols),
            "preterminals": len(grammar.preterminals),
            "unary_rules": ranks[1],
            "binary_rules": ranks[2],
            "rules_by_fan_out": {str(each): fan_outs[each] for each in sorted(fan_outs)},
        } | ({"substates": substates} if substates else {})

    def _score_tree(self, words: Sequence[Word], trees: Sequence[ConstituencyTree]) -> float:
        scores = (
            self._score_under(it, words, tree) for it in self._inputs(words) for tree in trees
        )
        return next(filter(math.isfinite, scores), -math.inf)

    def _score_under(
        self, axioms: Sequence[Axiom], words: Sequence[Word], tree: ConstituencyTree
    ) -> float:
        return self.search.score_of(axioms, tree)

    def _derivation(
        self, one: Batch, trees: Sequence[ConstituencyTree]
    ) -> tuple[list[tuple[str, float]], dict[str, float]] | None:
        for axioms in self._inputs(self._adapt(one)[0]):
            for forest in filter(None, (self.search.forest_of(axioms, it) for it in trees)):
                return rules_used(self.grammar, forest, axioms)
        return None

    def _searched(
        self,
        sentence: Sentence,
        words: Sequence[Word],
        axioms: Sequence[Axiom],
        pruning: Pruning,
        k: int,
    ) -> list[Parse]:
        derivations = partial(self.search.derivations, axioms, len(words), pruning)
        return self._distinct_parses(sentence, [word.upos for word in words], derivations, k)

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        tags = [word.upos for word in words]
        for axioms in self._inputs(words):
            for pruning in self.search.schedule(len(words)):
                if parses := self._searched(sentence, words, axioms, pruning, k):
                    return parses
        pieces = self.search.fragments(axioms, len(words))
        return [self._fallback(sentence, Node(ROOT_LABEL, pieces), tags)]

    def _inputs(self, words: Sequence[Word]) -> Iterator[list[Axiom]]:
        """Yield the axioms of the tags as they are, and then with their splits relaxed."""
        yield (strict := self._lexicon.axioms(words, relaxed=False))
        if self.spec.signatures:
            relaxed = self._lexicon.axioms(words, relaxed=True)
            yield from [relaxed] if relaxed != strict else []
