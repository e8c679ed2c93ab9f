"""Choosing a language for each paragraph or sentence, from its own letters and its document's."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

from beamparse.core.storage import Contents
from beamparse.formats.tokens import sentence_text
from beamparse.tagging.identification import Evidence, Identifier
from beamparse.trees.sentence import Input, source_of
from beamparse.trees.text import UNDETERMINED, Passage

# A document's first language is that of its first long item, or of enough short ones together.
_LETTERS_ALONE, _OPENING_LETTERS, _OPENING_ITEMS = 80, 300, 50
# A document with fewer letters, such as a one-word answer, begins in the language that this share
# of the first documents of its file has.
_FEWEST_LETTERS, _MOST = 30, 0.7
# To be in another language than the text before it, an item must be this much likelier so, in nats.
# Long ones have more n-grams by chance too, and so need more.
_CHANGE, _CHANGE_PER_LETTER = 14, 0.03
# A text that fits its likeliest language worse than this is in none. A short one may by chance.
_FIT, _MARGIN, _LETTERS_TO_JUDGE = 0.79, 0.06, 10


def text_in(item: Input) -> str:
    return item.text if isinstance(item, Passage) else sentence_text(item)


def _collection_of(item: Input) -> tuple[str, bool]:
    """Return its file, and whether that has documents of raw text."""
    if isinstance(item, Passage):
        return item.file, item.document is not None
    return source_of(item).file, False


class Router:
    def __init__(self, saved: Contents) -> None:
        self._saved = saved

    @functools.cached_property
    def _identifier(self) -> Identifier:
        """Its table is not unpacked for those who name their language."""
        return Identifier.restore(self._saved)

    def language_of(self, text: str) -> str:
        """Name the treebank whose language a text is in."""
        return self._judged(self._identifier.evidence(text))

    def among(self, names: Sequence[str], text: str) -> str:
        """Choose among the ways of writing one language."""
        scores, known = self._identifier.evidence(text).scores, self._identifier.names
        return max(names, key=lambda name: scores[known.index(name)])

    def routed(self, inputs: Iterable[Input]) -> Iterator[tuple[Input, str]]:
        """Yield each input with the name of a treebank."""
        documents = 0

        def document_of(item: Input) -> int:
            nonlocal documents
            place = item if isinstance(item, Passage) else source_of(item)
            documents += bool(place.document and place.document.opens)
            return documents

        for (_, has_documents), own in itertools.groupby(inputs, _collection_of):
            items = ((it, self._identifier.evidence(text_in(it))) for it in own)
            first = list(itertools.islice(items, _OPENING_ITEMS if has_documents else 0))
            usual = self._usual([evidence for _, evidence in first]) if first else None
            all_items = itertools.chain(first, items)
            for _, document in itertools.groupby(all_items, lambda it: document_of(it[0])):
                yield from self._in_document(document, usual)

    def _usual(self, texts: Sequence[Evidence]) -> str | None:
        """Name the language that most of these texts could be in, if there is one."""
        name = self._judged(functools.reduce(Evidence.joined, texts))
        fitting = sum(it.letters for it in texts if self._after(name, it) == name)
        is_clear = fitting > max(_LETTERS_ALONE, sum(it.letters for it in texts) * _MOST)
        return name if is_clear and name != UNDETERMINED else None

    def _in_document(
        self, items: Iterator[tuple[Input, Evidence]], usual: str | None
    ) -> Iterator[tuple[Input, str]]:
        opening, letters = [], 0
        for item, evidence in itertools.islice(items, _OPENING_ITEMS):
            opening.append((item, evidence))
            letters += evidence.letters
            if letters >= _OPENING_LETTERS or evidence.letters >= _LETTERS_ALONE:
                break
        judged = opening[-1:] if evidence.letters >= _LETTERS_ALONE else opening
        if usual and letters < _FEWEST_LETTERS:
            name = usual
        else:
            name = self._judged(functools.reduce(Evidence.joined, (it for _, it in judged)))
        for item, evidence in itertools.chain(opening, items):
            # The parts of one paragraph must find the same cut, and so need the same tokeniser.
            if not (isinstance(item, Passage) and item.overlap_before):
                name = self._after(name, evidence)
            yield item, name

    def _judged(self, evidence: Evidence) -> str:
        best = int(evidence.scores.argmax())
        is_unseen = self._identifier.fit(evidence, best) < _FIT - self._doubt(evidence)
        return UNDETERMINED if is_unseen or not evidence.letters else self._identifier.names[best]

    def _after(self, before: str, evidence: Evidence) -> str:
        own, names = self._judged(evidence), self._identifier.names
        if own == before or not evidence.letters:
            return before
        if before == UNDETERMINED:
            fit = self._identifier.fit(evidence, names.index(own))
            return own if fit > _FIT + _MARGIN + self._doubt(evidence) else before
        fit = self._identifier.fit(evidence, names.index(before))
        if own == UNDETERMINED and fit < _FIT - _MARGIN - self._doubt(evidence):
            return own
        lead = evidence.scores.max() - evidence.scores[names.index(before)]
        return own if lead > _CHANGE + _CHANGE_PER_LETTER * evidence.letters else before

    def _doubt(self, evidence: Evidence) -> float:
        return _LETTERS_TO_JUDGE / (2 * (_LETTERS_TO_JUDGE + evidence.plain_letters))
