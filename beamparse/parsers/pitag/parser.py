"""The PITAG parser as a `Parser`."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Self

from beamparse.core.explanation import Explanation, by_steps_and_parts
from beamparse.core.parse import Parse
from beamparse.core.storage import Contents, deflated, inflated
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.parsers.grammars.parser import GrammarParser
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import AFRESH, Step
from beamparse.parsers.pitag.lattice import Lattice
from beamparse.parsers.pitag.search import ConditionedSearch, PitagSpec, Search
from beamparse.parsers.pitag.stream import PitagStream
from beamparse.parsers.pitag.transform import label_of
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ConstituencyTree, Phrase, is_discontinuous, thaw
from beamparse.trees.sentence import Sentence, as_penn
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word, is_untagged

# In untagged input, derivations that differ only in their tags give the same tree.
_DERIVATIONS_PER_TREE = 50
_TREES_FOR_TAGS = 10
_CONDITIONING, _TABLES = "conditioning", "tables"


class PitagParser(GrammarParser[PitagSpec]):
    """A tree's score is its natural log-probability, including the emission of untagged words."""

    _backend = "pitag"
    streams_untagged_words = True

    def __init__(
        self, grammar: Grammar, spec: PitagSpec, conditioning: Contents | None = None
    ) -> None:
        super().__init__(spec)
        self._grammar, self.ignores_tags = grammar, spec.config.input == "words"
        self._conditioning = conditioning
        self.search = (
            ConditionedSearch(grammar, spec, conditioning)
            if conditioning
            else Search(grammar, spec)
        )
        self._tags = [label_of(anchor) or "" for anchor in self.search.compiled.anchors]
        # Finding them may take a parse, and a reranker scores many trees of one sentence.
        self._taggings = lru_cache(1)(self._find_taggings)

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        if _TABLES in contents.arrays:
            tables = json.loads(inflated(contents.arrays[_TABLES]))
            contents = Contents(contents.manifest | tables, contents.arrays)
        spec = PitagSpec.restore(contents, settings)
        conditioning = contents.part(_CONDITIONING) if spec.config.hidden else None
        return cls(Grammar.restore(contents.manifest["grammar"]), spec, conditioning)

    def contents(self) -> Contents:
        """With head conditioning, the tables are large, and so are kept compressed."""
        plain = super().contents()
        if not self._conditioning:
            return plain
        tables = {key: plain.manifest[key] for key in ("description", "grammar")}
        packed = {_TABLES: deflated(json.dumps(tables).encode(), is_text=True)}
        whole = Contents({"backend": self._backend}, packed)
        return whole.with_part(_CONDITIONING, self._conditioning)

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        return PitagStream(self.search, self._best, self.head_rules, threshold)

    def _grammar_facts(self) -> dict[str, object]:
        auxiliary = Counter(tree.auxiliary for tree in self.search.compiled.trees)
        return {
            "initial_trees": auxiliary[False],
            "auxiliary_trees": auxiliary[True],
            "tags": self._tags,
            "words": len(self.spec.words),
        }

    def _dumped_grammar(self) -> object:
        return self._grammar.dump()

    def grammar_lines(self, style: str) -> Iterable[str]:
        return self._grammar.lines()

    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        return self._best(sentence, self._lattice_of(words), k)

    def explain(self, one: Batch) -> Explanation:
        [sentence], [words], accounts = one.sentences(viewed=True), self._adapt(one), []
        for parse, steps in self._derived(sentence, self._lattice_of(words), 2):
            listed = [] if parse.fallback else self._grammar.listed(steps)
            pairs = zip(steps, words if listed and not self._conditioning else (), strict=False)
            emitted = sum(self.search.anchors(it)[tree.anchor] for (_, tree), it in pairs if tree)
            accounts.append(self._account(parse, listed, {"words": emitted} if emitted else {}))
        return by_steps_and_parts(accounts, self._steps_are)

    @property
    def _the_rest(self) -> str | None:
        return "words and head conditioning" if self._conditioning else None

    def _lattice_of(self, words: Sequence[Word]) -> Lattice:
        lattice = self.search.lattice()
        for word in words:
            lattice.read(self.search.choices(word))
        return lattice

    def _best(self, sentence: Sentence, lattice: Lattice, k: int) -> list[Parse]:
        return [parse for parse, _ in self._derived(sentence, lattice, k)]

    def _derived(
        self, sentence: Sentence, lattice: Lattice, k: int
    ) -> list[tuple[Parse, list[Step]]]:
        found: dict[tuple[Phrase, ...], tuple[Parse, list[Step]]] = {}
        for score, steps in itertools.islice(lattice.derivations(), k * _DERIVATIONS_PER_TREE):
            parse = self._finished(sentence, steps, score if lattice.can_close() else -math.inf)
            found.setdefault(parse.constituents.phrases, (parse, steps))
            if len(found) == k or parse.fallback:
                break
        return list(found.values())

    def _score_tree(self, words: Sequence[Word], trees: Sequence[ConstituencyTree]) -> float:
        scores = (self._score_tagged(words, trees, it) for it in self._taggings(tuple(words)))
        return max(scores, default=-math.inf)

    def _find_taggings(self, words: tuple[Word, ...]) -> list[list[str]]:
        """List a few ways to tag the words that are not read as their tags."""
        choices = [self.search.anchors(word) for word in words]
        if not all(choices):
            return []
        taggings = {tuple(label_of(max(each, key=each.__getitem__)) for each in choices)}
        if any(map(self.search.is_emitted, words)):
            taggings.add(tuple(map(self.search.given_tag, words)))
            derived = self._derived(Sentence(words), self._lattice_of(words), _TREES_FOR_TAGS)
            taggings.update(tuple(map(_tag_of, steps)) for _, steps in derived)
        return [[tag for tag in tags if tag] for tags in taggings if all(tags)]

    def _score_tagged(
        self, words: Sequence[Word], trees: Sequence[ConstituencyTree], tags: Sequence[str]
    ) -> float:
        steps = (
            self.search.steps(thaw(tree, tags)) for tree in trees if not is_discontinuous(tree)
        )
        scores = (self.search.score(each, words) for each in steps)
        return next(filter(math.isfinite, scores), -math.inf)

    def _finished(self, sentence: Sentence, steps: Sequence[Step], score: float) -> Parse:
        tags = list(map(_tag_of, steps))
        tagged = replace(sentence, words=tuple(map(self._tagged, sentence.words, tags)))
        if self.spec.config.penn_brackets:
            tagged = as_penn(tagged)
        score = -math.inf if None in tags or any(step.closed == AFRESH for step in steps) else score
        return self._parse_of(
            tagged, self.search.partial_tree(steps), [tag or EMPTY for tag in tags], score
        )

    def _tagged(self, word: Word, tag: str | None) -> Word:
        if tag is None or not (is_untagged(word) or self.ignores_tags):
            return word
        if UNIVERSAL_TAGS.issuperset(self._tags):
            return word._replace(upos=tag)
        return word._replace(xpos=tag)


def _tag_of(step: Step) -> str | None:
    return step.tree and label_of(step.tree.anchor)
