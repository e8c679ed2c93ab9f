"""UPOS, XPOS and FEATS at once, by a chain model over their combinations."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.distilled import Distilled
from beamparse.core.parallel import ordered_map
from beamparse.core.stage import HeldOut, Stage, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.linear.labeller import Choices, Example, Hyperparameters, Labeller, Priors
from beamparse.tagging.lexicon import Lexicon, TaggerInput
from beamparse.tagging.patterns import is_emoji
from beamparse.tagging.tagset import TagInventory, Tags
from beamparse.trees.evidence import TagScores
from beamparse.trees.sentence import Sentence, extras, with_words
from beamparse.trees.words import EMPTY, Word, is_untagged

_LEXICON_FOLDS = 10
_CACHED_WORDS = 1 << 16


class Tagger(Stage[Sentence]):
    name = "tagger"
    needs = frozenset({"words"})
    fills = frozenset({"tags"})

    def __init__(
        self, inventory: TagInventory, lexicon: Lexicon, labeller: Labeller[TaggerInput]
    ) -> None:
        self.inventory, self.lexicon, self._labeller = inventory, lexicon, labeller
        self._has_symbols = any(tags.upos == "SYM" for tags in inventory.labels)
        self._choices = lru_cache(_CACHED_WORDS)(self._fitting)
        self._columns: dict[int, NDArray[np.intp]] = {}

    def __call__(self, batch: Sequence[Sentence]) -> list[Sentence]:
        return [with_words(it, self.tag(it.words, extras(it).tag_scores)) for it in batch]

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return "tagger" in config.pipeline

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        return None if data.tagged else "no sentence has a tag for most of its words"

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        return cls._without_fold(None, data)

    def annotate_held_out(self, held_out: Sequence[HeldOut], data: TrainingData) -> list[Sentence]:
        """Tag each fold by a tagger that was trained on the others (Bohnet & Kuhn, section 5)."""
        wanted = sorted({fold for _, fold in held_out if fold is not None})
        if wanted:
            data.run.monitor.noted(f"training {len(wanted)} more taggers for jackknifing")
        trained = ordered_map(lambda fold: self._without_fold(fold, data), wanted, data.run.threads)
        taggers = dict(zip(wanted, trained, strict=True))
        return [(self if fold is None else taggers[fold])([it])[0] for it, fold in held_out]

    @classmethod
    def _without_fold(cls, fold: int | None, data: TrainingData) -> Self:
        kept = [words for words, own in zip(data.tagged, data.folds, strict=True) if own != fold]
        settings = Hyperparameters.read(data.config.labellers, "tagger", TaggerInput)
        # A fold's tagger only shows the parser typical mistakes, and can do with less.
        passes = data.config.passes if fold is None else data.config.passes / data.config.folds
        distilled = data.distilled and replace(data.distilled, passes=passes)
        return cls.learn(kept, settings, data.seed, distilled, data.distilled_words)

    @classmethod
    def learn(
        cls,
        sentences: Sequence[Sequence[Word]],
        settings: Hyperparameters,
        seed: int,
        distilled: Distilled[Sentence] | None = None,
        distilled_words: Counter[Word] | None = None,
    ) -> Self:
        """Train on words. Each stretch sees only the others' lexicon, to meet unknown words too."""
        inventory = TagInventory.learn(sentences)

        def counted(some: Sequence[Sequence[Word]]) -> Counter[Word]:
            return Counter(it for words in some if not inventory.lacks_feats(words) for it in words)

        counts = counted(sentences)
        counts.update(distilled_words)
        examples = []
        for fold in _stretches(len(sentences), _LEXICON_FOLDS):
            others = counts - counted(sentences[fold])
            examples += _examples(
                sentences[fold], Lexicon.learn(others, inventory.numbers), inventory
            )
        lexicon, parts = (
            Lexicon.learn(counts, inventory.numbers),
            [it.parts() for it in inventory.labels],
        )

        def examples_in(block: Sequence[Sentence]) -> list[Example[TaggerInput]]:
            return _examples([each.words for each in block], lexicon, inventory)

        more = distilled.then(examples_in) if distilled else None
        labeller = Labeller.train(TaggerInput, settings, parts, examples, seed, more)
        return cls(inventory, lexicon, labeller)

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        inventory = TagInventory(contents.manifest["tags"])
        labeller = Labeller.restore(TaggerInput, contents.part("labeller"), len(inventory.labels))
        return cls(inventory, Lexicon.restore(contents.manifest), labeller)

    def contents(self) -> Contents:
        own = Contents({"tags": self.inventory.labels, **self.lexicon.manifest()}, {})
        return own.with_part("labeller", self._labeller.contents())

    def tag(self, words: Sequence[Word], scores: TagScores | None = None) -> Sequence[Word]:
        """Fill in the missing tags. Those that the words have are kept, and guide the rest."""
        if self.inventory.is_complete(words):
            return words
        inputs = [self.lexicon.entry(word.form) for word in words]
        priors = None if scores is None else self._priors(scores)
        labels = self._labeller.label(inputs, list(map(self._choices, words)), priors)
        return self.inventory.fill(words, labels)

    def _fitting(self, word: Word) -> Choices:
        if self._has_symbols and is_untagged(word) and is_emoji(word.form):
            return self.inventory.choices("SYM", EMPTY, EMPTY)
        return self.inventory.choices(*word[2:])

    def _priors(self, scores: TagScores) -> Priors:
        """Put an encoder's scores in our order. A combination that it lacks gets its worst."""
        # The tags belong to the encoder before this stage, and live as long as it does.
        if id(scores.tags) not in self._columns:
            theirs = {Tags(*tags): number for number, tags in enumerate(scores.tags)}
            self._columns[id(scores.tags)] = np.array(
                [theirs.get(it, -1) for it in self.inventory.labels]
            )
        columns = self._columns[id(scores.tags)]
        priors = np.where(columns < 0, scores.scores.min(), scores.scores[:, columns])
        return np.ascontiguousarray(priors, np.float32)


def _examples(
    sentences: Iterable[Sequence[Word]], lexicon: Lexicon, inventory: TagInventory
) -> list[Example[TaggerInput]]:
    examples, anything = [], inventory.choices(EMPTY, EMPTY, EMPTY)
    for words in sentences:
        allowed = inventory.gold_choices(words)
        labels = memoryview(b"".join(allowed)).cast("i").tolist()
        inputs = [lexicon.entry(word.form) for word in words]
        is_certain = len(labels) == len(words)
        example = Example(inputs, [anything] * len(words), labels if is_certain else ())
        examples.append(example if is_certain else example._replace(allowed=allowed))
    return examples


def _stretches(size: int, count: int) -> list[slice]:
    """Cut a range into unbroken stretches, since rare words recur within a document."""
    return [slice(size * fold // count, size * (fold + 1) // count) for fold in range(count)]
