"""The words that a model reads in place of the user's, and the way back to the user's own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import BaseModel

from beamparse.core.parse import Parse
from beamparse.tagging.casing import usual_spellings
from beamparse.tagging.patterns import is_emoji
from beamparse.trees.normalisation import FULL_VIEW, Normaliser
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, Word

_FEWEST_CAPITALISED_WORDS = 3
# In a treebank with more sentences in capitals than this, they are simply how it is written.
_MOST_IN_CAPITALS = 0.2


class _ViewSpec(BaseModel):
    """The fields are file keys."""

    kept: str = ""
    """The characters that stay as they are, since the model has learned from them."""
    capitalised: list[str] | None = None
    """Words that keep a capital when a sentence in capitals is put in lower case, if it is."""
    lemmas: dict[str, str] = {}
    """The treebank's own spelling of the lemmas that differ from their view."""


class TextView:
    def __init__(self, manifest: dict[str, Any]) -> None:
        self._spec = _ViewSpec.model_validate(manifest)
        self._view_of = Normaliser(self._spec.kept)
        self._capitalised = {form.lower(): form for form in self._spec.capitalised or ()}
        self._respells_ascii = any(map(str.isascii, self._spec.lemmas))

    @classmethod
    def learn(cls, sentences: Sequence[Sentence]) -> Self:
        spellings = defaultdict[str, Counter[str]](Counter)
        for lemma, count in Counter(it.lemma for each in sentences for it in each.words).items():
            spellings[FULL_VIEW(lemma)][lemma] = count
        usual = ((view, found.most_common(1)[0][0]) for view, found in spellings.items())
        forms = [[FULL_VIEW(word.form) for word in each.words] for each in sentences]
        is_cased = sum(map(_is_in_capitals, forms)) <= _MOST_IN_CAPITALS * len(forms)
        return cls(
            {
                "capitalised": usual_spellings(forms) if is_cased else None,
                "lemmas": {view: lemma for view, lemma in usual if view != lemma},
            }
        )

    def manifest(self) -> dict[str, Any]:
        return self._spec.model_dump()

    def of_word(self, word: Word) -> Word:
        form, lemma = self._view_of(word.form), self._view_of(word.lemma)
        return word if (form, lemma) == word[:2] else Word(form, lemma, *word[2:])

    def of_words(self, words: tuple[Word, ...]) -> tuple[Word, ...]:
        """Return the same object if nothing changes."""
        joined = "".join([word.form + word.lemma for word in words])
        if joined.isascii() and joined.isprintable():
            return words
        viewed = tuple(map(self.of_word, words))
        return words if viewed == words else viewed

    def normalised(self, sentence: Sentence) -> Sentence:
        words = self.of_words(sentence.words)
        return sentence if words is sentence.words else replace(sentence, words=words)

    def __call__(self, sentence: Sentence) -> Sentence:
        """Normalise the words. A sentence in capitals is also put in its likely case."""
        sentence = self.normalised(sentence)
        words = sentence.words
        if self._spec.capitalised is None or not _is_in_capitals([word.form for word in words]):
            return sentence
        forms = [self._capitalised.get(word.form.lower(), word.form.lower()) for word in words]
        first = next(place for place, word in enumerate(words) if word.form.isupper())
        forms[first] = forms[first][:1].upper() + forms[first][1:]
        recased = (word._replace(form=form) for word, form in zip(words, forms, strict=True))
        return replace(sentence, words=tuple(recased))

    def undone(self, parse: Parse, given: Sentence, viewed: Sentence) -> Parse:
        """Give the parse of a viewed sentence the user's own forms and lemmas."""
        if viewed is given and not self._respells_ascii:
            return parse
        words = tuple(map(self._own_word, parse.sentence.words, given.words))
        if words == parse.sentence.words:
            return parse
        words = given.words if words == given.words else words
        return replace(parse, sentence=replace(parse.sentence, words=words))

    def _own_word(self, found: Word, given: Word) -> Word:
        lemma = given.lemma
        if lemma == EMPTY:
            is_own = found.lemma == found.form and is_emoji(found.form)
            lemma = given.form if is_own else self._spec.lemmas.get(found.lemma, found.lemma)
        return found if (given.form, lemma) == found[:2] else Word(given.form, lemma, *found[2:])


def _is_in_capitals(forms: Sequence[str]) -> bool:
    return "".join(forms).isupper() and (
        sum(len(form) > 1 and form.isupper() for form in forms) >= _FEWEST_CAPITALISED_WORDS
    )
