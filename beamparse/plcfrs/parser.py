"""The PLCFRS parser as a `Scorer`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Self

from beamparse.grammars.model import GrammarDescription, GrammarModel
from beamparse.plcfrs import notation, rules_format
from beamparse.plcfrs.config import PlcfrsConfig
from beamparse.plcfrs.grammar import Grammar
from beamparse.plcfrs.lexicon import Axiom, Lexicon
from beamparse.plcfrs.search import Search
from beamparse.plcfrs.splits import Split
from beamparse.scorer import Parse
from beamparse.storage import Contents
from beamparse.trees.constituency import ROOT_LABEL, ConstituencyTree, Node
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word


class Description(GrammarDescription):
    """A written grammar leaves the defaults."""

    config: PlcfrsConfig
    signatures: dict[str, str] = {}  # noqa: RUF012


class PlcfrsParser(GrammarModel[Description]):
    """A tree's score is the natural log-probability of its best derivation, down to the tags."""

    _backend = "plcfrs"

    def __init__(self, grammar: Grammar, description: Description) -> None:
        super().__init__(description)
        self._grammar = grammar
        splits = list(map(Split.parse, description.config.splits)) if description.signatures else []
        self._lexicon = Lexicon(grammar, splits, description.signatures)
        self._search = Search(grammar, description.config)

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        description = Description.restore(contents, settings)
        return cls(Grammar.restore(contents.manifest["grammar"]), description)

    def _dumped_grammar(self) -> object:
        return self._grammar.dump()

    def _grammar_lines(self, style: str) -> Iterable[str]:
        return (notation.write if style == "paper" else rules_format.write)(self._grammar)

    def _grammar_facts(self) -> dict[str, object]:
        grammar = self._grammar
        ranks = Counter(len(rule.rhs) for rule in grammar.rules)
        fan_outs = Counter(len(rule.pattern) for rule in grammar.rules)
        return {
            "start": grammar.start,
            "symbols": len(grammar.symbols),
            "preterminals": len(grammar.preterminals),
            "unary_rules": ranks[1],
            "binary_rules": ranks[2],
            "rules_by_fan_out": {str(each): fan_outs[each] for each in sorted(fan_outs)},
        }

    def _score_tree(self, sentence: Sentence, trees: Sequence[ConstituencyTree]) -> float:
        inputs = self._inputs(self._adapt([sentence])[0])
        scores = (self._search.score_of(axioms, tree) for axioms in inputs for tree in trees)
        return next(filter(math.isfinite, scores), -math.inf)

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        tags = [word.upos for word in words]
        for axioms in self._inputs(words):
            for pruning in self._search.schedule(len(words)):
                derivations = partial(self._search.derivations, axioms, len(words), pruning)
                if parses := self._distinct_parses(sentence, tags, derivations, k):
                    return parses
        pieces = self._search.fragments(axioms, len(words))
        return [self._fallback(sentence, Node(ROOT_LABEL, pieces), tags)]

    def _inputs(self, words: Sequence[Word]) -> Iterator[list[Axiom]]:
        """The tags as they are; then, for a treebank's grammar, with their splits loosened."""
        yield (strict := self._lexicon.axioms(words, relaxed=False))
        if self._description.signatures:
            relaxed = self._lexicon.axioms(words, relaxed=True)
            yield from [relaxed] if relaxed != strict else []
