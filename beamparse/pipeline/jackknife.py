"""Jackknifing: the parser learns from tags that were predicted (Bohnet & Kuhn, section 5)."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from beamparse.core.parallel import ordered_map
from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData, annotated
from beamparse.core.view import TextView
from beamparse.formats.conll09 import gold_words
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, retagged, source_of
from beamparse.trees.words import (
    EMPTY,
    Reading,
    Word,
    is_untagged,
    untagged,
    with_tags_swapped,
    with_universal_tags,
)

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
        own = [_with_own_lemmas(self._gold[it], sentences[it].dependencies) for it in usable]
        self.tagged = with_universal_tags(own)
        self._has_moved_tags = self.tagged is not own
        stretches = config.folds * _STRETCHES_PER_FOLD
        self.folds = [rank * stretches // len(usable) % config.folds for rank in range(len(usable))]
        self._fold_of = dict(zip(usable, self.folds, strict=True))
        self.by_fold = self._held_out()

    def words_of(self, fold: int | None) -> list[Sentence]:
        """Return a fold's sentences without tags. Those in no fold are under None, as they are."""
        words = (self._sentences[number].words for number in self.by_fold.get(fold, ()))
        return [Sentence(each if fold is None else untagged(each)) for each in words]

    def mixed(self, predicted: Mapping[int | None, Sequence[Sentence]]) -> list[Sentence]:
        mixed = list(self._sentences)
        for fold, numbers in self.by_fold.items():
            for number, sentence in zip(numbers, predicted[fold], strict=True):
                words, readings = sentence.words, marked_readings(sentence, self._gold[number])
                if self._has_moved_tags and fold is not None:
                    words = tuple(map(with_tags_swapped, words))
                    readings = [it._replace(word=with_tags_swapped(it.word)) for it in readings]
                if readings or words != mixed[number].words:
                    mixed[number] = retagged(mixed[number], words, readings)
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


def parser_inputs(
    jackknives: Sequence[Jackknife],
    stages: Sequence[Sequence[TrainedStage]],
    treebanks: Sequence[TrainingData],
) -> list[Sequence[Sentence]]:
    """Return each treebank's sentences, a share of them with predicted tags and lemmas.

    A sentence whose file gave it predicted tags already keeps those. Any other only has its blank
    columns filled.
    """
    taggers = {n: it for n, own in enumerate(stages) for it in own if "tags" in it.fills}
    folds, run = {fold for n in taggers for fold in jackknives[n].by_fold}, treebanks[0].run
    if others := len(folds - {None}):
        run.monitor.noted(f"training {others} more taggers for jackknifing")

    def predicted(fold: int | None) -> dict[int, list[Sentence]]:
        """Tag a fold by taggers that were trained on the others."""
        fresh: dict[int, TrainedStage] = {}
        if fold is not None:
            rest = {n: treebanks[n].without_fold(fold) for n in taggers}
            rest = {number: data for number, data in rest.items() if data.tagged}
            kind = type(next(iter(taggers.values())))
            fresh = dict(zip(rest, kind.train(list(rest.values())), strict=True))
        return {
            number: annotated(
                [fresh.get(number, it) if it is tagger else it for it in stages[number]],
                jackknives[number].words_of(fold),
            )
            for number, tagger in taggers.items()
        }

    found = dict(zip(folds, ordered_map(predicted, folds, run.threads), strict=True))
    return [
        jackknives[number].mixed({fold: own[number] for fold, own in found.items()})
        if number in taggers
        else data.sentences
        for number, data in enumerate(treebanks)
    ]


def marked_readings(tagged: Sentence, gold: Sequence[Word]) -> list[Reading]:
    """Mark each reading that is nearer to the gold word than the tagger's choice and its others."""
    marked: list[Reading] = []
    for position, group in itertools.groupby(source_of(tagged).readings, lambda it: it.position):
        readings, right = list(group), gold[position - 1]
        words = [tagged.words[position - 1], *(it.word for it in readings)]
        distances = [_distance(word, right) for word in words]
        nearest = distances.index(min(distances))
        marked += (it._replace(is_gold=n == nearest) for n, it in enumerate(readings, 1))
    return marked


def _distance(word: Word, gold: Word) -> tuple[int, int]:
    """Count the wrong tags, in whichever column they stand, and then the wrong features."""
    features = {*word.feats.split("|")} ^ {*gold.feats.split("|")}
    return len({gold.upos, gold.xpos} - {word.upos, word.xpos, EMPTY}), len(features)


def _with_own_lemmas(words: tuple[Word, ...], tree: DependencyTree | None) -> tuple[Word, ...]:
    """The first piece of a broken word has the lemma of the whole, which it must not teach."""
    arcs = zip(tree.heads, tree.labels, strict=True) if tree else ()
    broken = {head for head, label in arcs if label == "goeswith"}
    if not broken:
        return words
    return tuple(it._replace(lemma=EMPTY) if n in broken else it for n, it in enumerate(words, 1))


def _is_mostly_tagged(words: Sequence[Word]) -> bool:
    return 2 * sum(map(is_untagged, words)) < len(words)
