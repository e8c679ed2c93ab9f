"""The lemmatiser, which chooses an edit script from a word's form and tags."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Self

from pydantic import BaseModel, TypeAdapter

from beamparse.core.parallel import TypeCache
from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.training import commonest
from beamparse.core.view import TextView
from beamparse.linear.labeller import Hyperparameters
from beamparse.tagging.corrections import Corrections
from beamparse.tagging.dictionary import dictionary_of
from beamparse.tagging.edits import Edit, EditClassifier, EditTask, Prior
from beamparse.tagging.patterns import is_address
from beamparse.tagging.tagset import main_tag
from beamparse.trees.batch import GIVEN_TAG, Batch
from beamparse.trees.normalisation import FULL_VIEW, compiled, is_emoji
from beamparse.trees.records import records
from beamparse.trees.words import EMPTY, Reading, Word, is_private

# A treebank whose lemmas the dictionary would change more often has a convention of its own.
_MOST_CORRECTED, _WORDS_CHECKED = 0.05, 2000
_LEMMAS_TO_SHOW_ENDINGS = 50
_OF_TEXT = ""
"""The tag under which the words of unlabelled text are kept."""
_FEWEST_IN_TEXT = 2

KnownLemmas = dict[str, dict[str, None]]
"""The lemmas by main tag. A model without them also treats initials and addresses as any word.

