"""Phrases beside dependencies: grammars that read the same pass of the encoder as the beam."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from beamparse.core.explanation import Explanation
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.stage import NO_PHRASES
from beamparse.core.storage import Contents
from beamparse.errors import ConfigError, unknown
from beamparse.pipeline.backends import backend_named
from beamparse.trees.batch import Batch
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.sentence import source_of

PART = "phrases"
GRAMMAR_SETTINGS = frozenset({"search", "span_margin", "threshold", "max_items"})
"""Those of search that the beam does not have too."""


class Phrases:
    """The last stage. It keeps a grammar for each treebank, and opens only the chosen one."""

    def __init__(self, stored: Contents, chosen: str) -> None:
        self.stored, self.chosen = stored, chosen
        self.names = list(stored.manifest)
        if chosen not in (NO_PHRASES, *self.names):
            if not self.names:
                raise ConfigError("this model has learned no phrases beside its own trees")
            raise ConfigError(unknown("treebank of phrases", chosen, [*self.names, NO_PHRASES]))
        self.weight = float(stored.manifest[chosen]["weight"]) if self else 0.0

    @classmethod
    def of(
        cls,
        grammars: Mapping[str, tuple[Parser, dict[str, Any]]],
        earlier: "Phrases | None",
        chosen: str,
    ) -> Self:
        """Each grammar comes with the `weight` of the encoder beside it, and any `dev` scores."""
        stored = earlier.stored if earlier is not None else Contents({}, {})
        for name, (grammar, facts) in grammars.items():
            stored = stored.with_part(
                name, Contents(facts, {}).with_part("parser", grammar.contents())
            )
        return cls(stored, chosen)

    def with_settings(self, settings: Mapping[str, object]) -> "Phrases":
        """Change how the chosen grammar searches, in a way that is saved with it."""
        own = self.stored.part(self.chosen)
        grammar = backend_named("plcfrs").restore(own.part("parser"), settings)
        return Phrases(
            self.stored.with_part(self.chosen, own.with_part("parser", grammar.contents())),
            self.chosen,
        )

    def __bool__(self) -> bool:
        return self.chosen != NO_PHRASES

    @cached_property
    def grammar(self) -> Parser:
        return backend_named("plcfrs").restore(self.stored.part(self.chosen).part("parser"), {})

    def any_grammar(self) -> Parser:
        """Return the chosen grammar, or else the first."""
        return (self or Phrases(self.stored, self.names[0])).grammar

    def info(self) -> dict[str, object]:
        facts = self.stored.manifest
        return {
            name: {key: it for key, it in facts[name].items() if key != "parser"} for name in facts
        }

    def annotate(self, batch: Batch) -> None:
        """Add the phrases, whose score becomes the parse's."""
        for number, parse in enumerate(self.grammar.parse_batch(for_grammar(batch, self.weight))):
            batch.constituents[number] = parse.sentence.constituents
            batch.scores[number], batch.fallbacks[number] = parse.score, parse.fallback
            batch.sources[number] = batch.sources[number]._replace(
                is_penn=source_of(parse.sentence).is_penn, has_two_parses=True
            )

    def nbest(self, one: Batch, k: int) -> Iterator[Parse]:
        """Yield the best phrases for a parsed sentence, each with its one dependency tree."""
        [sentence] = one.sentences()
        for parse in self.grammar.nbest(for_grammar(one, self.weight), k):
            yield replace(parse, sentence=replace(sentence, constituents=parse.constituents))

    def explain(self, one: Batch) -> Explanation:
        return self.grammar.explain(for_grammar(one, self.weight))

    def score_all(self, one: Batch, trees: Sequence[ConstituencyTree]) -> list[float]:
        return self.grammar.score_all(for_grammar(one, self.weight), trees)


def for_grammar(batch: Batch, weight: float) -> Batch:
    """Weigh the spans. The arcs are of another scheme than the heads of the phrases."""
    spans = [each._replace(weight=weight) for each in batch.span_scores]
    return replace(batch, span_scores=spans, arc_scores=[])
