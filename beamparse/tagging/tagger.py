"""UPOS, XPOS and FEATS at once, by a chain model over their combinations."""

import itertools
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.view import TextView
from beamparse.linear.labeller import Example, Factors, Hyperparameters, Labeller, Priors, Task
from beamparse.tagging.lexicon import Lexicon, TaggerInput
from beamparse.tagging.tagset import NO_TAGS, TagInventory, Tags, tags_of
from beamparse.trees.batch import Batch, TagScores
from beamparse.trees.normalisation import is_emoji
from beamparse.trees.sentence import Sentence, word_count
from beamparse.trees.words import EMPTY, Reading, Word

_LEXICON_FOLDS = 10
_SIGNED, _SIGNED_NUMBER = re.compile(r" [-+]\d|^[-+]\d"), re.compile(r"[-+]\d+([.,]\d+)*")


class Tagger(TrainedStage):
    needs = frozenset({"words"})
    fills = frozenset({"tags"})

    def __init__(
        self,
        inventory: TagInventory,
        lexicon: Lexicon,
        labeller: Labeller[TaggerInput],
        readings: int,
    ) -> None:
        """A word of an untagged sentence gets up to this many `readings`."""
        self._readings = readings
        self.inventory, self.lexicon, self.labeller = inventory, lexicon, labeller
        self._has_symbols = any(tags.upos == "SYM" for tags in inventory.labels)
        self._columns: dict[int, NDArray[np.intp]] = {}

    def annotate(self, batch: Batch) -> None:
        """Fill in the missing tags. Those that the words have are kept, and guide the rest."""
        inventory, spans, batch.is_tagged = self.inventory, batch.spans(), True
        given = list(zip(batch.upos, batch.xpos, batch.feats, strict=True))
        wanted = [n for n, span in enumerate(spans) if not inventory.is_complete(given[span])]
        if not wanted:
            return
        forms = [form for number in wanted for form in batch.norms[spans[number]]]
        tags = [each for number in wanted for each in given[spans[number]]]
        choices = list(itertools.starmap(inventory.choices, tags))
        if _SIGNED.search(" ".join(forms)):  # Treebanks have too few to teach what they are.
            forms = [it[1:] if _SIGNED_NUMBER.fullmatch(it) else it for it in forms]
        if self._has_symbols and not "".join(forms).isascii():
            for place in itertools.compress(itertools.count(), map(is_emoji, forms)):
                if tags[place][:2] == NO_TAGS[:2]:
                    choices[place] = inventory.choices("SYM", EMPTY, EMPTY)
        priors = None
        if batch.tag_scores:
            priors = np.concatenate([self._priors(batch.tag_scores[number]) for number in wanted])
        bounds = [0, *itertools.accumulate(spans[n].stop - spans[n].start for n in wanted)]
        entries, rivals = list(map(self.lexicon.entry, forms)), list[tuple[int, int, float]]()
        if self._readings > 1 and priors is None:
            labels, rivals = self.labeller.label_with_rivals(entries, choices, bounds)
        else:
            labels = self.labeller.label(entries, choices, priors, bounds)
        for number, start, end in zip(wanted, bounds, bounds[1:], strict=False):
            batch.set_tags(spans[number], inventory.fill(tags[start:end], labels[start:end]))
            own = rivals[bisect_left(rivals, (start,)) : bisect_left(rivals, (end,))]
            if own and not any(batch.given[spans[number]]):
                batch.set_readings(
                    number, self._as_readings(own, batch.norms[spans[number]], start)
                )

    def _as_readings(
        self, rivals: Iterable[tuple[int, int, float]], forms: Sequence[str], start: int
    ) -> list[Reading]:
        """Keep the closest rivals of each word. Their places count from `start`."""
        return [
            Reading(
                place - start + 1,
                Word(forms[place - start], EMPTY, *self.inventory.labels[label]),
                gap,
            )
            for place, own in itertools.groupby(rivals, itemgetter(0))
            for _, label, gap in sorted(own, key=itemgetter(2))[: self._readings - 1]
        ]

    def retag(self, batch: Batch, span: slice, wanted: Mapping[int, str]) -> None:
        """Give the words at these places another UPOS, and the other tags that go best with it."""
        choices = [
            self.inventory.choices(wanted[place], EMPTY, EMPTY)
            if place in wanted
            else self.inventory.choices(batch.upos[place], batch.xpos[place], batch.feats[place])
            for place in range(span.start, span.stop)
        ]
        labels = self.labeller.label(list(map(self.lexicon.entry, batch.norms[span])), choices)
        for place, upos in wanted.items():
            tags = self.inventory.labels[labels[place - span.start]]
            if tags.upos == upos:
                batch.xpos[place], batch.feats[place] = tags.xpos, tags.feats

    @classmethod
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        prepared: dict[str | None, tuple[TagInventory, Lexicon, Task[TaggerInput]]] = {}
        # A relative is larger than those that borrow its lexicon, and so comes before them.
        for data in sorted(treebanks, key=lambda each: -word_count(each.sentences)):
            relative = prepared.get(data.membership.relative)
            prepared[data.membership.name] = cls._prepared(
                data, relative[1] if relative else None, is_shared=len(treebanks) > 1
            )
        inventories, lexicons, tasks = zip(
            *(prepared[it.membership.name] for it in treebanks), strict=True
        )
        settings = Hyperparameters.read(treebanks[0].config.labellers, "tagger", TaggerInput)
        labellers = Labeller.train(TaggerInput, settings, tasks, treebanks[0].seed)
        readings = (data.config.reading_count for data in treebanks)
        return list(map(cls, inventories, lexicons, labellers, readings))

    @classmethod
    def _prepared(
        cls, data: TrainingData, lent: Lexicon | None, *, is_shared: bool
    ) -> tuple[TagInventory, Lexicon, Task[TaggerInput]]:
        """Each stretch sees only the lexicon of the others, and so meets unknown words too."""
        sentences, old = data.tagged, data.earlier(Tagger)
        # For another language or tag set, only the weights go on.
        kept = old if old and data.is_same_language and old.inventory.covers(sentences) else None
        inventory = kept.inventory.extended(sentences) if kept else TagInventory.learn(sentences)
        initial = (old.labeller, _factors(old.inventory)) if old else None
        is_coarse = old.lexicon.tables.is_coarse if old else is_shared
        # Features know a combination by what it has in common with those of other treebanks.
        names = [it._replace(xpos=EMPTY) if it.upos != EMPTY else it for it in inventory.labels]
        task = Task(
            _factors(inventory), [], data.membership, None, initial, names if is_coarse else ()
        )
        ids = dict(zip(inventory.labels, task.ids(), strict=True))
        base = kept.lexicon if kept else lent

        def counted(some: Sequence[Sequence[Word]]) -> Counter[Word]:
            whole = (words for words in some if not inventory.lacks_feats(tags_of(words)))
            return Counter(word for words in whole for word in words)

        def lexicon_of(counts: Counter[Word]) -> Lexicon:
            new = Lexicon.learn(counts, ids, is_coarse=is_coarse)
            return base.extended(new, counts) if base else new

        counts, examples = counted(sentences), []
        counts.update(data.distilled_words)
        for fold in _stretches(len(sentences), _LEXICON_FOLDS):
            others = lexicon_of(counts - counted(sentences[fold]))
            examples += _examples(sentences[fold], others, inventory)
        lexicon = lexicon_of(counts)

        def examples_in(block: Sequence[Sentence]) -> list[Example[TaggerInput]]:
            return _examples([each.words for each in block], lexicon, inventory)

        more = data.distilled.then(examples_in) if data.distilled else None
        return inventory, lexicon, task._replace(examples=examples, distilled=more)

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        inventory = TagInventory(contents.manifest["tags"])
        labeller = Labeller.restore(TaggerInput, contents.part("labeller"), len(inventory.labels))
        return cls(inventory, Lexicon.restore(contents.manifest), labeller, config.reading_count)

    def contents(self) -> Contents:
        own = Contents({"tags": self.inventory.labels, **self.lexicon.manifest()}, {})
        return own.with_part("labeller", self.labeller.contents())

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


def _factors(inventory: TagInventory) -> Factors:
    return [tags.factors() for tags in inventory.labels]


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