The lemmas are keys of a dictionary, since the garbage collector would visit every member of a set.
"""
_Case = tuple[str, str, str, str, str | None]
"""A form, its three tags, and the lemma that an encoder is sure of."""


class Bonuses(BaseModel):
    """What is added to the score of a script for its result. The fields are file keys."""

    known: float = 0.25
    with_tag: float = 0.6
    """These are for a known lemma, and for one that is known with the same tag."""
    in_text: float = 0.2
    odd_ending: float = -0.1
    """This is for each of its last few letters from which on it ends as no such lemma does."""


class Lemmatiser(TrainedStage):
    needs = frozenset({"tags"})
    fills = frozenset({"lemmas"})

    def __init__(
        self,
        classifier: EditClassifier,
        known: KnownLemmas,
        bonuses: Bonuses,
        config: PipelineConfig,
        *,
        uses_dictionary: bool,
    ) -> None:
        self.classifier, self.known, self._fills_all = classifier, known, config.fill_lemmas
        self._bonuses, self._uses_dictionary = bonuses, uses_dictionary
        dictionary = dictionary_of(config.language) if uses_dictionary else None
        self.corrections = Corrections(known, classifier.exceptions, dictionary)
        self._lemmas = TypeCache(self._lemmas_of)

    def annotate(self, batch: Batch) -> None:
        """Fill the lemma of a word that came untagged, and all if the sentence has none."""
        lemmas, places = batch.lemma_norms, list[int]()
        for span in batch.spans():
            own = range(span.start, span.stop)
            if set(lemmas[span]) == {EMPTY}:
                places += own
            else:
                blank = (place for place in own if lemmas[place] == EMPTY)
                places += (it for it in blank if self._fills_all or not batch.given[it] & GIVEN_TAG)
        offered = batch.likely_lemmas or itertools.repeat(None)
        cases = list(zip(batch.norms, batch.upos, batch.xpos, batch.feats, offered, strict=False))
        found = self._lemmas(list(map(cases.__getitem__, places)))
        for place, lemma in zip(places, found, strict=True):
            lemmas[place] = lemma
        self._annotate_readings(batch)

    def _annotate_readings(self, batch: Batch) -> None:
        words = [it.word for source in batch.sources for it in source.readings]
        lemmas = iter(self._lemmas([(word.form, *word[2:], None) for word in words]))
        for number, source in enumerate(batch.sources):
            if source.readings:
                own = [
                    Reading(position, Word(word.form, next(lemmas), *word[2:]), gap)
                    for position, word, gap, _ in source.readings
                ]
                batch.set_readings(number, own)

    @classmethod
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        """Languages have few rules in common, so each has weights of its own."""
        by_language = defaultdict[str, list[TrainingData]](list)
        for data in treebanks:
            by_language[data.config.language if data.config.languages else ""].append(data)
        trained = {code: iter(cls._train_together(own)) for code, own in by_language.items()}
        return [
            next(trained[it.config.language if it.config.languages else ""]) for it in treebanks
        ]

    @classmethod
    def _train_together(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        """Treebanks that are said to be of one language lend each other their lemmas and rules."""
        config, seed, tasks, known = treebanks[0].config, treebanks[0].seed, [], []
        taught = [
            [it for each in data.tagged for it in each if _may_teach(it)] for data in treebanks
        ]
        pooled = list(dict.fromkeys(itertools.chain(*taught))) if config.languages else []
        lent = {Word(it.form, upos=it.upos): Edit.between(*it[:2]) for it in pooled if taught[1:]}
        for data, words in zip(treebanks, taught, strict=True):
            old = data.earlier(Lemmatiser) if data.is_same_language else None
            known.append(
                _known_lemmas(pooled or words, data.distilled_words, old.known if old else {})
            )
            if in_text := _words_in(data.unlabelled()):
                known[-1][_OF_TEXT] = known[-1].get(_OF_TEXT, {}) | in_text
            cases = ((word._replace(lemma=EMPTY), word.lemma) for word in words)
            initial = old.classifier if old else None
            place = data.membership
            if config.languages:
                place = place._replace(repeats=1, is_dominant=len(treebanks) == 1)
            tasks.append(EditTask(cases, _prior(known[-1], Bonuses()), place, initial, lent))
        settings = Hyperparameters.read(config.labellers, "lemmatiser", Word)
        rows = zip(
            EditClassifier.train(tasks, settings, seed), known, taught, treebanks, strict=True
        )
        return [
            cls(it, own, Bonuses(), data.config, uses_dictionary=_fits_dictionary(words, own, data))
            for it, own, words, data in rows
        ]

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        listed = TypeAdapter(dict[str, list[str]]).validate_python(contents.manifest["known"])
        known = {tag: dict.fromkeys(lemmas) for tag, lemmas in listed.items()}
        bonuses = Bonuses.model_validate(contents.manifest.get("bonuses", {}))
        classifier = EditClassifier.restore(contents, _prior(known, bonuses))
        is_used = bool(contents.manifest.get("uses_dictionary", True))
        return cls(classifier, known, bonuses, config, uses_dictionary=is_used)

    def contents(self) -> Contents:
        manifest, arrays = self.classifier.contents()
        own = {
            "known": {tag: sorted(lemmas) for tag, lemmas in self.known.items()},
            "bonuses": self._bonuses.model_dump(),
            "uses_dictionary": self._uses_dictionary,
        }
        return Contents(manifest | own, arrays)

    def _lemmas_of(self, cases: Sequence[_Case]) -> list[str]:
        forms, *tags, offered = zip(*cases, strict=True)
        words = records(Word, forms, [EMPTY] * len(cases), *tags)
        lemmas = list(forms)
        doubtful = [place for place, form in enumerate(forms) if not self._is_own_lemma(form)]
        guesses = self.classifier.rewrite([words[place] for place in doubtful])
        for place, guess in zip(doubtful, guesses, strict=True):
            lemmas[place] = self._better(words[place], guess, offered[place])
        # Capitals hide the endings that edit scripts look for.
        capitals = [
            place
            for place in (doubtful if self.known else ())
            if words[place].form.isupper() and not self._is_known(lemmas[place], words[place])
        ]
        lowered = [words[place]._replace(form=words[place].form.lower()) for place in capitals]
        for place, lemma in zip(capitals, self.classifier.rewrite(lowered), strict=True):
            if self._is_known(lemma, words[place]) or lemmas[place].islower():
                lemmas[place] = lemma
        return lemmas

    def _better(self, word: Word, guess: str, offered: str | None) -> str:
        """Take an encoder's lemma, unless the treebank speaks for the classifier's."""
        if not offered or word in self.classifier.exceptions:
            return guess
        return (
            guess if self._is_known(guess, word) and not self._is_known(offered, word) else offered
        )

    def _is_own_lemma(self, form: str) -> bool:
        if form.isalpha() and form.isascii():
            return False
        is_initial = len(form) == 2 and form.isupper() and form[1] == "."
        return is_emoji(form) or (bool(self.known) and (is_initial or is_address(form)))

    def _is_known(self, lemma: str, word: Word) -> bool:
        return lemma in self.known.get(main_tag(word), ())


def _fits_dictionary(words: Sequence[Word], known: KnownLemmas, data: TrainingData) -> bool:
    dictionary = dictionary_of(data.config.language)
    if not dictionary:
        return True
    corrections, sample = (
        Corrections(known, {}, dictionary),
        words[:: len(words) // _WORDS_CHECKED + 1],
    )
    changed = sum(corrections.lemma_of(word) != word.lemma for word in sample)
    return changed <= _MOST_CORRECTED * len(sample)


def _may_teach(word: Word) -> bool:
    return word.lemma != EMPTY and not is_private(word.form) and not is_private(word.lemma)


def _words_in(paragraphs: Iterable[str]) -> dict[str, None]:
    """List the common words of a text."""
    words = (compiled(r"[\p{L}\p{M}]{2,30}").findall(FULL_VIEW(each)) for each in paragraphs)
    return dict.fromkeys(commonest(words, _FEWEST_IN_TEXT))


def _known_lemmas(
    words: Iterable[Word], distilled: Collection[Word], earlier: KnownLemmas
) -> KnownLemmas:
    known = {tag: dict(lemmas) for tag, lemmas in earlier.items()}
    # A teacher's wrong lemmas are mostly no words at all.
    forms = {word.form for word in distilled}
    for word in itertools.chain(
        words, (it for it in distilled if it.lemma in forms and _may_teach(it))
    ):
        known.setdefault(main_tag(word), {})[word.lemma] = None
    return known


def _prior(known: KnownLemmas, bonuses: Bonuses) -> Prior | None:
    return _Attestation(known, bonuses) if known else None


class _Attestation:
    """Favours a result that is a known lemma or word, and disfavours one that is like no lemma."""

    def __init__(self, known: KnownLemmas, bonuses: Bonuses) -> None:
        self._bonuses, self._known, self._endings = bonuses, known, dict[str, dict[str, None]]()
        self._lemmas = dict.fromkeys(it for tag in known if tag != _OF_TEXT for it in known[tag])

    def __call__(self, word: Word, results: Iterable[str]) -> list[float]:
        tag, bonuses = main_tag(word), self._bonuses
        with_tag, in_text = self._known.get(tag, {}), self._known.get(_OF_TEXT, ())
        if tag not in self._endings:
            self._endings[tag] = {it[-size:]: None for it in with_tag for size in (1, 2, 3)}
        endings, form = self._endings[tag], word.form.lower()
        penalty = bonuses.odd_ending if len(with_tag) >= _LEMMAS_TO_SHOW_ENDINGS else 0
        scores = []
        for lemma in results:
            if lemma in self._lemmas:
                scores.append(bonuses.with_tag if lemma in with_tag else bonuses.known)
            elif lemma in in_text:
                scores.append(bonuses.in_text)
            elif lemma[-3:] in endings or lemma.lower() == form:
                scores.append(0)
            else:
                # Its last three letters end no known lemma. Its last two, or its last, still may.
                scores.append(penalty * (3 - (lemma[-2:] in endings) - (lemma[-1:] in endings)))
        return scores
