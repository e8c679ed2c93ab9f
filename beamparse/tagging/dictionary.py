"""A language's dictionary of lemmas, which corrects a lemmatiser's guesses by a word's tags."""

import bisect
import functools
import gzip
import re
from collections.abc import Container, Iterator
from importlib import resources
from typing import NamedTuple

from pydantic import BaseModel, Field

from beamparse.tagging.languages import rules_of
from beamparse.trees.words import Word, any_tag

_NAMES = "PROPN", "NNP", "NNPS"
_VERBS = "VERB", "AUX"
# A lemma that is this much longer than the form it begins with is that of a whole broken word.
_LETTERS_OF_ANOTHER_PIECE = 3
_SHORTEST_STEM, _SHORTEST_PART = 3, 7


class _Inflection(BaseModel):
    word_class: str = Field(alias="class")
    xpos: list[str]
    upos: str
    feats: list[str]
    endings: list[tuple[str, str]]

    def fits(self, word: Word) -> bool:
        return word.upos == self.upos and {*self.feats} <= {*word.feats.split("|")}

    def stems(self, form: str) -> Iterator[str]:
        for pattern, instead in self._patterns:
            if pattern.search(form):
                yield pattern.sub(instead, form)

    @functools.cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        return [(re.compile(f"(?:{ending})$"), instead) for ending, instead in self.endings]


class _Rules(BaseModel):
    """configs/languages/en.toml explains the fields."""

    file: str
    prefixes: list[str]
    plurals: dict[str, str]
    singulars: list[str]
    doubles: re.Pattern[str]
    inflections: list[_Inflection]
    classes: dict[str, str]
    verbs: dict[str, list[str]]


class _Entry(NamedTuple):
    frequency: int | None
    """How common the word is as a lemma. It is None if it is no lemma."""
    lemmas: list[str]
    """Those that it is an irregular form of."""


@functools.cache
def dictionary_of(language: str) -> "Dictionary | None":
    rules = rules_of(language).dictionary
    return Dictionary(_Rules.model_validate(rules)) if rules else None


