"""The PITAG parser as a `Scorer`."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

from pydantic import PositiveInt

from beamparse.errors import warn
from beamparse.grammars.emissions import Emissions
from beamparse.grammars.model import GrammarDescription, GrammarModel
from beamparse.pitag.config import PitagConfig
from beamparse.pitag.grammar import Grammar
from beamparse.pitag.itag import AFRESH, Step, decompose, derive
from beamparse.pitag.lattice import CompiledGrammar, Lattice
from beamparse.pitag.transform import label_of, restore, tag_symbol, transformed
from beamparse.scorer import Parse
from beamparse.storage import Contents
from beamparse.streaming import DEFAULT_THRESHOLD, Stream
from beamparse.trees.constituency import ConstituencyTree, Node, Phrase, is_discontinuous, thaw
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word, is_untagged

# In untagged input, derivations that differ only in their tags give the same tree.
_DERIVATIONS_PER_TREE = 50


class Description(GrammarDescription):
    config: PitagConfig
    words: dict[str, dict[str, PositiveInt]] = {}  # noqa: RUF012


class PitagParser(GrammarModel[Description]):
    """A tree's score is its natural log-probability, with that of each word that has no tag."""

    _backend = "pitag"
    _streams_untagged_words = True

    def __init__(self, grammar: Grammar, description: Description) -> None:
        super().__init__(description)
        self._grammar = grammar
        self._compiled = CompiledGrammar(grammar)
        self._tags = [label_of(anchor) or "" for anchor in self._compiled.anchors]

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        description = Description.restore(contents, settings)
        return cls(Grammar.restore(contents.manifest["grammar"]), description)

    def stream(self, threshold: float = DEFAULT_THRESHOLD) -> Stream:
        from beamparse.pitag.stream import PitagStream

        return PitagStream(self, threshold)

    def _grammar_facts(self) -> dict[str, object]:
        auxiliary = Counter(tree.auxiliary for tree in self._compiled.trees)
        return {
            "initial_trees": auxiliary[False],
            "auxiliary_trees": auxiliary[True],
            "tags": self._tags,
            "words": len(self._description.words),
        }

    def _dumped_grammar(self) -> object:
        return self._grammar.dump()

    def _grammar_lines(self, style: str) -> Iterable[str]:
        return self._grammar.lines()

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        lattice = self._lattice()
        for word in words:
            lattice.read(self._anchors(word))
        return self._best(sentence, lattice, k)

    def _best(self, sentence: Sentence, lattice: Lattice, k: int) -> list[Parse]:
        found: dict[tuple[Phrase, ...], Parse] = {}
        for score, steps in itertools.islice(lattice.derivations(), k * _DERIVATIONS_PER_TREE):
            parse = self._finished(sentence, steps, score if lattice.can_close() else -math.inf)
            found.setdefault(parse.constituents.phrases, parse)
            if len(found) == k or parse.fallback:
                break
        return list(found.values())

    def _score_tree(self, sentence: Sentence, trees: Sequence[ConstituencyTree]) -> float:
        """A word without a tag is given its likeliest one, as far as the word alone tells."""
        choices = [self._anchors(word) for word in sentence.words]
        anchors = [max(each, key=each.__getitem__) for each in choices]
        emitted = sum(each[anchor] for each, anchor in zip(choices, anchors, strict=True))
        tags = [label_of(anchor) or "" for anchor in anchors]
        steps = (self._steps(thaw(tree, tags)) for tree in trees if not is_discontinuous(tree))
        return emitted + next(filter(math.isfinite, map(self._grammar.score, steps)), -math.inf)

    def _steps(self, root: Node) -> list[Step]:
        one_head_word = self._description.finisher.is_for_dependencies
        tree = transformed(root, self._description.config, one_head_word=one_head_word)
        return list(decompose(tree, self._grammar.sites))

    def _lattice(self) -> Lattice:
        config = self._description.config
        return Lattice(self._compiled, config.beam, config.margin)

    def _given_tag(self, word: Word) -> str | None:
        known = (tag for tag in (word.xpos, word.upos) if tag_symbol(tag) in self._compiled.anchors)
        return next(known, None)

    def _anchors(self, word: Word) -> dict[str, float]:
        """A word stands on its own: choosing its column by the sentence would look ahead."""
        if self._description.config.input == "tags":
            if (tag := self._given_tag(word)) is not None:
                return {tag_symbol(tag): 0}
            if not is_untagged(word):
                warn("some tags are none of the model's, so their words are tagged by the parser")
        return {tag_symbol(tag): score for tag, score in self._emissions.scores(word.form).items()}

    @cached_property
    def _emissions(self) -> Emissions:
        return Emissions(self._description.words)

    def _partial_tree(self, steps: Sequence[Step]) -> Node:
        root = derive(self._grammar.start, steps, self._grammar.sites)
        restore(root)
        return root

    def _finished(self, sentence: Sentence, steps: Sequence[Step], score: float) -> Parse:
        tags = [step.tree and label_of(step.tree.anchor) for step in steps]
        tagged = replace(sentence, words=tuple(map(self._tagged, sentence.words, tags)))
        score = -math.inf if None in tags or any(step.closed == AFRESH for step in steps) else score
        return self._parse_of(
            tagged, self._partial_tree(steps), [tag or EMPTY for tag in tags], score
        )

    def _tagged(self, word: Word, tag: str | None) -> Word:
        if tag is None or (not is_untagged(word) and self._description.config.input == "tags"):
            return word
        if UNIVERSAL_TAGS.issuperset(self._tags):
            return word._replace(upos=tag)
        return word._replace(xpos=tag)
