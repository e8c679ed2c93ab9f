"""Finding, in any input, the columns that a model was trained on.

A model has a main tag set and perhaps a fine one. Which column holds them depends on the
format, so each sentence is matched by its tags, and comes out with the main ones in `upos`
and the fine ones in `xpos`.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.errors import warn
from beamparse.trees.sentence import EMPTY, Sentence, Word

Tags = Sequence[str]

# Even positional tag sets stay well below this; a column of words or lemmas does not.
_SUSPICIOUS_TAG_COUNT = 300
_SUSPICIOUS_TAGS_PER_WORD = 0.1


class TagSet(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    counts: dict[str, int]
    """Most frequent first."""
    from_other: dict[str, str]
    """The usual tag for a tag of the other set, and its exceptions by morphology and form."""

    def find(self, *columns: Tags) -> Tags | None:
        """The first of the columns with the most known tags, if those are at least half."""
        known = [sum(map(self.counts.__contains__, column)) for column in columns]
        best = max(known)
        return columns[known.index(best)] if 2 * best >= len(columns[0]) else None

    def infer(self, words: Sequence[Word], others: Tags) -> Tags:
        return [_lookup(self.from_other, *pair) for pair in zip(words, others, strict=True)]


_CONTEXTS: tuple[Callable[[Word, str], str], ...] = (
    lambda word, tag: tag,
    lambda word, tag: f"{tag}\t{word.feats}",
    lambda word, tag: f"{tag}\t\t{word.form.lower()}",
)


def _lookup(table: dict[str, str], word: Word, other: str) -> str:
    keys = (context(word, other) for context in reversed(_CONTEXTS))
    return next((table[key] for key in keys if key in table), EMPTY)


def _learn_tag_set(observed: Iterable[tuple[Word, str, str]]) -> TagSet:
    """From each word with its tag in this set, and its tag in the other."""
    observations = Counter(observed)
    counts: Counter[str] = Counter()
    for (_, tag, _), count in observations.items():
        counts[tag] += count
    table: dict[str, str] = {}
    for context in _CONTEXTS:
        gains: defaultdict[str, Counter[str]] = defaultdict(Counter)
        right_already: Counter[str] = Counter()
        for (word, tag, other), count in observations.items():
            if other != EMPTY:
                gains[context(word, other)][tag] += count
                right_already[context(word, other)] += count * (_lookup(table, word, other) == tag)
        for key, tags in gains.items():
            [(tag, count)] = tags.most_common(1)
            if count > right_already[key]:
                table[key] = tag
    del counts[EMPTY]
    return TagSet(counts=dict(counts.most_common()), from_other=table)


class Columns(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    main: TagSet
    fine: TagSet
    longest_empty: dict[str, int]
    """For `lemma` and `feats` if they were filled: the longest sentence that had none."""

    @classmethod
    def learn(cls, sentences: Sequence[Sentence]) -> Self:
        tagged = [
            triple
            for sentence in sentences
            for triple in zip(sentence.words, *_own_tags(sentence.words), strict=True)
        ]
        if all(fine in (EMPTY, main) for _, main, fine in tagged):
            tagged = [(word, main, EMPTY) for word, main, _ in tagged]
        longest_empty = {}
        for column in "lemma", "feats":
            empty = [len(each) for each in sentences if _is_empty(column, [each])]
            if len(empty) < len(sentences):
                longest_empty[column] = max(empty, default=0)
        main = _learn_tag_set(tagged)
        fine = _learn_tag_set((word, fine, main) for word, main, fine in tagged)
        if len(main.counts) > _SUSPICIOUS_TAG_COUNT + _SUSPICIOUS_TAGS_PER_WORD * len(tagged):
            warn(f"the training data has {len(main.counts)} different tags; are columns shifted?")
        if not main.counts:
            warn("the training data has no tags, so accuracy will be low")
        return cls(main=main, fine=fine, longest_empty=longest_empty)

    def adapt(self, sentences: Sequence[Sentence]) -> list[Sequence[Word]]:
        """The words as the model knows them, with a warning of what most of them lack."""
        complaints: Counter[str] = Counter()
        adapted = [self._adapt(sentence.words, complaints) for sentence in sentences]
        word_count = sum(map(len, adapted))
        for complaint, count in complaints.items():
            if 2 * count > word_count:
                warn(complaint)
        for column, longest in self.longest_empty.items():
            if word_count > longest and _is_empty(column, sentences):
                warn(f"the model was trained with {column.upper()}, but that column is empty here")
        return adapted

    def _adapt(self, words: Sequence[Word], complaints: Counter[str]) -> Sequence[Word]:
        forms, lemmas, upos, xpos, feats = zip(*words, strict=True)
        main, fine = self.main.find(upos, xpos), self.fine.find(xpos, upos)
        if main is fine and main is not None:
            # A tag such as SYM is in both sets. The one that knows more of the column wins it.
            known = [sum(tag in each.counts for tag in main) for each in (self.main, self.fine)]
            main, fine = (main, None) if known[0] > known[1] else (None, fine)
        if main is upos and (fine is xpos or not self.fine.counts):
            return words
        if main is None and fine is not None:
            complaints[_inferred(self.main, self.fine)] += len(words)
            main = self.main.infer(words, fine)
        elif main is not None and fine is None and self.fine.counts:
            complaints[_inferred(self.fine, self.main)] += len(words)
            fine = self.fine.infer(words, main)
        elif main is None:
            if self.main.counts:
                complaints[f"no column holds the model's tags ({_sample(self.main)})"] += len(words)
            main, fine = _own_tags(words)
        return list(map(Word, forms, lemmas, main, fine or xpos, feats))


def _own_tags(words: Sequence[Word]) -> tuple[Tags, Tags]:
    upos, xpos = [word.upos for word in words], [word.xpos for word in words]
    return (upos, xpos) if any(tag != EMPTY for tag in upos) else (xpos, upos)


def _is_empty(column: str, sentences: Iterable[Sentence]) -> bool:
    return all(getattr(word, column) == EMPTY for each in sentences for word in each.words)


def _sample(tags: TagSet) -> str:
    return ", ".join([*tags.counts][:3]) + ", ..."


def _inferred(missing: TagSet, present: TagSet) -> str:
    return (
        f"no column holds the model's tags ({_sample(missing)}); "
        f"inferring them from its others ({_sample(present)})"
    )
