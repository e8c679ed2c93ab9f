"""The lemmatiser, which chooses an edit script from a word's form and tags."""

import itertools
from collections.abc import Collection, Container, Iterable, Sequence
from functools import partial
from typing import Self

from pydantic import TypeAdapter

from beamparse.core.parallel import TypeCache
from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.view import TextView
from beamparse.linear.labeller import Hyperparameters
from beamparse.tagging.edits import EditClassifier, EditTask, Prior
from beamparse.tagging.patterns import is_address
from beamparse.tagging.tagset import main_tag
from beamparse.trees.batch import GIVEN_TAG, Batch
from beamparse.trees.normalisation import is_emoji
from beamparse.trees.records import records
from beamparse.trees.words import EMPTY, Word

# What it adds to a script's score if its result is a known lemma, and one with the same tag.
_KNOWN, _KNOWN_WITH_TAG = 0.25, 0.35

KnownLemmas = dict[str, dict[str, None]]
"""The lemmas by main tag. A model without them also treats initials and addresses as any word.

The lemmas are keys of a dictionary, since the garbage collector would visit every member of a set.
"""
_Case = tuple[str, str, str, str, str | None]
"""A form, its three tags, and the lemma that an encoder is sure of."""


class Lemmatiser(TrainedStage):
    needs = frozenset({"tags"})
    fills = frozenset({"lemmas"})

    def __init__(
        self, classifier: EditClassifier, known: KnownLemmas, config: PipelineConfig
    ) -> None:
        self.classifier, self.known, self._fills_all = classifier, known, config.fill_lemmas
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

    @classmethod
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        tasks, known = [], []
        for data in treebanks:
            old = data.earlier(Lemmatiser) if data.is_same_language else None
            words = [word for each in data.tagged for word in each if word.lemma != EMPTY]
            known.append(_known_lemmas(words, data.distilled_words, old.known if old else {}))
            cases = ((word._replace(lemma=EMPTY), word.lemma) for word in words)
            initial = old.classifier if old else None
            tasks.append(EditTask(cases, _prior(known[-1]), data.membership, initial))
        config, seed = treebanks[0].config, treebanks[0].seed
        settings = Hyperparameters.read(config.labellers, "lemmatiser", Word)
        pairs = zip(EditClassifier.train(tasks, settings, seed), known, strict=True)
        return [cls(classifier, lemmas, config) for classifier, lemmas in pairs]

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        listed = TypeAdapter(dict[str, list[str]]).validate_python(contents.manifest["known"])
        known = {tag: dict.fromkeys(lemmas) for tag, lemmas in listed.items()}
        return cls(EditClassifier.restore(contents, _prior(known)), known, config)

    def contents(self) -> Contents:
        manifest, arrays = self.classifier.contents()
        known = {tag: sorted(lemmas) for tag, lemmas in self.known.items()}
        return Contents(manifest | {"known": known}, arrays)

    def _lemmas_of(self, cases: Sequence[_Case]) -> list[str]:
        forms, *tags, offered = zip(*cases, strict=True)
        words = records(Word, forms, [EMPTY] * len(cases), *tags)
        lemmas, doubtful = [lemma or "" for lemma in offered], []
        for place, word in enumerate(words):
            if self._is_own_lemma(word.form):
                lemmas[place] = word.form
            else:
                doubtful.append(place)
        unknown = [place for place in doubtful if not lemmas[place]]
        for place, lemma in zip(
            unknown, self.classifier.rewrite([words[it] for it in unknown]), strict=True
        ):
            lemmas[place] = lemma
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

    def _is_own_lemma(self, form: str) -> bool:
        if form.isalpha() and form.isascii():
            return False
        is_initial = len(form) == 2 and form.isupper() and form[1] == "."
        return is_emoji(form) or (bool(self.known) and (is_initial or is_address(form)))

    def _is_known(self, lemma: str, word: Word) -> bool:
        return lemma in self.known.get(main_tag(word), ())


def _known_lemmas(
    words: Iterable[Word], distilled: Collection[Word], earlier: KnownLemmas
) -> KnownLemmas:
    known = {tag: dict(lemmas) for tag, lemmas in earlier.items()}
    # A teacher's wrong lemmas are mostly no words at all.
    forms = {word.form for word in distilled}
    for word in itertools.chain(words, (it for it in distilled if it.lemma in forms)):
        known.setdefault(main_tag(word), {})[word.lemma] = None
    return known


def _prior(known: KnownLemmas) -> Prior | None:
    lemmas = dict.fromkeys(itertools.chain(*known.values()))
    return partial(_how_known, known, lemmas) if known else None


def _how_known(
    known: KnownLemmas, lemmas: Container[str], word: Word, results: dict[int, str]
) -> list[tuple[int, float]]:
    with_tag = known.get(main_tag(word), ())
    return [
        (number, _KNOWN_WITH_TAG if lemma in with_tag else _KNOWN)
        for number, lemma in results.items()
        if lemma in lemmas
    ]
