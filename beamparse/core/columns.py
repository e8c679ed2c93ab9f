"""Finding, in any input, the columns that a model was trained on.

A model has a main tag set and perhaps a fine one. Which column holds them depends on the
format, so each sentence is matched by its tags, and comes out with the main ones in `upos`
and the fine ones in `xpos`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.errors import warn
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word, has_column, is_private

Tags = Sequence[str]

# Even positional tag sets stay well below this; a column of words or lemmas does not.
_SUSPICIOUS_TAG_COUNT = 300
_SUSPICIOUS_TAGS_PER_WORD = 0.1
# A sentence may truly have no morphology; only far more such words than in training are suspect.
_EMPTY_RUN_FACTOR = 4
_CONTEXT = 10
SHARE_OF_SAME_SET = 0.8
"""Words have a model's tag set if it knows the tags of this share of them."""


class TagColumn(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    counts: dict[str, int]
    """The tags with their frequencies, most frequent first."""
    from_other: dict[str, str]
    """The usual tag for a tag of the other set, and its exceptions by morphology and form."""

    def find(self, *columns: Tags) -> Tags | None:
        """Return the column with the most known tags, if at least half of its tags are known."""
        if self.counts.keys() >= set(columns[0]):
            return columns[0]
        known = [sum(map(self.counts.__contains__, column)) for column in columns]
        best = max(known)
        return columns[known.index(best)] if 2 * best >= len(columns[0]) else None

    def covers(self, other: "TagColumn") -> bool:
        known = sum(count for tag, count in other.counts.items() if tag in self.counts)
        return known >= SHARE_OF_SAME_SET * sum(other.counts.values())

    def joined(self, other: "TagColumn") -> "TagColumn":
        counts = dict((Counter(self.counts) + Counter(other.counts)).most_common())
        return TagColumn(counts=counts, from_other=other.from_other | self.from_other)

    def infer(self, words: Sequence[Word], others: Tags) -> Tags:
        return [guess(self.from_other, keys, EMPTY) for keys in map(_contexts, words, others)]


def _contexts(word: Word, other: str) -> tuple[str, ...]:
    form = "" if is_private(word.form) else word.form.lower()
    return other, f"{other}\t{word.feats}", f"{other}\t\t{form}"


def _learn_tag_set(observed: Sequence[tuple[Word, str, str]]) -> TagColumn:
    """Learn a tag set from triples of a word, its tag in this set and its tag in the other."""
    counts = Counter(tag for _, tag, _ in observed if tag != EMPTY)
    cases = (
        (_contexts(word, other), tag) for word, tag, other in observed if EMPTY not in (tag, other)
    )
    return TagColumn(counts=dict(counts.most_common()), from_other=learn_guesses(cases, EMPTY))


class TrainedColumns(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    main: TagColumn
    fine: TagColumn
    longest_empty: dict[str, int]
    """For `lemma` and `feats`, if training had them: the longest sentence that had none."""

    @classmethod
    def learn(cls, sentences: Sequence[Sentence]) -> Self:
        # Where files of several formats are mixed, the main tags are those that all of them have.
        upos, xpos = (
            sum(not _is_empty(tag, [each.words]) for each in sentences) for tag in ("upos", "xpos")
        )
        upos_first = upos >= xpos
        tagged = [
            triple
            for sentence in sentences
            for triple in zip(sentence.words, *_own_tags(sentence.words, upos_first), strict=True)
        ]
        has_fine = has_column(_own_tags(each.words, upos_first)[1] for each in sentences)
        if not has_fine or all(fine in (EMPTY, main) for _, main, fine in tagged):
            tagged = [(word, main, EMPTY) for word, main, _ in tagged]
        longest_empty = {}
        for column in "lemma", "feats":
            empty = [len(each) for each in sentences if _is_empty(column, [each.words])]
            if len(empty) < len(sentences):
                longest_empty[column] = max(empty, default=0)
        main = _learn_tag_set(tagged)
        fine = _learn_tag_set([(word, fine, main) for word, main, fine in tagged])
        if len(main.counts) > _SUSPICIOUS_TAG_COUNT + _SUSPICIOUS_TAGS_PER_WORD * len(tagged):
            warn(f"the training data has {len(main.counts)} different tags; are columns shifted?")
        if not main.counts:
            warn("the training data has no tags, so accuracy will be low")
        return cls(main=main, fine=fine, longest_empty=longest_empty)

    def extended(self, new: Self) -> Self | None:
        """Add the tags of new data. Return None if that has other tag sets."""
        none = TagColumn(counts={}, from_other={})
        # The new data may have one of our sets alone, or beside one that we do not read.
        for main, fine in (new.main, new.fine), (new.fine, none), (none, new.main):
            fine = fine if self.fine.counts else none
            if (main.counts or fine.counts) and self.main.covers(main) and self.fine.covers(fine):
                update = {"main": self.main.joined(main), "fine": self.fine.joined(fine)}
                return self.model_copy(update=update)
        return None

    def without(self, unread: Iterable[str]) -> Self:
        """Return a copy that does not warn of these columns, for a model that never reads them."""
        kept = {key: self.longest_empty[key] for key in sorted(self.longest_empty.keys() - unread)}
        return self.model_copy(update={"longest_empty": kept})

    def adapt(
        self, sentences: Sequence[Sequence[Word]], *, is_predicted: bool = False
    ) -> list[Sequence[Word]]:
        """Put each tag in the column where the model expects it, and warn of missing columns.

        A column that a tagger has predicted to be empty is not missing.
        """
        complaints: Counter[str] = Counter()
        adapted = [self._adapt(words, complaints) for words in sentences]
        word_count = sum(map(len, adapted))
        for complaint, count in complaints.items():
            if 2 * count > word_count:
                warn(complaint)
        for column, longest in () if is_predicted else self.longest_empty.items():
            if word_count > _EMPTY_RUN_FACTOR * longest and _is_empty(column, sentences):
                warn(f"the model was trained with {column.upper()}, but that column is empty here")
        return adapted

    def adapt_quietly(self, words: Sequence[Word]) -> Sequence[Word]:
        """Adapt a tagger's other readings, or a prefix. The whole sentence gives the warnings."""
        return self._adapt(words, Counter())

    def adapt_last(self, words: Sequence[Word]) -> Word:
        """Adapt the newest word of a stream, by the words before it if its own tags are unknown."""
        tags = {words[-1].upos, words[-1].xpos}
        if self.main.counts and tags == {EMPTY}:
            warn(f"this model needs tags ({_sample(self.main)}), as in word/TAG")
        is_known = any(tags & each.counts.keys() for each in (self.main, self.fine))
        return self._adapt(words[-1 if is_known else -_CONTEXT :], Counter())[-1]

    def _adapt(self, words: Sequence[Word], complaints: Counter[str]) -> Sequence[Word]:
        forms, lemmas, upos, xpos, feats = zip(*words, strict=True)
        main, fine = self.main.find(upos, xpos), self.fine.find(xpos, upos)
        if main is fine and main is not None:
            # A tag such as SYM is in both sets. The one that knows more of the column wins it,
            # or else the one whose column it is.
            known = [sum(tag in each.counts for tag in main) for each in (self.main, self.fine)]
            main, fine = (
                (main, None) if (known[0], main is upos) > (known[1], False) else (None, fine)
            )
        if main is upos and (fine is xpos or not self.fine.counts):
            return words
        if main is None and fine is not None:
            complaints[_inferred(self.main, self.fine, "main")] += len(words)
            main = self.main.infer(words, fine)
        elif main is not None and fine is None and self.fine.counts:
            complaints[_inferred(self.fine, self.main, "fine")] += len(words)
            fine = self.fine.infer(words, main)
        elif main is None:
            if self.main.counts:
                complaints[f"no column holds the model's tags ({_sample(self.main)})"] += len(words)
            is_universal = UNIVERSAL_TAGS.issuperset(self.main.counts)
            main, fine = _own_tags(words, upos_first=is_universal or bool(self.fine.counts))
        return list(map(Word, forms, lemmas, main, fine or xpos, feats))


def _own_tags(words: Sequence[Word], upos_first: bool) -> tuple[Tags, Tags]:
    columns = [word.upos for word in words], [word.xpos for word in words]
    first, second = columns if upos_first else columns[::-1]
    return (first, second) if any(tag != EMPTY for tag in first) else (second, first)


def _is_empty(column: str, sentences: Iterable[Sequence[Word]]) -> bool:
    return all(getattr(word, column) == EMPTY for words in sentences for word in words)


def _sample(tags: TagColumn) -> str:
    return ", ".join([*tags.counts][:3]) + ", ..."


def _inferred(missing: TagColumn, present: TagColumn, kind: str) -> str:
    column = "XPOS" if kind == "fine" else "UPOS"
    # Two sets may share their commonest tags, and only the others tell them apart.
    own = [tag for tag in missing.counts if tag not in present.counts] or [*missing.counts]
    return (
        f"no column holds the model's {kind} tags ({', '.join(own[:3])}, ...), as {column} would; "
        f"inferring them from its others ({_sample(present)})"
    )


def guess(table: Mapping[str, str], contexts: Sequence[str], default: str) -> str:
    """Return the value of the last known context. `contexts` go from general to specific."""
    return next((table[key] for key in reversed(contexts) if key in table), default)


def learn_guesses(cases: Iterable[tuple[tuple[str, ...], str]], default: str) -> dict[str, str]:
    """Learn a table for `guess`, keeping only the contexts that correct more general ones."""
    counts = Counter(cases)
    table: dict[str, str] = {}
    for level in range(max((len(contexts) for contexts, _ in counts), default=0)):
        values: defaultdict[str, Counter[str]] = defaultdict(Counter)
        right_already: Counter[str] = Counter()
        for (contexts, value), count in counts.items():
            values[contexts[level]][value] += count
            if guess(table, contexts, default) == value:
                right_already[contexts[level]] += count
        for key, seen in values.items():
            [(value, count)] = seen.most_common(1)
            if count > right_already[key]:
                table[key] = value
    return table
