"""The PLCFRS parser as a `Scorer`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from beamparse.columns import Columns
from beamparse.finishing import Finisher
from beamparse.plcfrs import notation, rules_format
from beamparse.plcfrs.config import PlcfrsConfig
from beamparse.plcfrs.grammar import Grammar
from beamparse.plcfrs.lexicon import Axiom, Lexicon
from beamparse.plcfrs.search import Search
from beamparse.plcfrs.splits import Split
from beamparse.scorer import Model, Parse
from beamparse.storage import Contents
from beamparse.trees.constituency import ROOT_LABEL, ConstituencyTree, Node, Phrase
from beamparse.trees.conversion import constituency_view, reshaped, with_dependencies
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Notes, Sentence, Word

# Splits that are undone on output give one tree many derivations.
_DERIVATIONS_PER_TREE = (2, 16, 128)


class Description(BaseModel):
    """All of a model but its grammar. A written grammar leaves the defaults."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    config: PlcfrsConfig
    columns: Columns | None = None
    signatures: dict[str, str] = {}
    finisher: Finisher = Finisher()
    head_rules: dict[str, list[str]] | None = None
    training: dict[str, Any] = {}


class PlcfrsParser(Model):
    """A tree's score is the natural log-probability of its best derivation, down to the tags."""

    def __init__(self, grammar: Grammar, description: Description) -> None:
        self._grammar, self._description = grammar, description
        config, rules = description.config, description.head_rules
        splits = list(map(Split.parse, config.splits)) if description.signatures else []
        self._lexicon = Lexicon(grammar, splits, description.signatures)
        self._search = Search(grammar, config)
        self._head_rules = None if rules is None else HeadRules(rules)

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        description = Description.model_validate(contents.manifest["description"])
        changed = description.model_copy(update={"config": description.config.for_search(settings)})
        return cls(Grammar.restore(contents.manifest["grammar"]), changed)

    def _contents(self) -> Contents:
        parts = {"description": self._description.model_dump(), "grammar": self._grammar.dump()}
        return Contents({"backend": "plcfrs", **parts}, {})

    def _grammar_lines(self, style: str) -> Iterable[str]:
        return (notation.write if style == "paper" else rules_format.write)(self._grammar)

    def info(self) -> dict[str, object]:
        grammar = self._grammar
        ranks = Counter(len(rule.rhs) for rule in grammar.rules)
        fan_outs = Counter(len(rule.pattern) for rule in grammar.rules)
        return {
            "backend": "plcfrs",
            "training": self._description.training,
            "start": grammar.start,
            "symbols": len(grammar.symbols),
            "preterminals": len(grammar.preterminals),
            "unary_rules": ranks[1],
            "binary_rules": ranks[2],
            "rules_by_fan_out": {str(each): fan_outs[each] for each in sorted(fan_outs)},
            "config": self._description.config.as_json(),
        }

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        adapted = zip(sentences, self._adapt(sentences), strict=True)
        return [self._parses(sentence, words, 1)[0] for sentence, words in adapted]

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        return self._parses(sentence, self._adapt([sentence])[0], k)

    def _score(self, candidate: Sentence) -> float:
        if candidate.constituents is None and not self._description.finisher.is_for_dependencies:
            return self._score_by_conversion(candidate)
        config = self._description.config
        trees = [constituency_view(candidate)]
        if config.attach_punctuation and self._description.signatures:
            as_trained = reshaped(
                candidate, resolve=config.resolve_crossing, rules=self._head_rules
            )
            trees.append(constituency_view(as_trained))
        [words] = self._adapt([candidate])
        scores = (
            self._search.score_of(axioms, tree) for axioms in self._inputs(words) for tree in trees
        )
        return next((score for score in scores if score > -math.inf), -math.inf)

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        tags = [word.upos for word in words]
        for axioms in self._inputs(words):
            for pruning in self._search.schedule(len(words)):
                found: dict[tuple[Phrase, ...], Parse] = {}
                # The best tree is sought alone, so that a list always opens with the same one.
                for count in [1, *(k * times for times in _DERIVATIONS_PER_TREE)]:
                    derived = 0
                    for top, score in self._search.derivations(axioms, len(words), pruning, count):
                        tree = self._description.finisher.finish(top, tags)
                        found.setdefault(
                            tree.phrases, Parse(self._with_tree(sentence, tree), score)
                        )
                        derived += 1
                        if len(found) == k:
                            return list(found.values())
                    if derived < count:
                        break
                if found:
                    return list(found.values())
        pieces = self._search.fragments(axioms, len(words))
        stand_in = self._with_tree(
            sentence, self._description.finisher.finish(Node(ROOT_LABEL, pieces), tags)
        )
        return [Parse(replace(stand_in, _notes=Notes(fallback=True)), -math.inf, fallback=True)]

    def _inputs(self, words: Sequence[Word]) -> Iterator[list[Axiom]]:
        """The tags as they are; then, for a treebank's grammar, with their splits loosened."""
        yield (strict := self._lexicon.axioms(words, relaxed=False))
        if self._description.signatures:
            relaxed = self._lexicon.axioms(words, relaxed=True)
            yield from [relaxed] if relaxed != strict else []

    def _adapt(self, sentences: Sequence[Sentence]) -> list[Sequence[Word]]:
        columns = self._description.columns
        return columns.adapt(sentences) if columns else [each.words for each in sentences]

    def _with_tree(self, sentence: Sentence, tree: ConstituencyTree) -> Sentence:
        parsed = replace(sentence, dependencies=None, constituents=tree, _notes=None)
        return with_dependencies(parsed, self._head_rules) if self._head_rules else parsed
