"""Jackknifing: the parser learns from tags that were predicted (Bohnet & Kuhn, section 5)."""

import math
from collections.abc import Sequence

from beamparse.core.stage import HeldOut, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.formats.conll09 import gold_words
from beamparse.pipeline.model import Stages
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import Word, is_untagged, with_universal_tags

# Each fold gets stretches from all over the treebank, whose genres often come in turn.
_STRETCHES_PER_FOLD = 10


class Jackknife:
    """Parts the tagged sentences of a treebank into folds, and gives some predicted tags."""

    def __init__(self, sentences: Sequence[Sentence], config: PipelineConfig) -> None:
        self._sentences, self._config = sentences, config
        self._gold = list(map(gold_words, sentences))
        usable = [n for n, words in enumerate(self._gold) if not any(map(is_untagged, words))]
        own = [self._gold[number] for number in usable]
        self.tagged = with_universal_tags(own)
        self._has_moved_tags = self.tagged is not own
        stretches = config.folds * _STRETCHES_PER_FOLD
        self.folds = [rank * stretches // len(usable) % config.folds for rank in range(len(usable))]
        self._fold_of = dict(zip(usable, self.folds, strict=True))

    def parser_input(self, stages: Stages, data: TrainingData) -> Sequence[Sentence]:
        """Return the sentences, a share of them with predicted tags and lemmas.

        A sentence whose file gave it predicted tags already keeps those, and one with untagged
        words only gets their tags.
        """
        if not any("tags" in stage.fills for stage in stages):
            return self._sentences
        held_out = self._held_out()
        for stage in (each for each in stages if "text" not in each.needs):
            annotated = stage.annotate_held_out(list(held_out.values()), data)
            pairs = zip(held_out, annotated, strict=True)
            held_out = {n: held_out[n]._replace(sentence=sentence) for n, sentence in pairs}
        mixed = list(self._sentences)
        for number, (sentence, fold) in held_out.items():
            words = sentence.words
            if self._has_moved_tags and fold is not None:
                words = tuple(word._replace(upos=word.xpos, xpos=word.upos) for word in words)
            mixed[number] = retagged(mixed[number], words)
        return mixed

    def _held_out(self) -> dict[int, HeldOut]:
        wanted = math.ceil(self._config.jackknife * self._config.folds) * (len({*self.folds}) > 1)
        chosen = {}
        for number, sentence in enumerate(self._sentences):
            fold = self._fold_of.get(number)
            if fold is None:
                chosen[number] = HeldOut(Sentence(sentence.words), None)
            elif fold < wanted and sentence.words == self._gold[number]:
                bare = tuple(Word(word.form) for word in sentence.words)
                chosen[number] = HeldOut(Sentence(bare), fold)
        return chosen
