"""The stage that checks a lemmatiser's guesses, so that no edit rule invents a word.

It follows the parser, which reads the guesses themselves, as it did when it was trained.
"""

from collections.abc import Container, Mapping

from beamparse.core.parallel import TypeCache
from beamparse.tagging.dictionary import Dictionary
from beamparse.tagging.patterns import is_address
from beamparse.tagging.tagset import main_tag
from beamparse.trees.batch import GIVEN_LEMMA, Batch
from beamparse.trees.words import EMPTY, Word, is_private


class Corrections:
    def __init__(
        self,
        known: Mapping[str, Container[str]],
        taught: Mapping[Word, str],
        dictionary: Dictionary | None,
    ) -> None:
        """`known` are the treebank's lemmas by main tag, and `taught` its exceptions."""
        self._known, self._taught, self._dictionary = known, taught, dictionary
        self._lemmas = TypeCache[tuple[str, ...], str](
            lambda rows: map(self.lemma_of, map(Word._make, rows))
        )

    def annotate(self, batch: Batch) -> None:
        if not self._known:  # Without any, nothing can be checked.
            return
        guesses = batch.lemma_norms
        rows = zip(batch.norms, guesses, batch.upos, batch.xpos, batch.feats, strict=True)
        batch.lemma_norms = self._lemmas(list(rows))
        for place, given in enumerate(batch.given) if any(batch.given) else ():
            if given & GIVEN_LEMMA:
                batch.lemma_norms[place] = guesses[place]

    def lemma_of(self, word: Word) -> str:
        """The word has the guess as its lemma."""
        form, lemma, known = word.form, word.lemma, self._known.get(main_tag(word), ())
        if lemma == EMPTY:
            return lemma
        if lemma != form and is_private(lemma) and not is_private(form):
            lemma = form
        if not form.isalpha():
            if any(map(str.isdigit, form)):
                is_part = len(lemma) <= len(form) and _letters(lemma) in _letters(form)
                return lemma if is_part or lemma in known else form
            if not _letters(form) or is_address(form):
                return lemma
        if not self._dictionary:
            return lemma
        is_taught = self._taught.get(Word(form, EMPTY, *word[2:])) == lemma
        return self._dictionary.corrected(word, lemma, known, is_taught)


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.lower()))
