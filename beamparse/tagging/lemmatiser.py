"""The lemmatiser, which chooses an edit script from a word's form and tags."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Self

from pydantic import TypeAdapter

from beamparse.core.stage import Stage, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.linear.labeller import Hyperparameters
from beamparse.tagging.edit_classifier import EditClassifier, Prior
from beamparse.tagging.patterns import is_address, is_emoji
from beamparse.tagging.tagset import main_tag
from beamparse.trees.sentence import Sentence, extras, given_words, with_words
from beamparse.trees.words import EMPTY, Word, is_untagged

_CACHED_WORDS = 1 << 16
# What it adds to a script's score if its result is a known lemma, and one with the same tag.
_KNOWN, _KNOWN_WITH_TAG = 0.25, 0.35

KnownLemmas = dict[str, frozenset[str]]
"""The lemmas by main tag. A model without them has only its edit scripts, and no rules."""


class Lemmatiser(Stage[Sentence]):
    name = "lemmatiser"
    needs = frozenset({"tags"})
    fills = frozenset({"lemmas"})

    def __init__(
        self, classifier: EditClassifier, known: KnownLemmas, config: PipelineConfig
    ) -> None:
        self._classifier, self._known, self._fills_all = classifier, known, config.fill_lemmas
        self._with_lemma = lru_cache(_CACHED_WORDS)(self._lemmatised_word)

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
        words = [word for each in data.tagged for word in each if word.lemma != EMPTY]
        by_tag = defaultdict(set)
        # A teacher's wrong lemmas are mostly no words at all.
        forms = {word.form for word in data.distilled_words}
        for word in itertools.chain(
            words, (it for it in data.distilled_words if it.lemma in forms)
        ):
            by_tag[main_tag(word)].add(word.lemma)
        known = {tag: frozenset(lemmas) for tag, lemmas in by_tag.items()}
        cases = [(word._replace(lemma=EMPTY), word.lemma) for word in words]
        settings = Hyperparameters.read(data.config.labellers, "lemmatiser", Word)
        classifier = EditClassifier.train(cases, settings, data.seed, _prior(known))
        return cls(classifier, known, data.config)

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        known = TypeAdapter(KnownLemmas).validate_python(contents.manifest["known"])
        return cls(EditClassifier.restore(contents, _prior(known)), known, config)

    def contents(self) -> Contents:
        manifest, arrays = self._classifier.contents()
        known = {tag: sorted(lemmas) for tag, lemmas in self._known.items()}
        return Contents(manifest | {"known": known}, arrays)

    def _lemmatised(self, sentence: Sentence) -> Sequence[Word]:
        """Fill the lemma of a word that came untagged, and all if the sentence has none."""
        given, words = given_words(sentence), sentence.words
        offered = extras(sentence).lemmas or itertools.repeat(None)
        if all(word.lemma == EMPTY for word in words):
            return list(map(self._with_lemma, words, offered))
        filled = [
            self._with_lemma(word, lemma)
            if word.lemma == EMPTY and (self._fills_all or is_untagged(before))
            else word
            for before, word, lemma in zip(given, words, offered, strict=False)
        ]
        return words if filled == list(words) else filled

    def _lemmatised_word(self, word: Word, offered: str | None) -> Word:
        """`offered` is the lemma that an encoder is sure of."""
        form, has_rules = word.form, bool(self._known)
        is_initial = len(form) == 2 and form.isupper() and form[1] == "."
        if is_emoji(form) or (has_rules and (is_initial or is_address(form))):
            return word._replace(lemma=form)
        lemma = offered or self._classifier.rewrite(word)
        known = self._known.get(main_tag(word), ())
        # Capitals hide the endings that edit scripts look for.
        if has_rules and form.isupper() and lemma not in known:
            lowered = self._classifier.rewrite(word._replace(form=form.lower()))
            lemma = lowered if lowered in known or lemma.islower() else lemma
        return Word(form, lemma, *word[2:])


def _prior(known: KnownLemmas) -> Prior | None:
    return partial(_how_known, known, frozenset().union(*known.values())) if known else None


def _how_known(known: KnownLemmas, lemmas: frozenset[str], word: Word, lemma: str) -> float:
    if lemma not in lemmas:
        return 0
    return _KNOWN_WITH_TAG if lemma in known.get(main_tag(word), ()) else _KNOWN
