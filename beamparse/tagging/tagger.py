"""UPOS, XPOS and FEATS at once, by a chain model over their combinations."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from beamparse.linear.labeller import Example, Labeller, Recipe
from beamparse.storage import Contents
from beamparse.tagset import Tags, Tagset
from beamparse.trees.words import EMPTY, Word

_LEXICON_FOLDS = 10
_USUAL_SHARE = 0.1

Lexicon = dict[str, str]


class Token(NamedTuple):
    form: str
    usual: str
    """The tags that the form often has; nothing if it is unknown."""


class Tagger:
    def __init__(self, tagset: Tagset, lexicon: Lexicon, labeller: Labeller[Token]) -> None:
        self.tagset, self._lexicon, self._labeller = tagset, lexicon, labeller

    @classmethod
    def train(cls, sentences: Sequence[Sequence[Word]], recipe: Recipe, seed: int) -> Self:
        """Each stretch of the data sees the lexicon of the rest, to meet unknown words too."""
        tagset = Tagset.learn(word for words in sentences for word in words)
        counts, anything = _counts(sentences), tagset.choices(EMPTY, EMPTY, EMPTY)
        examples = []
        for fold in folds(len(sentences), _LEXICON_FOLDS):
            own = _counts(sentences[fold])
            lexicon = {form: _usual(counts[form] - own[form]) for form in own}
            examples += [
                Example(
                    _tokens(words, lexicon),
                    [anything] * len(words),
                    [tagset.numbers[Tags.of(word)] for word in words],
                )
                for words in sentences[fold]
            ]
        parts = [tags.parts() for tags in tagset.labels]
        labeller = Labeller.train(Token, recipe, parts, examples, seed)
        return cls(tagset, {form: _usual(tags) for form, tags in counts.items()}, labeller)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        tagset = Tagset(contents.manifest["tags"])
        by_tags = contents.manifest["lexicon"].items()
        lexicon = {form: usual for usual, forms in by_tags for form in forms}
        labeller = Labeller.restore(Token, contents.part("labeller"), len(tagset.labels))
        return cls(tagset, lexicon, labeller)

    def contents(self) -> Contents:
        by_tags = defaultdict(list)
        for form, usual in self._lexicon.items():
            by_tags[usual].append(form)
        own = Contents({"tags": self.tagset.labels, "lexicon": by_tags}, {})
        return own.with_part("labeller", self._labeller.contents())

    def tag(self, words: Sequence[Word]) -> Sequence[Word]:
        """Fills what is missing. What the words already have is kept, and guides the rest."""
        if self.tagset.is_complete(words):
            return words
        choices = [self.tagset.choices(*word[2:]) for word in words]
        return self.tagset.fill(words, self._labeller.label(_tokens(words, self._lexicon), choices))


def folds(size: int, count: int) -> list[slice]:
    """Unbroken stretches, since a document's rare words recur in it and seldom elsewhere."""
    return [slice(size * fold // count, size * (fold + 1) // count) for fold in range(count)]


def _tokens(words: Sequence[Word], lexicon: Lexicon) -> list[Token]:
    return [Token(word.form, lexicon.get(word.form.lower(), "")) for word in words]


def _counts(sentences: Iterable[Sequence[Word]]) -> dict[str, Counter[str]]:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for words in sentences:
        for word in words:
            counts[word.form.lower()][word.upos if word.xpos == EMPTY else word.xpos] += 1
    return counts


def _usual(tags: Counter[str]) -> str:
    return " ".join(sorted(tag for tag in tags if tags[tag] >= _USUAL_SHARE * tags.total()))
