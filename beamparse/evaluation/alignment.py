"""Matching the words of two tokenisations of one text, as the CoNLL 2018 shared task did.

The tags and lemmas of matched words are compared by the rules of its scorer too.
"""

import itertools
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from beamparse.evaluation.brackets import Matches
from beamparse.formats.tokens import tokens_of
from beamparse.formats.tree_source import without_spaces
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import NO_HEAD, ROOT, DependencyTree
from beamparse.trees.sentence import Sentence, Source, edges_of, error_at
from beamparse.trees.words import EMPTY, Word

Span = tuple[int, int]

# No field of a word holds a tab, so this one is wrong in every column.
UNMATCHED = Word(*["\t"] * 5)


class _Placed(NamedTuple):
    """A word, with the span of characters that its token covers."""

    start: int
    end: int
    in_multiword: bool
    form: str
    sentence: int
    number: int


class _Text:
    """Sentences as one run of characters, without spaces."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.sentences = sentences
        self.words: list[_Placed] = []
        self.token_spans: list[Span] = []
        self.sentence_spans: list[Span] = []
        forms, end = [], 0
        for index, sentence in enumerate(sentences):
            numbers, first = itertools.count(1), end
            for token in tokens_of(sentence):
                form = unicodedata.normalize("NFC", token.form)
                forms.append("".join(c for c in form if unicodedata.category(c) != "Zs"))
                start, end = end, end + len(forms[-1])
                self.token_spans.append((start, end))
                is_multiword = len(token.words) > 1
                self.words += [
                    _Placed(start, end, is_multiword, form.lower(), index, next(numbers))
                    for form in (token.words if is_multiword else forms[-1:])
                ]
            self.sentence_spans.append((first, end))
        self.characters = "".join(forms)

    def word_at(self, character: int) -> tuple[Sentence, int]:
        word = next(each for each in self.words if each.end > character)
        return self.sentences[word.sentence], word.number


@dataclass
class Alignment:
    """The counts of matching tokens, words and sentences, which `pairs` fills in."""

    tokens: Matches = field(default_factory=Matches)
    words: Matches = field(default_factory=Matches)
    sentences: Matches = field(default_factory=Matches)
    differs: bool = False

    @property
    def recall_per_f1(self) -> float:
        """With other words than gold's, each score is an F1: its recall over this."""
        return (1 + self.words.system / self.words.gold) / 2 if self.differs else 1

    def pairs(
        self, gold: Iterable[Sentence], system: Iterable[Sentence]
    ) -> Iterator[tuple[Sentence, Sentence]]:
        """Yield each gold sentence with the system's analysis of the same words."""
        gold, system = iter(gold), iter(system)
        for count, (expected, found) in enumerate(itertools.zip_longest(gold, system)):
            if expected is None or found is None or not _have_same_words(expected, found):
                self.differs = True
                rests = [*filter(None, [expected]), *gold], [*filter(None, [found]), *system]
                yield from self._realigned(_Text(rests[0]), _Text(rests[1]), count)
                return
            self.tokens.add(_word_ranges(expected), _word_ranges(found))
            self.words.add_counts(*[len(expected)] * 3)
            self.sentences.add_counts(1, 1, 1)
            yield expected, found

    def _realigned(
        self, gold: _Text, system: _Text, before: int
    ) -> Iterator[tuple[Sentence, Sentence]]:
        _check_same_text(gold, system, before)
        matched = dict(_matching_words(gold.words, system.words))
        self.tokens.add(gold.token_spans, system.token_spans)
        self.sentences.add(gold.sentence_spans, system.sentence_spans)
        self.words.add_counts(len(matched), len(gold.words), len(system.words))
        in_gold = {system.words[theirs][-2:]: gold.words[ours] for ours, theirs in matched.items()}
        trees = list(map(dependency_view, system.sentences))

        graphs = list(map(edges_of, system.sentences))

        def analysis(index: int) -> tuple[Word, int, str, str]:
            if index not in matched:
                return UNMATCHED, NO_HEAD, "", EMPTY
            *_, sentence, number = system.words[matched[index]]

            def renumbered(head: int) -> int:
                same = in_gold.get((sentence, head))
                is_near = same and same.sentence == gold.words[index].sentence
                return ROOT if head == ROOT else same.number if same and is_near else NO_HEAD

            tree, edges = trees[sentence], graphs[sentence][number - 1] if graphs[sentence] else ()
            deps = "|".join(f"{renumbered(head)}:{label}" for head, label in edges)
            word = system.sentences[sentence].words[number - 1]
            return word, renumbered(tree.heads[number - 1]), tree.labels[number - 1], deps or EMPTY

        analyses = map(analysis, itertools.count())
        for sentence in gold.sentences:
            words, *arcs, deps = zip(*itertools.islice(analyses, len(sentence)), strict=True)
            tree = DependencyTree(*arcs)
            yield sentence, Sentence(words, tree, _source=Source(tree=tree, deps=deps))


