"""What a sentence goes through before it reaches the parser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from beamparse.storage import Contents
from beamparse.tagging.rewriter import Rewriter
from beamparse.tagging.tagger import Tagger
from beamparse.tagging.tokeniser import Tokeniser
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, Word, is_untagged

if TYPE_CHECKING:
    from beamparse.neural.scorer import NeuralScorer

NAMES = ("tokeniser", "tagger", "lemmatiser", "network")


@dataclass(frozen=True)
class Stages:
    """A stage is None if it was not asked for, or the treebank could not teach it."""

    tokeniser: Tokeniser | None = None
    tagger: Tagger | None = None
    lemmatiser: Rewriter | None = None
    network: "NeuralScorer | None" = None

    @classmethod
    def restore(cls, contents: Contents, device: str) -> Self:
        parts = {name: contents.part(name) for name in NAMES if name in contents.manifest}
        network = None
        if "network" in parts:
            from beamparse.neural.scorer import NeuralScorer

            network = NeuralScorer.restore(parts["network"], device)
        return cls(
            Tokeniser.restore(parts["tokeniser"]) if "tokeniser" in parts else None,
            Tagger.restore(parts["tagger"]) if "tagger" in parts else None,
            Rewriter.restore(parts["lemmatiser"]) if "lemmatiser" in parts else None,
            network,
        )

    def names(self) -> list[str]:
        return [name for name in NAMES if getattr(self, name)]

    def added_to(self, contents: Contents) -> Contents:
        for name in self.names():
            contents = contents.with_part(name, getattr(self, name).contents())
        return contents

    def prepare(self, sentences: Sequence[Sentence], weight: float) -> list[Sentence]:
        """With the tags and lemmas that they lack, and the network's hints at this weight."""
        if self.network is None:
            return [self._with_words(each, self.annotate(each.words)) for each in sentences]
        analyses = self.network.analyse([each.words for each in sentences])
        return [
            replace(
                each, words=tuple(self.annotate(each.words, tagged)), _hints=hints.times(weight)
            )
            for each, (tagged, hints) in zip(sentences, analyses, strict=True)
        ]

    def annotate(self, given: Sequence[Word], tagged: Sequence[Word] = ()) -> Sequence[Word]:
        """A lemma is missing where the word had no tag, or the sentence has no lemmas."""
        words = self.tagger.tag(tagged or given) if self.tagger else tagged or given
        has_lemmas = any(word.lemma != EMPTY for word in given)
        if self.lemmatiser is None or (has_lemmas and words is given):
            return words
        return [
            Word(word.form, self.lemmatiser.rewrite(word), *word[2:])
            if word.lemma == EMPTY and (not has_lemmas or is_untagged(before))
            else word
            for before, word in zip(given, words, strict=True)
        ]

    @staticmethod
    def _with_words(sentence: Sentence, words: Sequence[Word]) -> Sentence:
        return sentence if words is sentence.words else replace(sentence, words=tuple(words))