class Dictionary:
    def __init__(self, rules: _Rules) -> None:
        self._rules = rules
        self._by_xpos = {tag: each for each in rules.inflections for tag in each.xpos}
        self._verbs = {form: lemma for lemma, forms in rules.verbs.items() for form in forms}

    @functools.cached_property
    def _lines(self) -> list[str]:
        packed = resources.files("beamparse.configs").joinpath("languages", self._rules.file)
        return gzip.decompress(packed.read_bytes()).decode().split("\n")

    def corrected(self, word: Word, guess: str, known: Container[str], is_taught: bool) -> str:
        """Return the lemma. `known` are the treebank's for this tag, and come before ours.

        `is_taught` says that the treebank had this very word with the guess as its lemma.
        """
        form = word.form.lower()
        if form in self._rules.plurals and word.upos != "PROPN":
            return self._rules.plurals[form]
        if form in self._verbs and (word.upos in _VERBS or word.xpos.startswith("V")):
            return self._verbs[form]
        if _is_whole_of_piece(word, guess):
            guess, is_taught = word.form, False
        if is_taught:
            return guess
        inflection = self._inflection(word)
        # Most words are known lemmas as they stand, and need not be looked up.
        if not inflection and guess in known and guess.lower() == form:
            return guess
        if word.upos in _NAMES or word.xpos in _NAMES:
            return self._of_name(word, guess, known)
        if inflection and (word.upos != "AUX" or guess not in known):
            return self._of_inflected(word.form, guess, known, inflection)
        classes = self._rules.classes
        if word_class := classes.get(any_tag(word)):
            return self._of_plain(word.form, guess, known, word_class)
        return guess if guess in known or guess.lower() == form else form

    def _inflection(self, word: Word) -> _Inflection | None:
        if word.xpos in self._by_xpos or word.xpos in self._rules.classes:
            return self._by_xpos.get(word.xpos)
        if "VerbForm=Part" in word.feats and "Tense=Pres" in word.feats:
            word = word._replace(feats="VerbForm=Ger")
        return next((each for each in self._rules.inflections if each.fits(word)), None)

    def _of_name(self, word: Word, guess: str, known: Container[str]) -> str:
        """A name loses at most the ending of a plural."""
        form, is_plural = word.form, word.xpos == "NNPS" or "Number=Plur" in word.feats
        if _is_believed(form, guess, known) or (
            guess in known and (is_plural or "Abbr" in word.feats)
        ):
            return guess
        if not is_plural:
            return form
        lemma = self._of_inflected(form, guess, known, self._by_xpos["NNS"])
        return form[: len(lemma)] if form.lower().startswith(lemma.lower()) else lemma.capitalize()

    def _of_plain(self, form: str, guess: str, known: Container[str], word_class: str) -> str:
        """A word that is tagged as not inflected is its own lemma, unless the tag must be wrong."""
        lowered = form.lower()
        entry = self._entry(lowered, word_class)
        is_plural = (
            word_class == "n" and not entry.frequency and lowered not in self._rules.singulars
        )
        if entry.lemmas and (is_plural or (entry.frequency is None and lowered not in known)):
            return entry.lemmas[0]
        if entry.frequency is None and lowered not in known:
            for each in self._rules.inflections if word_class == "v" else ():
                if each.word_class == word_class and (found := self._analyses(lowered, each)):
                    return found[0]
        if _is_believed(form, guess, known) or (guess in known and entry.frequency is None):
            return guess
        return lowered if form[1:].islower() and form not in known else form

    def _of_inflected(
        self, form: str, guess: str, known: Container[str], inflection: _Inflection
    ) -> str:
        lowered = form.lower()
        found = self._analyses(lowered, inflection) or self._as_compound(lowered, inflection)
        entry = self._entry(lowered, inflection.word_class)
        if guess in known and guess != lowered and guess in found:
            return guess
        if entry.lemmas and not entry.frequency:
            found = [lemma for lemma in found if lemma in entry.lemmas] or found
        # The treebank may have a plural as a lemma, or spell out a short form.
        is_own = not entry.lemmas and (guess == lowered or len(guess) > len(form))
        if guess in known and (
            guess.lower() in found or not found or (is_own and inflection.word_class == "n")
        ):
            return guess
        if found:
            # A form that is a lemma too, such as `glasses`, is more often that of another.
            best = next((it for it in found if it in known and it != lowered), found[0])
            return guess if guess.lower() == best else best
        stems = [
            stem
            for stem in inflection.stems(lowered)
            if len(stem) > 1 and not self._is_undoubled(lowered, stem, inflection.word_class)
        ] or [lowered]
        best = next((it for it in stems if it in known), stems[0])
        is_kept = not form[1:].islower() and lowered.startswith(best)
        if is_kept and not form.isupper():
            return form[: len(best)]
        return guess if guess.lower() == best else best

    def _analyses(self, form: str, inflection: _Inflection) -> list[str]:
        """List the lemmas that a form may have, the likeliest first."""
        word_class = inflection.word_class
        own, counts = self._entry(form, word_class), {}
        for stem in *own.lemmas, *inflection.stems(form):
            count = self._entry(stem, word_class).frequency
            if stem in own.lemmas:
                counts[stem] = 1 + (count or 0), True
            elif count is not None and not self._is_undoubled(form, stem, word_class):
                counts[stem] = count, False
        ranked = sorted(counts, key=lambda stem: counts[stem][::-1], reverse=True)
        if own.frequency is None or form in ranked or (own.lemmas and word_class == "v"):
            return ranked
        is_likelier = (
            not own.lemmas and own.frequency > 0 and not any(it[0] for it in counts.values())
        )
        return [form, *ranked] if is_likelier else [*ranked, form]

    def _is_undoubled(self, form: str, stem: str, word_class: str) -> bool:
        """Tell whether the stem's consonant would be doubled in this form, and is not."""
        has_vowel = form.startswith(stem) and form[len(stem) :].startswith(("e", "i"))
        return has_vowel and word_class != "n" and bool(self._rules.doubles.search(stem))

    def _as_compound(self, form: str, inflection: _Inflection) -> list[str]:
        starts = [form[: form.rfind("-") + 1], *filter(form.startswith, self._rules.prefixes)]
        # Any long word may be the last part of a new one.
        starts += (form[:size] for size in range(_SHORTEST_STEM, len(form) - _SHORTEST_PART + 1))
        for start in starts:
            rest = form[len(start) :]
            found = (
                self._analyses(rest, inflection) if start and len(rest) >= _SHORTEST_STEM else []
            )
            if found and (found[0] != rest or start.endswith("-")):
                return [start + lemma for lemma in found]
        return []

    def _entry(self, word: str, word_class: str) -> _Entry:
        lines, key = self._lines, f"{word} {word_class} "
        place, count, lemmas = bisect.bisect(lines, key), None, []
        while place < len(lines) and lines[place].startswith(key):
            value, place = lines[place][len(key) :], place + 1
            if value.isdigit():
                count = int(value)
            else:
                lemmas.append(value)
        return _Entry(count, lemmas)


def _is_whole_of_piece(word: Word, lemma: str) -> bool:
    """An older model has learned the lemma of a broken word from its first piece."""
    is_longer = len(lemma) >= len(word.form) + _LETTERS_OF_ANOTHER_PIECE
    return is_longer and "Abbr" not in word.feats and lemma.lower().startswith(word.form)


def _is_believed(form: str, guess: str, known: Container[str]) -> bool:
    """A known lemma is the treebank's own choice, unless a rule has cut the form down to it."""
    lowered = guess.lower()
    return lowered == form.lower() or (guess in known and not form.lower().startswith(lowered))
