"""From a grammar's derivations to parses, and what its model file holds."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from beamparse.core.columns import TrainedColumns
from beamparse.core.config import Config
from beamparse.core.explanation import Account, Explanation, Step, by_steps_and_parts
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser, scores_by_arcs
from beamparse.core.storage import Contents
from beamparse.core.training import Run
from beamparse.evaluation.scores import dev_scores
from beamparse.parsers.grammars.postprocessing import PostProcessor
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ConstituencyTree, Node, Phrase
from beamparse.trees.conversion import constituency_view, reshaped, with_dependencies
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Notes, Sentence, Tree, with_tree
from beamparse.trees.words import Word

# One tree may have many derivations, so a list is sought again with more until it is full.
_DERIVATIONS_PER_TREE = (2, 16, 128)


class GrammarSpec(BaseModel):
    """Everything about a grammar-based parser but its grammar. The fields are file keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    config: Config
    columns: TrainedColumns | None = None
    """If this is None, words are taken as they are."""
    finisher: PostProcessor = PostProcessor()
    head_rules: dict[str, list[str]] | None = None
    training: dict[str, Any] = {}

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        saved = cls.model_validate(contents.manifest["description"])
        return saved.model_copy(update={"config": saved.config.for_search(settings)})


AnySpec = TypeVar("AnySpec", bound=GrammarSpec)
TreeScorer = Callable[[Sequence[ConstituencyTree]], float]


class GrammarParser(Parser, Generic[AnySpec]):
    _steps_are = "elementary trees"
    _backend: ClassVar[str]

    def __init__(self, spec: AnySpec) -> None:
        self.spec = spec
        self.head_rules = HeadRules.of(spec.head_rules)

    def info(self) -> dict[str, object]:
        return {
            "backend": self._backend,
            "training": self.spec.training,
            **self._grammar_facts(),
            "config": self.spec.config.as_json(),
        }

    def scored_on(self, dev: Sequence[Sentence], run: Run) -> Self:
        self.spec.training.update(dev_scores(self, dev, run))
        return self

    def contents(self) -> Contents:
        parts = {"description": self.spec.model_dump(), "grammar": self._dumped_grammar()}
        return Contents({"backend": self._backend, **parts}, {})

    @abstractmethod
    def _grammar_facts(self) -> dict[str, object]: ...

    @abstractmethod
    def _dumped_grammar(self) -> object: ...

    @abstractmethod
    def _score_tree(self, words: Sequence[Word], trees: Sequence[ConstituencyTree]) -> float:
        """Return the score of the first of these variants of a tree that the grammar derives."""

    @abstractmethod
    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        """Return up to `k` parses, given the sentence's words with their columns adapted."""

    def parse_batch(self, batch: Batch) -> list[Parse]:
        sentences = batch.sentences(viewed=True)
        adapted = zip(sentences, self._adapt(batch), strict=True)
        return [self._parses(sentence, words, 1)[0] for sentence, words in adapted]

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        [sentence] = one.sentences(viewed=True)
        return self._parses(sentence, self._adapt(one)[0], k)

    def _adapt(self, batch: Batch) -> Sequence[Sequence[Word]]:
        words, columns = batch.viewed_words(), self.spec.columns
        return columns.adapt(words, is_predicted=batch.is_tagged) if columns else words

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        [sentence] = one.sentences(viewed=True)
        by_arcs = functools.cache(lambda: scores_by_arcs(self, one))
        derives_arcs = self.spec.finisher.is_for_dependencies
        scorer = self._tree_scorer(one)
        return [
            scorer(_variants(with_tree(sentence, tree)))
            if derives_arcs or isinstance(tree, ConstituencyTree)
            else by_arcs().get(tree, -math.inf)
            for tree in trees
        ]

    def explain(self, one: Batch) -> Explanation:
        [sentence], accounts = one.sentences(viewed=True), []
        for parse in self.nbest(one, 2):
            candidate = with_tree(sentence, parse.constituents)
            found = None if parse.fallback else self._derivation(one, _variants(candidate))
            accounts.append(self._account(parse, *found or ((), {})))
        return by_steps_and_parts(accounts, self._steps_are)

    def _derivation(
        self, one: Batch, trees: Sequence[ConstituencyTree]
    ) -> tuple[list[tuple[str, float]], dict[str, float]] | None:
        """For the first variant that is derived, return the steps and the other known parts."""
        return None

    def _account(
        self, parse: Parse, steps: Sequence[tuple[str, float]], others: dict[str, float]
    ) -> Account:
        parts = {self._steps_are: math.fsum(score for _, score in steps), **others}
        if self._the_rest:
            parts[self._the_rest] = parse.score - sum(parts.values())
        listed = [Step(text, score, {"probability": math.exp(score)}) for text, score in steps]
        return Account(parse, listed, {} if parse.fallback else parts)

    @property
    def _the_rest(self) -> str | None:
        """Name the part of a score that does not break down into steps, if there is one."""
        return None

    def _tree_scorer(self, one: Batch) -> TreeScorer:
        return functools.partial(self._score_tree, self._adapt(one)[0])

    def _distinct_parses(
        self,
        sentence: Sentence,
        tags: Sequence[str],
        derivations: Callable[[int], Iterable[tuple[Node, float]]],
        k: int,
    ) -> list[Parse]:
        """Collect `k` distinct trees. The best is sought alone, so every list opens with it."""
        found: dict[tuple[Phrase, ...], Parse] = {}
        best_score = math.inf
        for count in [1, *(k * times for times in _DERIVATIONS_PER_TREE)]:
            derived = 0
            for root, score in derivations(count):
                parse = self._parse_of(sentence, root, tags, score)
                best_score, derived = score if count == 1 else best_score, derived + 1
                if score <= best_score:
                    found.setdefault(parse.constituents.phrases, parse)
                if len(found) == k:
                    break
            if len(found) == k or derived < count:
                break
        return sorted(found.values(), key=lambda parse: -parse.score)

    def _fallback(self, sentence: Sentence, root: Node, tags: Sequence[str]) -> Parse:
        return self._parse_of(sentence, root, tags, -math.inf)

    def _parse_of(self, sentence: Sentence, root: Node, tags: Sequence[str], score: float) -> Parse:
        """Turn a derived tree into a parse, which is a fallback if its score is minus infinity."""
        is_fallback = score == -math.inf
        parsed = with_tree(sentence, self.spec.finisher.finish(root, tags))
        if is_fallback:
            parsed = replace(parsed, _notes=Notes(fallback=True))
        if self.head_rules:
            parsed = with_dependencies(parsed, self.head_rules)
        return Parse(parsed, score, is_fallback)


def _variants(candidate: Sentence) -> list[ConstituencyTree]:
    forms = candidate, reshaped(candidate, resolve=False)
    return list(dict.fromkeys(map(constituency_view, forms)))
