"""Jackknifing: the parser learns from tags that were predicted (Bohnet & Kuhn, section 5)."""

import math
from collections import defaultdict
from collections.abc import Sequence

from beamparse.core.parallel import ordered_map
from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData, annotated
from beamparse.core.view import TextView
from beamparse.formats.conll09 import gold_words
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import Word, is_untagged, untagged, with_universal_tags

# Each fold gets stretches from all over the treebank, whose genres often come in turn.
_STRETCHES_PER_FOLD = 10


class Jackknife:
    """Parts the tagged sentences of a treebank into folds, and gives some predicted tags."""

    def __init__(
        self, sentences: Sequence[Sentence], view: TextView, config: PipelineConfig
    ) -> None:
        self._sentences, self._config = sentences, config
        self._gold = [view.of_words(gold_words(each)) for each in sentences]
        usable = [n for n, words in enumerate(self._gold) if _is_mostly_tagged(words)]
        own = [self._gold[number] for number in usable]
        self.tagged = with_universal_tags(own)
        self._has_moved_tags = self.tagged is not own
        stretches = config.folds * _STRETCHES_PER_FOLD
        self.folds = [rank * stretches // len(usable) % config.folds for rank in range(len(usable))]
        self._fold_of = dict(zip(usable, self.folds, strict=True))

    def parser_input(
        self, stages: Sequence[TrainedStage], data: TrainingData
    ) -> Sequence[Sentence]:
        """Return the sentences, a share of them with predicted tags and lemmas.

        A sentence whose file gave it predicted tags already keeps those. Any other only has its
        blank columns filled.
        """
        if not any("tags" in stage.fills for stage in stages):
            return self._sentences
        by_fold = self._held_out()
        if others := len(by_fold.keys() - {None}):
            data.run.monitor.noted(f"training {others} more taggers for jackknifing")

        def predicted(fold: int | None) -> list[Sentence]:
            """Tag a fold by a tagger that was trained on the others."""
            words = (self._sentences[number].words for number in by_fold[fold])
            if fold is None:
                return annotated(stages, list(map(Sentence, words)))
            rest = data.without_fold(fold)
            own = [it.train(rest) if "tags" in it.fills else it for it in stages]
            return annotated(own, [Sentence(untagged(each)) for each in words])

        mixed, results = list(self._sentences), ordered_map(predicted, by_fold, data.run.threads)
        for fold, found in zip(by_fold, results, strict=True):
            for number, sentence in zip(by_fold[fold], found, strict=True):
                words = sentence.words
                if self._has_moved_tags and fold is not None:
                    words = tuple(word._replace(upos=word.xpos, xpos=word.upos) for word in words)
                if words != mixed[number].words:
                    mixed[number] = retagged(mixed[number], words)
        return mixed

    def _held_out(self) -> dict[int | None, list[int]]:
        """List the sentences by fold. Those that keep their own tags are under None."""
        config, by_fold = self._config, defaultdict(list)
        wanted = math.ceil(config.jackknife * config.folds) if len({*self.folds}) > 1 else 0
        for number, sentence in enumerate(self._sentences):
            fold = self._fold_of.get(number, wanted)
            is_held_out = fold < wanted and sentence.words == self._gold[number]
            by_fold[fold if is_held_out else None].append(number)
        return by_fold


def _is_mostly_tagged(words: Sequence[Word]) -> bool:
    return 2 * sum(map(is_untagged, words)) < len(words)