def same_words(
    gold: Iterable[Sentence], system: Iterable[Sentence]
) -> Iterator[tuple[Sentence, Sentence]]:
    """Pair gold and system sentences, and refuse them if their words differ."""
    alignment = Alignment()
    for expected, found in alignment.pairs(gold, system):
        if alignment.differs:
            raise error_at(expected, 1, "the other file has other words from here on")
        yield expected, found


def _have_same_words(gold: Sentence, system: Sentence) -> bool:
    return len(gold) == len(system) and all(
        ours.form == theirs.form or without_spaces(ours.form) == theirs.form
        for ours, theirs in zip(gold.words, system.words, strict=True)
    )


def _word_ranges(sentence: Sentence) -> list[Span]:
    ends = itertools.accumulate(len(token.words) for token in tokens_of(sentence))
    return list(itertools.pairwise([0, *ends]))


def _check_same_text(gold: _Text, system: _Text, before: int) -> None:
    if gold.characters == system.characters:
        return
    both = enumerate(zip(gold.characters, system.characters, strict=False))
    place = next((each for each, (ours, theirs) in both if ours != theirs), None)
    if place is None:
        shorter, longer = sorted([gold, system], key=lambda text: len(text.characters))
        name = "gold data" if shorter is gold else "system output"
        cause = f"the {name} ends after {before + len(shorter.sentences)} sentences"
        raise error_at(*longer.word_at(len(shorter.characters)), cause)
    (expected, ours), (found, theirs) = gold.word_at(place), system.word_at(place)
    forms = found.words[theirs - 1].form, expected.words[ours - 1].form
    raise error_at(
        found, theirs, f"word {theirs} is {forms[0]!r}, but {forms[1]!r} in the gold data"
    )


def _matching_words(gold: Sequence[_Placed], system: Sequence[_Placed]) -> Iterator[Span]:
    """Match plain words by their spans, and words around multiword tokens by their forms."""
    ours = theirs = 0
    while ours < len(gold) and theirs < len(system):
        one, other = gold[ours], system[theirs]
        if one.in_multiword or other.in_multiword:
            ours += not one.in_multiword and one.start < other.start
            theirs += not other.in_multiword and other.start < one.start
            end = (one if one.in_multiword else other).end
            our_end, their_end = _stretch_ends(gold, system, ours, theirs, end)
            for at, to in _common_subsequence(gold[ours:our_end], system[theirs:their_end]):
                yield ours + at, theirs + to
            ours, theirs = our_end, their_end
        elif (one.start, one.end) == (other.start, other.end):
            yield ours, theirs
            ours, theirs = ours + 1, theirs + 1
        elif one.start <= other.start:
            ours += 1
        else:
            theirs += 1


def _stretch_ends(
    gold: Sequence[_Placed], system: Sequence[_Placed], ours: int, theirs: int, end: int
) -> Span:
    """Find the first word on each side past `end`, which overlapping multiword tokens extend."""
    sides, places = (gold, system), [ours, theirs]
    while True:
        upcoming = [(sides[n][places[n]], n) for n in (0, 1) if places[n] < len(sides[n])]
        if not any(it.start < end if it.in_multiword else it.end <= end for it, _ in upcoming):
            return places[0], places[1]
        word, side = min(upcoming, key=lambda each: each[0].start)
        places[side] += 1
        end = max(end, word.end) if word.in_multiword else end


def _common_subsequence(gold: Sequence[_Placed], system: Sequence[_Placed]) -> Iterator[Span]:
    longest = [[0] * (len(system) + 1) for _ in range(len(gold) + 1)]
    for at, to in itertools.product(reversed(range(len(gold))), reversed(range(len(system)))):
        with_both = longest[at + 1][to + 1] + (gold[at].form == system[to].form)
        longest[at][to] = max(with_both, longest[at + 1][to], longest[at][to + 1])
    at = to = 0
    while at < len(gold) and to < len(system):
        if gold[at].form == system[to].form:
            yield at, to
            at, to = at + 1, to + 1
        elif longest[at][to] == longest[at + 1][to]:
            at += 1
        else:
            to += 1


COLUMNS = ("upos", "xpos", "feats", "lemma")

_UNIVERSAL_FEATURES = frozenset(
    {"Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender"}
    | {"Mood", "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex"}
    | {"Tense", "VerbForm", "Voice"}
)


def right_columns(gold: Sentence, system: Sentence, *, universal_only: bool) -> Counter[str]:
    """Count the words that are right in each column. Any lemma is right where gold has none."""
    compared = _universal if universal_only else str
    pairs = [
        pair for pair in zip(gold.words, system.words, strict=True) if pair[1] is not UNMATCHED
    ]
    return Counter(
        upos=sum(ours.upos == theirs.upos for ours, theirs in pairs),
        xpos=sum(ours.xpos == theirs.xpos for ours, theirs in pairs),
        feats=sum(compared(ours.feats) == compared(theirs.feats) for ours, theirs in pairs),
        lemma=sum(ours.lemma in (EMPTY, theirs.lemma) for ours, theirs in pairs),
    )


@lru_cache(1 << 12)
def _universal(feats: str) -> str:
    kept = (each for each in feats.split("|") if each.partition("=")[0] in _UNIVERSAL_FEATURES)
    return "|".join(sorted(kept))
