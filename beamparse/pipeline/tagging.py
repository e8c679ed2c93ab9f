"""Training the tagger and the lemmatiser, and tagging the parser's training data with them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from beamparse.formats.conll09 import gold_words
from beamparse.linear.labeller import Recipe
from beamparse.monitor import Run
from beamparse.parallel import ordered_map
from beamparse.pipeline.config import PipelineConfig
from beamparse.pipeline.stages import Stages
from beamparse.tagging.rewriter import train_lemmatiser
from beamparse.tagging.tagger import Tagger, Token
from beamparse.trees.sentence import Sentence, retagged
from beamparse.trees.words import Word, is_untagged, with_universal_tags

# Each fold gets stretches from all over the treebank, whose genres often come in turn.
_STRETCHES_PER_FOLD = 10


def with_tagging(
    stages: Stages, sentences: Sequence[Sentence], config: PipelineConfig, seed: int, run: Run
) -> tuple[Stages, Sequence[Sentence]]:
    """Also returns the sentences, a share of them with jackknifed tags (Bohnet & Kuhn, section 5).

    A sentence whose file gave it predicted tags already keeps those, and one with untagged
    words only gets their tags.
    """
    gold = list(map(gold_words, sentences))
    usable = [number for number, words in enumerate(gold) if not any(map(is_untagged, words))]
    if not usable:
        return stages, sentences
    own = [gold[number] for number in usable]
    tagged, stretches = with_universal_tags(own), config.folds * _STRETCHES_PER_FOLD
    fold_of = {n: rank * stretches // len(usable) % config.folds for rank, n in enumerate(usable)}
    wanted = math.ceil(config.jackknife * config.folds) * (len(set(fold_of.values())) > 1)
    chosen = [n for n in usable if fold_of[n] < wanted and sentences[n].words == gold[n]]
    folds = sorted({fold_of[number] for number in chosen})
    recipe = Recipe.read(config.labellers, "tagger", Token)
    run.monitor.noted("training the tagger" + f", and {len(folds)} for jackknifing" * bool(folds))

    def train_without(fold: int | None) -> Tagger:
        kept = [words for words, its in zip(tagged, fold_of.values(), strict=True) if its != fold]
        return Tagger.train(kept, recipe, seed)

    tagger, *jackknives = ordered_map(train_without, [None, *folds], run.threads)
    words = (word for each in tagged for word in each)
    lemmatiser = train_lemmatiser(words, Recipe.read(config.labellers, "lemmatiser", Word), seed)
    by_fold = {
        fold: Stages(tagger=each, lemmatiser=lemmatiser)
        for fold, each in zip(folds, jackknives, strict=True)
    }
    stages = replace(stages, tagger=tagger, lemmatiser=lemmatiser)
    mixed = list(sentences)
    for number in set(range(len(mixed))).difference(usable):
        mixed[number] = retagged(mixed[number], stages.annotate(mixed[number].words))
    for number in chosen:
        predicted = by_fold[fold_of[number]].annotate([Word(each.form) for each in gold[number]])
        if tagged is not own:
            predicted = [word._replace(upos=word.xpos, xpos=word.upos) for word in predicted]
        mixed[number] = retagged(mixed[number], predicted)
    return stages, mixed
