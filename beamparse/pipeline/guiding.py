"""A user's own arc scores in the beam, where they count as an encoder's do."""

import functools
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import Any, Self

import numpy as np

from beamparse.core.arc_table import ArcTable
from beamparse.core.explanation import Explanation
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.scorer import BuiltInScorer, Scorer, parser_of, table_of
from beamparse.core.stage import NO_PHRASES
from beamparse.errors import ConfigError
from beamparse.evaluation.scores import Scores
from beamparse.pipeline.reranking import RerankingParser, portable
from beamparse.trees.batch import ArcScores, Batch
from beamparse.trees.sentence import Input, Sentence, Tree

_MOST_HEADS = 64
# An arc that is further below its word's best than this is as good as ruled out.
_DEEPEST = 200
# The weights that are tried make the spread of a word's scores this large. The beam's is about 1.
_SPREADS = 0, 0.03, 0.1, 0.3, 1, 3, 10
_SENTENCES_FOR_SPREAD = 50


def can_guide(scorer: Scorer, parser: Parser) -> bool:
    """With any other parser, a scorer's arcs only rerank finished trees."""
    if type(scorer).arc_scores is Scorer.arc_scores:
        return False
    facts: dict[str, Any] = parser.info()
    phrases = facts.get("pipeline", {}).get("config", {}).get("phrases_like", NO_PHRASES)
    return facts.get("backend") == "beam" and phrases == NO_PHRASES


class GuidedBeam(Parser):
    def __init__(self, parser: Parser, scorers: Sequence[Scorer]) -> None:
        self.parser, self._scorers, self.weights = parser, scorers, [1.0] * len(scorers)
        self.has_tokeniser, self.words_per_batch = parser.has_tokeniser, parser.words_per_batch
        self._fit: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"parser": portable(self.parser)}

    def fit(self, dev: Sequence[Sentence], threads: int) -> None:
        """Try some weights for each scorer in turn. Of equally good ones, the smallest stays."""
        known: dict[object, list[ArcTable]] = {}

        def tables(sentence: Sentence) -> list[ArcTable]:
            if sentence.words not in known:
                known[sentence.words] = self._tables(sentence)
            return known[sentence.words]

        @functools.cache
        def scores(weights: tuple[float, ...]) -> Scores:
            def parsed(batch: Batch) -> list[Parse]:
                batch.guide = functools.partial(_merged, tables, weights)
                return self.parser.parse_batch(batch)

            return Scores.of(
                dev, (it for own in self.map_batches(parsed, dev, threads) for it in own)
            )

        best = (0.0,) * len(self._scorers)
        alone = scores(best)
        for number in range(len(best)):
            spread = fmean(
                _spread(own[number]) for own in list(known.values())[:_SENTENCES_FOR_SPREAD]
            )
            weights = (float(f"{it / (spread or 1):.2g}") for it in _SPREADS)
            tried = [(*best[:number], weight, *best[number + 1 :]) for weight in weights]
            best = max(tried, key=lambda it: scores(it).main)
        self.weights = list(best)
        self._fit = {"first": alone.main, "rescored": scores(best).main, "metric": alone.main_name}

    def info(self) -> dict[str, Any]:
        return {"arc_weights": self.weights, "dev": self._fit}

    def with_languages(self, inputs: Iterable[Input]) -> Iterable[Input]:
        return self.parser.with_languages(inputs)

    def tokenise(self, inputs: Sequence[Input]) -> list[Batch]:
        return self.parser.tokenise(inputs)

    def parse_batch(self, batch: Batch) -> list[Parse]:
        return self.parser.parse_batch(self._guided(batch))

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        return self.parser.nbest(self._guided(one), k)

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        return self.parser.score_all(self._guided(one), trees)

    def complete(self, one: Batch) -> Parse:
        return self.parser.complete(self._guided(one))

    def explain(self, one: Batch) -> Explanation:
        return self.parser.explain(self._guided(one))

    def _guided(self, batch: Batch) -> Batch:
        batch.guide = functools.partial(_merged, self._tables, self.weights)
        return batch

    def _tables(self, sentence: Sentence) -> list[ArcTable]:
        return [table_of(scorer, sentence) for scorer in self._scorers]


class Reranker(BuiltInScorer):
    """The public face of a parser with judges, in its beam or after it."""

    def __init__(self, parser: Parser, judges: Sequence[Scorer], k: int) -> None:
        for judge in judges:
            if isinstance(judge, type):
                raise ConfigError(f"{judge.__name__} is a class; a scorer is made by calling it")
        guides = [judge for judge in judges if can_guide(judge, parser)]
        others = [parser_of(judge) for judge in judges if all(judge is not it for it in guides)]
        self._layers: list[GuidedBeam | RerankingParser] = []
        if guides:
            self._layers.append(parser := GuidedBeam(parser, guides))
        if others or not guides:
            self._layers.append(parser := RerankingParser(parser, others, k))
        super().__init__(parser)

    def fitted(self, dev: Sequence[Sentence], threads: int) -> Self:
        for each in self._layers:
            each.fit(dev, threads)
        return self


def _merged(
    tables: Callable[[Sentence], list[ArcTable]],
    weights: Sequence[float],
    sentence: Sentence,
    labels: tuple[str, ...],
    encoders: ArcScores | None,
) -> ArcScores | None:
    """Sum all scores. Each word's are counted from its lowest, which changes no tree's rank."""
    pairs = zip(tables(sentence), weights, strict=True)
    weighted = [(table, weight) for table, weight in pairs if weight and not table.is_silent()]
    # A beam with arc scores searches more widely, which alone would change some trees.
    if not weighted:
        return encoders
    numbers, count = (
        {label: n for n, label in enumerate(labels)},
        min(len(sentence) + 1, _MOST_HEADS),
    )
    heads = np.zeros((len(sentence), count), np.intc)
    scores = np.zeros((len(sentence), count, len(labels)), np.float32)
    for place in range(len(sentence)):
        row = np.zeros((len(sentence) + 1, len(labels)))
        for table, weight in weighted:
            own = weight * table.row(place + 1, numbers)
            own = np.maximum(own, own.max() - _DEEPEST) if np.isfinite(own.max()) else row * 0
            row += own - own.min()
        if encoders:
            row[encoders.heads[place]] += encoders.scores[place]
        heads[place] = np.argsort(-row.max(1), kind="stable")[:count]
        scores[place] = row[heads[place]]
        # A head that is not listed scores 0, and so the last listed one must not score much more.
        if count < len(row):
            scores[place] = np.maximum(scores[place] - scores[place, -1].max(), 0)
    return ArcScores(heads, scores, labels)


def _spread(table: ArcTable) -> float:
    labelled = [score for own in table.labelled.values() for score in own.values()]
    values = np.concatenate([table.unlabelled.ravel(), labelled])
    values = values[np.isfinite(values)]
    return float(np.ptp(values)) if len(values) else 0
