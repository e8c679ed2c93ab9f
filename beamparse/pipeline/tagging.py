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
from beamparse.tagset import is_untagged
from beamparse.trees.sentence import Sentence, Word, with_universal_tags

# Each fold gets stretches from all over the treebank, whose genres often come in turn.
_STRETCHES_PER_FOLD = 10


def with_tagging(
    stages: Stages, sentences: Sequence[Sentence], config: PipelineConfig, seed: int, run: Run
) -> tuple[Stages, Sequence[Sentence]]:
    """Also returns the sentences, a share of them with jackknifed tags (Bohnet & Kuhn, section 5).

    A sentence whose file gave it predicted tags already keeps those.
    """
    gold = list(map(gold_words, sentences))
    tagged = with_universal_tags(gold)
    if all(is_untagged(word) for words in tagged for word in words):
        return stages, sentences
    stretches = config.folds * _STRETCHES_PER_FOLD
    fold_of = [n * stretches // len(gold) % config.folds for n in range(len(gold))]
    can_be_retagged = len(set(fold_of)) == config.folds
    wanted = math.ceil(config.jackknife * config.folds) * can_be_retagged
    retagged = [
        number
        for number, sentence in enumerate(sentences)
        if fold_of[number] < wanted and sentence.words == gold[number]
    ]
    folds = sorted({fold_of[number] for number in retagged})
    recipe = Recipe.read(config.labellers, "tagger", Token)
    run.monitor.noted("training the tagger" + f", and {len(folds)} for jackknifing" * bool(folds))

    def train_without(fold: int | None) -> Tagger:
        kept = [words for words, its in zip(tagged, fold_of, strict=True) if its != fold]
        return Tagger.train(kept, recipe, seed)

    tagger, *jackknives = ordered_map(train_without, [None, *folds], run.threads)
    words = (word for each in tagged for word in each)
    lemmatiser = train_lemmatiser(words, Recipe.read(config.labellers, "lemmatiser", Word), seed)
    by_fold = {
        fold: Stages(tagger=each, lemmatiser=lemmatiser)
        for fold, each in zip(folds, jackknives, strict=True)
    }
    mixed = list(sentences)
    for number in retagged:
        predicted = by_fold[fold_of[number]].annotate([Word(each.form) for each in gold[number]])
        if tagged is not gold:
            predicted = [word._replace(upos=word.xpos, xpos=word.upos) for word in predicted]
        mixed[number] = replace(sentences[number], words=tuple(predicted))
    return replace(stages, tagger=tagger, lemmatiser=lemmatiser), mixed
