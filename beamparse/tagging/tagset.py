"""A treebank's combinations of UPOS, XPOS and FEATS, and which of them fit what a user gave."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

from beamparse.core.columns import SHARE_OF_SAME_SET
from beamparse.linear.labeller import Choices, choices_of
from beamparse.trees.words import EMPTY, Word, has_column, morphology

_CACHED_TAGS = 1 << 12
NO_TAGS = EMPTY, EMPTY, EMPTY

Triples = Sequence[tuple[str, str, str]]
"""The UPOS, XPOS and FEATS of each word of a sentence, any of which may be blank."""


class Tags(NamedTuple):
    upos: str
    xpos: str
    feats: str

    @classmethod
    def of(cls, word: Word) -> Self:
        return cls(word.upos, word.xpos, word.feats)

    def factors(self) -> list[str]:
        """List the tags and features. A tag has no column name, since formats differ in that."""
        tags = dict.fromkeys(tag for tag in (self.upos, self.xpos) if tag != EMPTY) or [EMPTY]
        return [*tags, *(f"{name}={value}" for name, value in morphology(self.feats).items())]


def main_tag(word: Word) -> str:
    """Return the part of speech: UPOS, or else the first letter of XPOS."""
    return word.xpos[:1] if word.upos == EMPTY else word.upos


class TagInventory:
    """The combinations of tags in a treebank, numbered from the commonest."""

    def __init__(self, labels: Iterable[Sequence[str]]) -> None:
        self.labels = [Tags(*map(str, each)) for each in labels]
        self.numbers = {tags: number for number, tags in enumerate(self.labels)}
        upos, xpos, _ = zip(*self.labels, strict=True)
        self._upos, self._xpos = set(upos) - {EMPTY}, set(xpos) - {EMPTY}
        self.choices = lru_cache(_CACHED_TAGS)(self._choices)
        self._gold_choices = lru_cache(_CACHED_TAGS)(self._fitting_gold)
        self._lacking = lru_cache(_CACHED_TAGS)(self._lacking_columns)

    @classmethod
    def learn(cls, sentences: Sequence[Sequence[Word]]) -> Self:
        """Collect the combinations of the words that have all the columns the treebank has."""
        counts = Counter(Tags.of(word) for words in sentences for word in words)
        with_feats = Counter(
            Tags.of(word)
            for words in sentences
            if not _has_no_feats(tags_of(words))
            for word in words
        )
        # A word may truly have no features. But if its tags lack them only in sentences where
        # all words do, the column was left blank there.
        featured = {tags[:2] for tags in with_feats}
        has_upos = has_column([word.upos for word in words] for words in sentences)
        has_xpos = has_column([word.xpos for word in words] for words in sentences)
        whole = [
            tags
            for tags, _ in counts.most_common()
            if (tags.upos != EMPTY, tags.xpos != EMPTY) == (has_upos, has_xpos)
            and (tags in with_feats or tags[:2] not in featured)
        ]
        return cls(whole or counts)

    def covers(self, sentences: Sequence[Sequence[Word]]) -> bool:
        """Tell whether these words have the same tag sets, though perhaps fewer columns."""
        words = [word for each in sentences for word in each]
        for column in [it.upos for it in words], [it.xpos for it in words]:
            tags = Counter(tag for tag in column if tag != EMPTY)
            if sum(tags[tag] for tag in self.tags) < SHARE_OF_SAME_SET * tags.total():
                return False
        return True

    def extended(self, sentences: Sequence[Sequence[Word]]) -> "TagInventory":
        """Add the combinations that no label fits. A blank column is taken from the likest one."""
        labels = dict.fromkeys(self.labels)
        has_upos, has_xpos = bool(self._upos), bool(self._xpos)
        for tags in TagInventory.learn(sentences).labels:
            fitting = self._fitting(*tags)
            likest, is_whole = self.labels[fitting[0]], not any(self._lacking(*tags)[:2])
            if is_whole and (tags.upos != EMPTY, tags.xpos != EMPTY) == (has_upos, has_xpos):
                if tags.feats != EMPTY or not self._lacking(*tags)[2] or tags[:2] != likest[:2]:
                    labels[tags] = None
            elif not {*tags} <= {*likest, EMPTY}:
                pairs = zip(tags, likest, strict=True)
                labels[Tags(*(other if own == EMPTY else own for own, other in pairs))] = None
        return TagInventory(labels)

    def gold_choices(self, words: Sequence[Word]) -> list[Choices]:
        """List the labels that may be right for each word of a treebank. A blank allows any."""
        knows_feats = not self.lacks_feats(tags_of(words))
        return [self._gold_choices(Tags.of(word), knows_feats) for word in words]

    def _fitting_gold(self, tags: Tags, knows_feats: bool) -> Choices:
        if knows_feats and tags in self.numbers:
            return choices_of([self.numbers[tags]])
        return self.choices(*tags)

    @property
    def tags(self) -> set[str]:
        return self._upos | self._xpos

    def is_complete(self, given: Triples) -> bool:
        if given[0][:2] == NO_TAGS[:2] and (self._upos or self._xpos):
            return False
        lacks_tags = any(upos or xpos for upos, xpos, _ in itertools.starmap(self._lacking, given))
        return not lacks_tags and not self.lacks_feats(given)

    def fill(self, given: Triples, labels: Sequence[int]) -> Triples:
        """Fill only what is missing. Fill FEATS for an untagged word, or if no word has any."""
        found = list(map(self.labels.__getitem__, labels))
        if given.count(NO_TAGS) == len(given):
            return found
        lacks_feats = self.lacks_feats(given)
        is_coarse = all(upos == EMPTY for upos, _, _ in given) and any(
            xpos in self._upos and xpos not in self._xpos for _, xpos, _ in given
        )
        filled = []
        for own, tags in zip(map(Tags._make, given), found, strict=True):
            upos, xpos, feats = tags
            lacks_upos, lacks_xpos, _ = self._lacking(*own)
            if is_coarse:  # A format's one column of tags is filled from the set that it holds.
                xpos, lacks_upos, lacks_xpos = upos, False, own.xpos == EMPTY
            takes_feats = own.feats == EMPTY and (lacks_feats or own == NO_TAGS)
            upos, xpos = upos if lacks_upos else own.upos, xpos if lacks_xpos else own.xpos
            filled.append((upos, xpos, feats if takes_feats else own.feats))
        return filled

    def lacks_feats(self, given: Triples) -> bool:
        """Tell whether no word has features, though some word's tags always came with them."""
        return _has_no_feats(given) and any(self._lacking(*tags)[2] for tags in given)

    def _lacking_columns(self, upos: str, xpos: str, feats: str) -> tuple[bool, bool, bool]:
        def lacks(tag: str, known: set[str], other: str, others: set[str]) -> bool:
            stands_in_other_column = other in known and other not in others
            return tag == EMPTY and bool(known) and not stands_in_other_column

        fitting = self._fitting(upos, xpos, feats)
        return (
            lacks(upos, self._upos, xpos, self._xpos),
            lacks(xpos, self._xpos, upos, self._upos),
            feats == EMPTY and all(self.labels[each].feats != EMPTY for each in fitting),
        )

    def _choices(self, upos: str, xpos: str, feats: str) -> Choices:
        return choices_of(self._fitting(upos, xpos, feats))

    def _fitting(self, upos: str, xpos: str, feats: str) -> list[int]:
        """List the labels that fit the given columns. A column that fits none is passed over."""
        fitting = list(range(len(self.labels)))
        for value, columns in (upos, slice(2)), (xpos, slice(2)), (feats, slice(2, 3)):
            if value != EMPTY:
                narrower = [each for each in fitting if value in self.labels[each][columns]]
                fitting = narrower or fitting
        return fitting


def tags_of(words: Sequence[Word]) -> Triples:
    return [word[2:] for word in words]


def _has_no_feats(given: Triples) -> bool:
    return all(feats == EMPTY for _, _, feats in given)
