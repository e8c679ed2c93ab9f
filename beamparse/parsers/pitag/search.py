"""From words to the lattice's input, and between trees and their derivations."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from pydantic import PositiveInt

from beamparse.core.storage import Contents
from beamparse.errors import warn
from beamparse.parsers.grammars.emissions import Emissions
from beamparse.parsers.grammars.parser import GrammarSpec
from beamparse.parsers.grammars.treebank import bare_label
from beamparse.parsers.pitag.beam import Beam
from beamparse.parsers.pitag.conditioned_beam import ConditionedBeam
from beamparse.parsers.pitag.conditioning import OTHER, Conditioning, Vocabulary
from beamparse.parsers.pitag.config import PitagConfig
from beamparse.parsers.pitag.context import NOT_EMITTED
from beamparse.parsers.pitag.estimator import Estimator
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import Step, decompose, derive
from beamparse.parsers.pitag.lattice import CompiledGrammar, Lattice
from beamparse.parsers.pitag.measures import Meter
from beamparse.parsers.pitag.spelling import SpelledEmissions
from beamparse.parsers.pitag.transform import restore, tag_symbol, transformed
from beamparse.trees.constituency import Node
from beamparse.trees.words import CACHED_TYPES, Word, is_untagged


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
        return Lattice(self.compiled, self._new_beam)

    def _new_beam(self) -> Beam:
        return Beam(self.compiled.operations, self._spec.config.beam, self._spec.config.margin)

    def measured_lattice(self) -> tuple[Lattice, Meter]:
        lattice = self.lattice()
        return lattice, Meter(lattice, self._grammar.sites)

    def given_tag(self, word: Word) -> str | None:
        known = (tag for tag in (word.xpos, word.upos) if tag_symbol(tag) in self.compiled.anchors)
        return next(known, None)

    def is_emitted(self, word: Word) -> bool:
        """Tell whether a word is read as a word, and not as its tag."""
        if self._spec.config.input == "words" or is_untagged(word):
            return True
        if self.given_tag(word) is None:
            warn("some tags are none of the model's, so their words are tagged by the parser")
        return self.given_tag(word) is None

    def anchors(self, word: Word) -> dict[str, float]:
        """Return the tags that a word may have, with their scores, without looking ahead."""
        if not self.is_emitted(word):
            return {tag_symbol(self.given_tag(word) or ""): 0}
        return {tag_symbol(tag): score for tag, score in self._emissions.scores(word.form).items()}

    def choices(self, word: Word) -> object:
        """Return a word as the beam takes it."""
        known = self.compiled.anchors
        return [(known[it], score) for it, score in self.anchors(word).items() if it in known]

    def score(self, steps: Sequence[Step], words: Sequence[Word]) -> float:
        """Return the log-probability of a derivation with its words."""
        pairs = zip(steps, words, strict=True)
        emitted = (self.anchors(word)[step.tree.anchor] for step, word in pairs if step.tree)
        return self._grammar.score(steps) + sum(emitted)

    @cached_property
    def _emissions(self) -> Emissions | SpelledEmissions:
        return (SpelledEmissions if self._spec.config.spelling else Emissions)(self._spec.words)

    def partial_tree(self, steps: Sequence[Step]) -> Node:
        root = derive(self._grammar.start, steps, self._grammar.sites)
        restore(root)
        return root


class ConditionedSearch(Search):
    """A word that a tag's vocabulary lacks is one choice in context, and is then spelled."""

    def __init__(self, grammar: Grammar, spec: PitagSpec, contents: Contents) -> None:
        super().__init__(grammar, spec)
        self._conditioning = Conditioning(
            self.compiled, Vocabulary.model_validate(contents.manifest)
        )
        self._vectors = self._conditioning.unpacked(contents.arrays, int(spec.config.hidden))
        self._bare_anchors = [(bare_label(it), n) for it, n in self.compiled.anchors.items()]
        self._tags_of = lru_cache(CACHED_TYPES)(self._find_tags)

    def _new_beam(self) -> Beam:
        config, menus = self._spec.config, self._conditioning.menus
        estimator = Estimator(*self._vectors)
        return ConditionedBeam(
            self.compiled.operations, config.beam, config.margin, menus, estimator
        )

    def choices(self, word: Word) -> object:
        row = self._conditioning.row_of(word.form)
        if self.is_emitted(word):
            return row, self._tags_of(word.form)
        return row, [(self.compiled.anchors[it], 0, NOT_EMITTED, 0) for it in self.anchors(word)]

    def score(self, steps: Sequence[Step], words: Sequence[Word]) -> float:
        are_emitted = list(map(self.is_emitted, words))
        rows = self._conditioning.derivation(steps, [it.form for it in words], are_emitted)
        anchors = self.compiled.anchor_of[rows[:, 1]].tolist()
        spelled = sum(
            score
            for word, anchor, is_emitted in zip(words, anchors, are_emitted, strict=True)
            for other, score, _, _ in (self._tags_of(word.form) if is_emitted else ())
            if other == anchor
        )
        return self._conditioning.menus.follow(Estimator(*self._vectors), rows) + spelled

    def _find_tags(self, form: str) -> list[tuple[int, float, int, int]]:
        """List a form's tags, the likeliest first, as the beam needs them."""
        spelled, tags = self._emissions.scores(form), []
        for tag, number in self._bare_anchors:
            if place := self._conditioning.places.get((form, tag)):
                tags.append((number, 0.0, *place))
            else:
                tags.append((number, spelled[tag], *OTHER))
        return sorted(tags, key=lambda each: -each[1])

    @cached_property
    def _emissions(self) -> SpelledEmissions:
        return SpelledEmissions(self._spec.words, self._conditioning.vocabulary.outputs)
