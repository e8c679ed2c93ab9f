"""The tree grammar parser as a `Parser`, and making one of a treebank."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Self

from pydantic import PositiveInt

from beamparse.core.parse import Parse
from beamparse.core.storage import Contents
from beamparse.core.training import Run
from beamparse.parsers.grammars.emissions import Emissions, count_words
from beamparse.parsers.grammars.parser import GrammarParser, GrammarSpec
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.ltg.automaton import Terminal
from beamparse.parsers.ltg.config import LtgConfig
from beamparse.parsers.ltg.extraction import Decomposition, sister_trees
from beamparse.parsers.ltg.grammar import Grammar
from beamparse.parsers.ltg.search import Search
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ROOT_LABEL, ConstituencyTree, Node, is_discontinuous, thaw
from beamparse.trees.heads import head_children
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import CACHED_TYPES, Word

# The chart's memory grows with the length times the beam.
MAX_WORDS = 500


class LtgSpec(GrammarSpec):
    config: LtgConfig
    words: dict[str, dict[str, PositiveInt]] = {}  # noqa: RUF012
    """The counts of words by tag, which are kept only if the grammar backs off to tags."""


class LtgParser(GrammarParser[LtgSpec]):
    """A tree's score is the natural log-probability of its best derivation.

    Each further grammar is more general, and is for what those before it cannot derive.
    """

    _backend = "ltg"

    def __init__(self, grammars: Sequence[Grammar], spec: LtgSpec) -> None:
        super().__init__(spec)
        self.grammar, self._grammars = grammars[0], grammars
        self._emissions = Emissions(spec.words)
        self._bonus = lru_cache(CACHED_TYPES)(self._emission_cost)
        self._compiled: dict[int, Search] = {}

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        spec = LtgSpec.restore(contents, settings)
        return cls(list(map(Grammar.restore, contents.manifest["grammar"])), spec)

    def _grammar_facts(self) -> dict[str, object]:
        kinds = Counter(tree.kind for tree in self.grammar.trees)
        frontiers = [list(tree.frontier()) for tree in self.grammar.trees]
        return {
            "elementary_trees": len(frontiers),
            "initial_trees": kinds["initial"],
            **{f"{kind}_auxiliary_trees": kinds[kind] for kind in ("left", "right", "wrapping")},
            "trees_with_words": sum(any(leaf.form for leaf in each) for each in frontiers),
            "trees_without_terminals": sum(
                not any(leaf.is_terminal for leaf in each) for each in frontiers
            ),
        }

    def _dumped_grammar(self) -> object:
        return [each.dump() for each in self._grammars]

    def grammar_lines(self, style: str) -> Iterable[str]:
        return self.grammar.lines()

    def _score_tree(self, words: Sequence[Word], trees: Sequence[ConstituencyTree]) -> float:
        terminals, roots = _terminals(words), _roots(trees)
        scores = (search.score_of(terminals, root) for search in self.searches() for root in roots)
        return next(filter(math.isfinite, scores), -math.inf) - sum(map(self._bonus, terminals))

    def _derivation(
        self, one: Batch, trees: Sequence[ConstituencyTree]
    ) -> tuple[list[tuple[str, float]], dict[str, float]] | None:
        words, roots = _terminals(self._adapt(one)[0]), _roots(trees)
        found = (search.trees_of(words, root) for search in self.searches() for root in roots)
        return next(((steps, {}) for steps in found if steps), None)

    @property
    def _the_rest(self) -> str | None:
        return "words" if self.spec.words else None

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        config, terminals = self.spec.config, _terminals(words)
        tags, emitted = [word.upos for word in words], -sum(map(self._bonus, terminals))

        def derivations(search: Search, times: int, count: int) -> Iterable[tuple[Node, float]]:
            found = search.derivations(terminals, times * config.beam, times * config.margin, count)
            return ((root, score + emitted) for root, score in found)

        for search in self.searches() if len(words) <= MAX_WORDS else ():
            for times in 1, 2:
                if parses := self._distinct_parses(
                    sentence, tags, partial(derivations, search, times), k
                ):
                    return parses
        flat = Node(ROOT_LABEL, [Node("", word=word) for word in range(len(words))])
        return [self._fallback(sentence, flat, tags)]

    def _emission_cost(self, word: Terminal) -> float:
        """Return -log P(word | tag), which a tree anchored by the word itself does not pay."""
        return -self._emissions.scores(word[1]).get(word[0], 0)

    def searches(self) -> Iterator[Search]:
        """Yield the search of each grammar, compiling it when it is first needed."""
        for number, grammar in enumerate(self._grammars):
            if number not in self._compiled:
                self._compiled[number] = Search(grammar, self.spec.config.adjunction, self._bonus)
            yield self._compiled[number]


def _roots(trees: Sequence[ConstituencyTree]) -> list[Node]:
    return [thaw(tree, [""] * len(tree)) for tree in trees if not is_discontinuous(tree)]


def _terminals(words: Sequence[Word]) -> list[Terminal]:
    return [(word.upos, word.form.lower()) for word in words]


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: LtgConfig, run: Run
) -> LtgParser:
    treebank = PreparedTreebank.prepare(
        sentences, config.head_rules, attach_punctuation=True, resolve_crossing=True
    )
    heads = [head_children(root, treebank.head_rules) for root, _ in treebank.trees]

    def extract(settings: LtgConfig) -> Grammar:
        parts = (
            Decomposition(*each, head, settings)
            for each, head in zip(treebank.trees, heads, strict=True)
        )
        return Grammar.estimate((tree for part in parts for tree in part.trees), settings)

    grammars = [extract(config)]
    if "parents" in config.backoff:
        general = {"parent_annotation": False, "anchors": "tags", "grammar": "insertion"}
        grammars.append(extract(config.changed(general)))
    if "sisters" in config.backoff:
        sisters = (
            tree
            for (root, _), head in zip(treebank.trees, heads, strict=True)
            for tree in sister_trees(root, head)
        )
        plain = config.changed({"anchors": "tags", "backoff": ()})
        grammars.append(replace(Grammar.estimate(sisters, plain), adjoins_sisters=True))
    run.monitor.noted(f"{len(grammars[0].trees)} elementary trees")
    emits_words = "tags" in config.backoff and config.anchors in ("words", "mixed")
    tagged = ((word.form.lower(), word.upos) for _, words in treebank.trees for word in words)
    spec = LtgSpec(
        config=config,
        columns=treebank.columns.without(["lemma", "feats"]),
        words=count_words(tagged) if emits_words else {},
        **treebank.facts(),
    )
    return LtgParser(grammars, spec).scored_on(dev, run)
