"""UPOS, XPOS and FEATS at once, by a chain model over their combinations."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from beamparse.core.parallel import ordered_map
from beamparse.core.stage import HeldOut, Stage, TrainingData
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.linear.labeller import Example, Hyperparameters, Labeller
from beamparse.tagging.tagset import TagInventory, Tags
from beamparse.trees.sentence import Sentence, with_words
from beamparse.trees.words import EMPTY, Word

_LEXICON_FOLDS = 10
_MIN_SHARE_OF_CLASS = 0.1

Lexicon = dict[str, str]


class TaggerInput(NamedTuple):
    form: str
    usual: str
    """The form's ambiguity class: the tags that it often has. It is empty for a new form."""


class Tagger(Stage[Sentence]):
    name = "tagger"
    needs = frozenset({"words"})
    fills = frozenset({"tags"})

    def __init__(
        self, inventory: TagInventory, lexicon: Lexicon, labeller: Labeller[TaggerInput]
    ) -> None:
        self.inventory, self._lexicon, self._labeller = inventory, lexicon, labeller

    def __call__(self, batch: Sequence[Sentence]) -> list[Sentence]:
        return [with_words(sentence, self.tag(sentence.words)) for sentence in batch]

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return "tagger" in config.pipeline

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        return None if data.tagged else "no sentence has a tag for every word"

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        data.run.monitor.noted("training the tagger")
        return cls._without_fold(None, data)

    def annotate_held_out(self, held_out: Sequence[HeldOut], data: TrainingData) -> list[Sentence]:
        """Tag each fold by a tagger that was trained on the others (Bohnet & Kuhn, section 5)."""
        wanted = sorted({fold for _, fold in held_out if fold is not None})
        if wanted:
            data.run.monitor.noted(f"training {len(wanted)} more for jackknifing")
        trained = ordered_map(lambda fold: self._without_fold(fold, data), wanted, data.run.threads)
        taggers = dict(zip(wanted, trained, strict=True))
        return [(self if fold is None else taggers[fold])([it])[0] for it, fold in held_out]

    @classmethod
    def _without_fold(cls, fold: int | None, data: TrainingData) -> Self:
        kept = [words for words, own in zip(data.tagged, data.folds, strict=True) if own != fold]
        settings = Hyperparameters.read(data.config.labellers, "tagger", TaggerInput)
        return cls.learn(kept, settings, data.seed)

    @classmethod
    def learn(
        cls, sentences: Sequence[Sequence[Word]], settings: Hyperparameters, seed: int
    ) -> Self:
        """Train on words. Each stretch sees only the others' lexicon, to meet unknown words too."""
        inventory = TagInventory.learn(word for words in sentences for word in words)
        counts, anything = _counts(sentences), inventory.choices(EMPTY, EMPTY, EMPTY)
        examples = []
        for fold in _stretches(len(sentences), _LEXICON_FOLDS):
            own = _counts(sentences[fold])
            lexicon = {form: _ambiguity_class(counts[form] - own[form]) for form in own}
            examples += [
                Example(
                    _inputs(words, lexicon),
                    [anything] * len(words),
                    [inventory.numbers[Tags.of(word)] for word in words],
                )
                for words in sentences[fold]
            ]
        parts = [tags.parts() for tags in inventory.labels]
        labeller = Labeller.train(TaggerInput, settings, parts, examples, seed)
        return cls(
            inventory, {form: _ambiguity_class(tags) for form, tags in counts.items()}, labeller
        )

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        inventory = TagInventory(contents.manifest["tags"])
        by_tags = contents.manifest["lexicon"].items()
        lexicon = {form: tags for tags, forms in by_tags for form in forms}
        labeller = Labeller.restore(TaggerInput, contents.part("labeller"), len(inventory.labels))
        return cls(inventory, lexicon, labeller)

    def contents(self) -> Contents:
        by_tags = defaultdict(list)
        for form, tags in self._lexicon.items():
            by_tags[tags].append(form)
        own = Contents({"tags": self.inventory.labels, "lexicon": by_tags}, {})
        return own.with_part("labeller", self._labeller.contents())

    def tag(self, words: Sequence[Word]) -> Sequence[Word]:
        """Fill in the missing tags. Those that the words have are kept, and guide the rest."""
        if self.inventory.is_complete(words):
            return words
        choices = [self.inventory.choices(*word[2:]) for word in words]
        return self.inventory.fill(
            words, self._labeller.label(_inputs(words, self._lexicon), choices)
        )


def _stretches(size: int, count: int) -> list[slice]:
    """Cut a range into unbroken stretches, since rare words recur within a document."""
    return [slice(size * fold // count, size * (fold + 1) // count) for fold in range(count)]


def _inputs(words: Sequence[Word], lexicon: Lexicon) -> list[TaggerInput]:
    return [TaggerInput(word.form, lexicon.get(word.form.lower(), "")) for word in words]


def _counts(sentences: Iterable[Sequence[Word]]) -> dict[str, Counter[str]]:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for words in sentences:
        for word in words:
            counts[word.form.lower()][word.upos if word.xpos == EMPTY else word.xpos] += 1
    return counts


def _ambiguity_class(tags: Counter[str]) -> str:
    return " ".join(sorted(tag for tag in tags if tags[tag] >= _MIN_SHARE_OF_CLASS * tags.total()))
