"""The lemmatiser, which chooses an edit script from a word's form and tags."""

from collections.abc import Sequence
from typing import Self

from beamparse.core.stage import Stage, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.linear.labeller import Hyperparameters
from beamparse.tagging.edit_classifier import EditClassifier
from beamparse.trees.sentence import Sentence, given_words, with_words
from beamparse.trees.words import EMPTY, Word, is_untagged


class Lemmatiser(Stage[Sentence]):
    name = "lemmatiser"
    needs = frozenset({"tags"})
    fills = frozenset({"lemmas"})

    def __init__(self, classifier: EditClassifier) -> None:
        self._classifier = classifier

    def __call__(self, batch: Sequence[Sentence]) -> list[Sentence]:
        return [with_words(sentence, self._lemmatised(sentence)) for sentence in batch]

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return "tagger" in config.pipeline

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        has_lemmas = any(word.lemma != EMPTY for words in data.tagged for word in words)
        return None if has_lemmas else "the treebank has no lemmas"

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        words = (word for each in data.tagged for word in each if word.lemma != EMPTY)
        cases = [(word._replace(lemma=EMPTY), word.lemma) for word in words]
        settings = Hyperparameters.read(data.config.labellers, "lemmatiser", Word)
        return cls(EditClassifier.train(cases, settings, data.seed))

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        return cls(EditClassifier.restore(contents))

    def contents(self) -> Contents:
        return self._classifier.contents()

    def _lemmatised(self, sentence: Sentence) -> Sequence[Word]:
        """Fill the lemma of a word that came untagged, and all if the sentence has none."""
        given = given_words(sentence)
        has_lemmas = any(word.lemma != EMPTY for word in given)
        if has_lemmas and sentence.words is given:
            return sentence.words
        return [
            Word(word.form, self._classifier.rewrite(word), *word[2:])
            if word.lemma == EMPTY and (not has_lemmas or is_untagged(before))
            else word
            for before, word in zip(given, sentence.words, strict=True)
        ]
