"""The words that a model reads in place of the user's, and the spelling of the lemmas it finds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import BaseModel

from beamparse.trees.batch import GIVEN_LEMMA, Batch
from beamparse.trees.normalisation import FULL_VIEW, Normaliser, is_emoji
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word, is_private

_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_BRACKETS |= {name.lower(): bracket for name, bracket in _BRACKETS.items()}
PENN_ESCAPES = _BRACKETS | {"``": '"', "''": '"'}
_FEWEST_CAPITALISED_WORDS = 3
# In a treebank with more sentences in capitals than this, they are simply how it is written.
_MOST_IN_CAPITALS = 0.2
# Beside its plain quotes, a treebank may have this share of stray ones in Penn's style.
_MOST_ESCAPED = 0.05


class _ViewSpec(BaseModel):
    """The fields are file keys."""

    kept: str = ""
    """The characters that stay as they are, since the model has learned from them."""
    capitalised: list[str] | None = None
    """Words that keep a capital when a sentence in capitals is put in lower case, if it is."""
    unescapes: bool = False
    """Whether Penn's quotes are read as plain ones. Its names for brackets always are read so."""
    lemmas: dict[str, str] = {}
    """The treebank's own spelling of the lemmas that differ from their view."""


class TextView:
    """The first stage after the tokeniser, which fills the columns that models read."""

    def __init__(self, manifest: dict[str, Any]) -> None:
        self.spec = _ViewSpec.model_validate(manifest)
        self._normalised = Normaliser(self.spec.kept)
        self._escapes = PENN_ESCAPES if self.spec.unescapes else _BRACKETS
        self._capitalised = {form.lower(): form for form in self.spec.capitalised or ()}
        self.spelling = Spelling(self.spec.lemmas)

    @classmethod
    def learn(cls, sentences: Sequence[Sentence]) -> Self:
        spellings = defaultdict[str, Counter[str]](Counter)
        for lemma, count in Counter(it.lemma for each in sentences for it in each.words).items():
            spellings[_BRACKETS.get(lemma) or FULL_VIEW(lemma)][lemma] = count
        usual = ((view, found.most_common(1)[0][0]) for view, found in spellings.items())
        forms = [[FULL_VIEW(word.form) for word in each.words] for each in sentences]
        is_cased = sum(map(_is_in_capitals, forms)) <= _MOST_IN_CAPITALS * len(forms)
        counts = Counter(form for own in forms for form in own)
        return cls(
            {
                "unescapes": counts["``"] + counts["''"] <= _MOST_ESCAPED * counts['"'],
                "capitalised": _usual_spellings(forms) if is_cased else None,
                "lemmas": {
                    view: lemma for view, lemma in usual if view != lemma and not is_private(view)
                },
            }
        )

    def after(self, earlier: "TextView", *, keeps_words: bool) -> "TextView":
        """Go on from an earlier model's view, whose characters its weights have learned."""
        old, spec = earlier.spec, self.spec.model_copy(update={"kept": earlier.spec.kept})
        spec.unescapes = old.unescapes and spec.unescapes
        if keeps_words:
            spec.lemmas = old.lemmas | spec.lemmas
            spec.capitalised = old.capitalised
        return TextView(spec.model_dump())

    def manifest(self) -> dict[str, Any]:
        return self.spec.model_dump()

    def of_word(self, word: Word) -> Word:
        form, lemma = self._view_of(word.form), self._view_of(word.lemma)
        return word if (form, lemma) == word[:2] else Word(form, lemma, *word[2:])

    def of_words(self, words: tuple[Word, ...]) -> tuple[Word, ...]:
        """Return the same object if nothing changes."""
        if _is_plain([text for word in words for text in word[:2]]):
            return words
        viewed = tuple(map(self.of_word, words))
        return words if viewed == words else viewed

    def normalised(self, sentence: Sentence) -> Sentence:
        words = self.of_words(sentence.words)
        return sentence if words is sentence.words else replace(sentence, words=words)

    def annotate(self, batch: Batch) -> None:
        """Normalise the words. A sentence in capitals is also put in its likely case."""
        batch.norms, batch.lemma_norms = self._of_column(batch.forms), self._of_column(batch.lemmas)
        for span in batch.spans() if self.spec.capitalised is not None else ():
            if _is_in_capitals(batch.norms[span]):
                batch.norms[span] = self._recased(batch.norms[span])

    def _view_of(self, text: str) -> str:
        return self._escapes.get(text) or self._normalised(text)

    def _of_column(self, texts: list[str]) -> list[str]:
        if _is_plain(texts):
            return texts.copy()
        views = {text: self._view_of(text) for text in set(texts)}
        return list(map(views.__getitem__, texts))

    def _recased(self, capitals: Sequence[str]) -> list[str]:
        forms = [self._capitalised.get(form.lower(), form.lower()) for form in capitals]
        first = next(place for place, form in enumerate(capitals) if form.isupper())
        forms[first] = forms[first][:1].upper() + forms[first][1:]
        return forms


class Spelling:
    """A late stage, which writes each lemma that was found as the treebank would."""

    def __init__(self, spellings: dict[str, str]) -> None:
        self._spellings = spellings

    def annotate(self, batch: Batch) -> None:
        lemmas = list(map(self._spellings.get, batch.lemma_norms, batch.lemma_norms))
        if any(batch.given) or not "".join(batch.lemma_norms).isascii():
            for place, lemma in enumerate(batch.lemma_norms):
                if batch.given[place] & GIVEN_LEMMA:
                    lemmas[place] = batch.lemmas[place]
                elif lemma == batch.norms[place] and is_emoji(lemma):
                    lemmas[place] = batch.forms[place]
        batch.lemmas = lemmas


def _is_plain(texts: list[str]) -> bool:
    joined = "".join(texts)
    return joined.isascii() and joined.isprintable() and PENN_ESCAPES.keys().isdisjoint(texts)


def _usual_spellings(sentences: Iterable[Sequence[str]]) -> list[str]:
    """List the words that mostly have a capital within a sentence, as they are mostly spelled."""
    counts = Counter(
        form for forms in sentences if not "".join(forms).isupper() for form in forms[1:]
    )
    usual: dict[str, str] = {}
    for form, _ in counts.most_common():
        usual.setdefault(form.lower(), form)
    return [form for lowered, form in usual.items() if form != lowered and not is_private(form)]


def _is_in_capitals(forms: Sequence[str]) -> bool:
    return "".join(forms).isupper() and (
        sum(len(form) > 1 and form.isupper() for form in forms) >= _FEWEST_CAPITALISED_WORDS
    )
