"""From a grammar's derivations to parses, and what its model file holds."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from beamparse.columns import Columns
from beamparse.config import Config
from beamparse.evaluation.comparison import dev_scores
from beamparse.grammars.finishing import Finisher
from beamparse.monitor import Run
from beamparse.scorer import Model, Parse, Tree, scores_by_arcs, with_tree
from beamparse.storage import Contents
from beamparse.trees.constituency import ConstituencyTree, Node, Phrase
from beamparse.trees.conversion import constituency_view, reshaped, with_dependencies
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Notes, Sentence
from beamparse.trees.words import Word

# One tree may have many derivations, so a list is sought again with more until it is full.
_DERIVATIONS_PER_TREE = (2, 16, 128)


class GrammarDescription(BaseModel):
    """All of a model but its grammar."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    config: Config
    columns: Columns | None = None
    """Without them, words are taken as they are."""
    finisher: Finisher = Finisher()
    head_rules: dict[str, list[str]] | None = None
    training: dict[str, Any] = {}

    @classmethod
    def restore(cls, contents: Contents, settings: Mapping[str, object]) -> Self:
        saved = cls.model_validate(contents.manifest["description"])
        return saved.model_copy(update={"config": saved.config.for_search(settings)})


Described = TypeVar("Described", bound=GrammarDescription)


class GrammarModel(Model, Generic[Described]):
    _backend: ClassVar[str]

    def __init__(self, description: Described) -> None:
        self._description = description
        self._head_rules = HeadRules.of(description.head_rules)

    def info(self) -> dict[str, object]:
        return {
            "backend": self._backend,
            "training": self._description.training,
            **self._grammar_facts(),
            "config": self._description.config.as_json(),
        }

    def _scored_on(self, dev: Sequence[Sentence], run: Run) -> Self:
        self._description.training.update(dev_scores(self, dev, run))
        return self

    def _contents(self) -> Contents:
        parts = {"description": self._description.model_dump(), "grammar": self._dumped_grammar()}
        return Contents({"backend": self._backend, **parts}, {})

    @abstractmethod
    def _grammar_facts(self) -> dict[str, object]: ...

    @abstractmethod
    def _dumped_grammar(self) -> object: ...

    @abstractmethod
    def _score_tree(self, sentence: Sentence, trees: Sequence[ConstituencyTree]) -> float:
        """Of the first of these forms of one tree that the grammar derives."""

    @abstractmethod
    def _parses(self, sentence: Sentence, words: Sequence[Word], k: int) -> list[Parse]:
        """Given the sentence's words as the model knows them."""

    def _parse_batch(self, sentences: Sequence[Sentence]) -> list[Parse]:
        adapted = zip(sentences, self._adapt(sentences), strict=True)
        return [self._parses(sentence, words, 1)[0] for sentence, words in adapted]

    def _nbest(self, sentence: Sentence, k: int) -> list[Parse]:
        return self._parses(sentence, self._adapt([sentence])[0], k)

    def _adapt(self, sentences: Sequence[Sentence]) -> list[Sequence[Word]]:
        columns = self._description.columns
        return columns.adapt(sentences) if columns else [each.words for each in sentences]

    def _score_all(self, sentence: Sentence, trees: Sequence[Tree]) -> list[float]:
        by_arcs = functools.cache(lambda: scores_by_arcs(self, sentence))
        derives_arcs = self._description.finisher.is_for_dependencies
        return [
            self._score(with_tree(sentence, tree))
            if derives_arcs or isinstance(tree, ConstituencyTree)
            else by_arcs().get(tree, -math.inf)
            for tree in trees
        ]

    def _score(self, candidate: Sentence) -> float:
        forms = candidate, reshaped(candidate, resolve=False)
        return self._score_tree(candidate, list(dict.fromkeys(map(constituency_view, forms))))

    def _distinct_parses(
        self,
        sentence: Sentence,
        tags: Sequence[str],
        derivations: Callable[[int], Iterable[tuple[Node, float]]],
        k: int,
    ) -> list[Parse]:
        """The best tree is sought alone, so that a list always opens with the same one."""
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
        """A tree that the grammar does not derive is marked as a fallback."""
        is_fallback = score == -math.inf
        parsed = replace(
            sentence,
            dependencies=None,
            constituents=self._description.finisher.finish(root, tags),
            _notes=Notes(fallback=True) if is_fallback else None,
        )
        if self._head_rules:
            parsed = with_dependencies(parsed, self._head_rules)
        return Parse(parsed, score, is_fallback)
