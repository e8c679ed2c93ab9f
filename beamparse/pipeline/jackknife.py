"""Jackknifing: the parser learns from tags that were predicted (Bohnet & Kuhn, section 5)."""

import math
from collections.abc import Sequence

from beamparse.core.stage import HeldOut, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.formats.conll09 import gold_words
from beamparse.pipeline.model import Stages
from beamparse.pipeline.view import TextView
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

    def parser_input(self, stages: Stages, data: TrainingData) -> Sequence[Sentence]:
        """Return the sentences, a share of them with predicted tags and lemmas.

        A sentence whose file gave it predicted tags already keeps those. Any other only has its
        blank columns filled.
        """
        if not any("tags" in stage.fills for stage in stages):
            return self._sentences
        held_out = self._held_out()
        for stage in (each for each in stages if "text" not in each.needs):
            annotated = stage.annotate_held_out(held_out, data)
            held_out = [
                HeldOut(new, old.fold) for old, new in zip(held_out, annotated, strict=True)
            ]
        mixed = []
        for own, (sentence, fold) in zip(self._sentences, held_out, strict=True):
            words = sentence.words
            if self._has_moved_tags and fold is not None:
                words = tuple(word._replace(upos=word.xpos, xpos=word.upos) for word in words)
            mixed.append(own if words == own.words else retagged(own, words))
        return mixed

    def _held_out(self) -> list[HeldOut]:
        wanted = math.ceil(self._config.jackknife * self._config.folds) * (len({*self.folds}) > 1)
        chosen = []
        for number, sentence in enumerate(self._sentences):
            fold = self._fold_of.get(number)
            if fold is not None and fold < wanted and sentence.words == self._gold[number]:
                chosen.append(HeldOut(Sentence(untagged(sentence.words)), fold))
            else:
                chosen.append(HeldOut(Sentence(sentence.words), None))
        return chosen


def _is_mostly_tagged(words: Sequence[Word]) -> bool:
    return 2 * sum(map(is_untagged, words)) < len(words)
