"""From words to the lattice's input, and between trees and their derivations."""

from collections.abc import Sequence
from functools import cached_property

from pydantic import PositiveInt

from beamparse.errors import warn
from beamparse.parsers.grammars.emissions import Emissions
from beamparse.parsers.grammars.parser import GrammarSpec
from beamparse.parsers.pitag.config import PitagConfig
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import Step, decompose, derive
from beamparse.parsers.pitag.lattice import CompiledGrammar, Lattice
from beamparse.parsers.pitag.measures import Meter
from beamparse.parsers.pitag.spelling import SpelledEmissions
from beamparse.parsers.pitag.transform import restore, tag_symbol, transformed
from beamparse.trees.constituency import Node
from beamparse.trees.words import Word, is_untagged


class PitagSpec(GrammarSpec):
    config: PitagConfig
    words: dict[str, dict[str, PositiveInt]] = {}  # noqa: RUF012


class Search:
    """A compiled grammar with its lexicon, which whole parses and streams both use."""

    def __init__(self, grammar: Grammar, spec: PitagSpec) -> None:
        self._grammar, self._spec = grammar, spec
        self.compiled = CompiledGrammar(grammar)

    def steps(self, root: Node) -> list[Step]:
        one_head_word = self._spec.finisher.is_for_dependencies
        tree = transformed(root, self._spec.config, one_head_word=one_head_word)
        return list(decompose(tree, self._grammar.sites))

    def lattice(self) -> Lattice:
        config = self._spec.config
        return Lattice(self.compiled, config.beam, config.margin)

    def measured_lattice(self) -> tuple[Lattice, Meter]:
        lattice = self.lattice()
        return lattice, Meter(lattice, self._grammar.sites)

    def given_tag(self, word: Word) -> str | None:
        known = (tag for tag in (word.xpos, word.upos) if tag_symbol(tag) in self.compiled.anchors)
        return next(known, None)

    def anchors(self, word: Word) -> dict[str, float]:
        """Return the tags that a word may have, with their scores, without looking ahead."""
        if self._spec.config.input == "tags":
            if (tag := self.given_tag(word)) is not None:
                return {tag_symbol(tag): 0}
            if not is_untagged(word):
                warn("some tags are none of the model's, so their words are tagged by the parser")
        return {tag_symbol(tag): score for tag, score in self._emissions.scores(word.form).items()}

    @cached_property
    def _emissions(self) -> Emissions | SpelledEmissions:
        return (SpelledEmissions if self._spec.config.spelling else Emissions)(self._spec.words)

    def partial_tree(self, steps: Sequence[Step]) -> Node:
        root = derive(self._grammar.start, steps, self._grammar.sites)
        restore(root)
        return root
