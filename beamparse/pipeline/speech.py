"""Sentence ends in text without punctuation or capitals, read off a parse of the whole run."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from beamparse.core.stage import TrainingData
from beamparse.core.storage import Contents
from beamparse.linear.labeller import Example, Hyperparameters, Labeller, Task, choices_of
from beamparse.trees import limits
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import ROOT, DependencyTree
from beamparse.trees.normalisation import compiled
from beamparse.trees.sentence import Sentence
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import Word, any_tag

PART = "speech"
SHORTEST_RUN = 20
"""Fewer words without punctuation are as likely to be one careless sentence."""

_SHORTEST_CAPITALISED_RUN = 60
# A transcript may have a stop here and there, in an address or after an abbreviation.
_WORDS_PER_MARK = 200
_MARKS = r"[\p{Terminal_Punctuation}\p{Quotation_Mark}\p{Ps}\p{Pe}…]+"
# Runs are parsed in pieces of this length, with some more words of context on either side.
_PIECE, _CONTEXT = 60, 10
_RUNS_PER_BATCH = 60
_FEWEST_WORDS, _MANY_WORDS, _TRAINING_WORDS = 5000, 100_000, 500_000
_SHORT = 9
_TELLING_FEATURES = "Case", "PronType", "VerbForm"
_FACTORS = [["inside"], ["start"]]
_EITHER = choices_of([0, 1])
# Starts are rare and uncertain, so without a head start half of them would be missed.
_HEAD_START = 0.6

Analyse = Callable[[Batch], None]
"""Gives words their tags and trees."""


class Boundary(NamedTuple):
    """A word, and what the parse says of the place before it."""

    form: str
    ending: str
    tag: str
    label: str
    opens: str
    """The label of the largest subtree that begins here."""
    top: str
    """The tag of that subtree's head."""
    size: str
    closes: str
    """The label of the largest subtree that ends with the word before."""
    crossing: str
    """How many arcs pass over the place."""
    bridge: str
    """The label and direction of the shortest of them."""


def is_speech(forms: Sequence[str]) -> bool:
    is_capitalised = bool(forms) and forms[0].istitle() and len(forms[0]) > 1
    shortest = _SHORTEST_CAPITALISED_RUN if is_capitalised else SHORTEST_RUN
    return len(forms) >= shortest and _WORDS_PER_MARK * sum(map(is_written_mark, forms)) < len(
        forms
    )


def is_written_mark(form: str) -> bool:
    """Commas, quotes and brackets count too: who writes those would also have written a stop."""
    return not form.isalnum() and bool(compiled(_MARKS).fullmatch(form))


class SpeechEnds:
    def __init__(self, labeller: Labeller[Boundary]) -> None:
        self._labeller = labeller

    @classmethod
    def train(cls, data: TrainingData, analyse: Analyse) -> Self | None:
        """Learn from the treebank's sentences, run together as a transcript would have them."""
        more = data.distilled.sample(_TRAINING_WORDS) if data.distilled else ()
        spoken = [
            [word.form for word in each.words if any(map(str.isalnum, word.form))]
            for each in itertools.chain(data.sentences, *more)
        ]
        words, rng = sum(map(len, spoken)), random.Random(data.seed)
        if words < _FEWEST_WORDS:
            return None
        # People speak in shorter sentences than they write, and a new order gives new junctions.
        again = [own for own in spoken if len(own) <= _SHORT or words < _MANY_WORDS]
        rng.shuffle(again)
        marked = [(form, not place) for own in spoken + again for place, form in enumerate(own)]
        pieces = [marked[start : start + _PIECE] for start in range(0, len(marked), _PIECE)]
        rng.shuffle(pieces)
        pieces = pieces[: _TRAINING_WORDS // _PIECE]
        found = _boundaries(analyse, [[form for form, _ in piece] for piece in pieces])
        examples = [
            Example(own, [_EITHER] * len(own), [int(is_start) for _, is_start in piece])
            for own, piece in zip(found, pieces, strict=True)
        ]
        settings = Hyperparameters.read(data.config.labellers, PART, Boundary)
        return cls(*Labeller.train(Boundary, settings, [Task(_FACTORS, examples)], data.seed))

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        return cls(Labeller.restore(Boundary, contents, len(_FACTORS)))

    def contents(self) -> Contents:
        return self._labeller.contents()

    def starts(self, analyse: Analyse, words: Sequence[Word]) -> list[bool]:
        """Say which of these words begin a sentence."""
        forms, places = [word.form for word in words], range(0, len(words), _PIECE)
        pieces = [forms[max(it - _CONTEXT, 0) : it + _PIECE + _CONTEXT] for it in places]
        starts: list[bool] = []
        for place, own in zip(places, _boundaries(analyse, pieces), strict=True):
            priors = np.tile(np.array([0, _HEAD_START], np.float32), (len(own), 1))
            labels = self._labeller.label(own, [_EITHER] * len(own), priors)
            starts += map(bool, labels[min(place, _CONTEXT) :][:_PIECE])
        return starts

    def cut(self, analyse: Analyse, batch: Batch) -> None:
        """Find the sentence ends of each passage that is speech. Those at line ends stay."""
        ends, spans = set(batch.token_ends), itertools.pairwise([0, *batch.passage_ends])
        for passage, (first, last) in zip(batch.passages, spans, strict=True):
            tokens = batch.tokens[first:last]
            if passage.is_one_sentence or not is_spaced_speech(tokens):
                continue
            starts = self.starts(analyse, [Word(it) for own in tokens for it in own.words])
            sizes = (len(token.words) for token in tokens[:-1])
            begins = [starts[word] for word in itertools.accumulate(sizes, initial=0)]
            length = 0
            for place, (before, token) in enumerate(itertools.pairwise(tokens), first + 1):
                gap = passage.text[before.end - passage.start : token.start - passage.start]
                is_end = begins[place - first] or (place in ends and "\n" in gap)
                length = 0 if is_end or length + 1 == limits.WORDS_FROM_TEXT else length + 1
                (ends.discard if length else ends.add)(place)
                if batch.end_margins:
                    batch.end_margins[place - 1] = -math.inf if length else math.inf
        if ends != set(batch.token_ends):
            batch.set_sentence_ends(sorted(ends))


def is_spaced_speech(tokens: Sequence[SurfaceToken]) -> bool:
    """In a script without spaces, the spaces that there are say more than a parse."""
    forms = [token.form for token in tokens]
    return is_speech(forms) and 2 * sum(bool(token.space_after) for token in tokens) > len(tokens)


def _boundaries(analyse: Analyse, runs: Sequence[Sequence[str]]) -> Iterator[list[Boundary]]:
    for start in range(0, len(runs), _RUNS_PER_BATCH):
        own = runs[start : start + _RUNS_PER_BATCH]
        batch = Batch.of([Sentence(tuple(Word(form.lower()) for form in run)) for run in own])
        analyse(batch)
        yield from map(_boundaries_of, batch.sentences(viewed=True))


def _boundaries_of(sentence: Sentence) -> list[Boundary]:
    tree, tags = dependency_view(sentence), list(map(_tag_of, sentence.words))
    extents = _extents(tree)
    by_size = sorted(range(len(tags)), key=lambda word: len(extents[word]))
    opening = {extents[word].start: word for word in by_size}
    closing = {extents[word].stop: tree.labels[word] for word in by_size}
    bridges: list[list[str]] = [[] for _ in tags]
    arcs = [(word, head - 1) for word, head in enumerate(tree.heads) if head != ROOT]
    for word, head in sorted(arcs, key=lambda arc: abs(arc[0] - arc[1])):
        for own in bridges[min(word, head) + 1 : max(word, head) + 1]:
            own.append(f"{tree.labels[word]} {head < word}")

    def subtree(top: int | None) -> tuple[str, str, str]:
        if top is None:
            return "", "", ""
        return tree.labels[top], tags[top], str(len(extents[top]).bit_length())

    return [
        Boundary(
            *(word.form, word.form[-2:], tags[place], tree.labels[place]),
            *subtree(opening.get(place)),
            *(closing.get(place, ""), str(len(bridges[place][:4])), "".join(bridges[place][:1])),
        )
        for place, word in enumerate(sentence.words)
    ]


def _tag_of(word: Word) -> str:
    features = (it for it in word.feats.split("|") if it.startswith(_TELLING_FEATURES))
    return " ".join([any_tag(word), *features])


def _extents(tree: DependencyTree) -> list[range]:
    """Return the places from the first to the last word of each word's subtree."""
    extents = [range(place, place + 1) for place in range(len(tree.heads))]
    for place, above in enumerate(tree.heads):
        while above != ROOT:
            own = extents[above - 1]
            extents[above - 1] = range(min(own.start, place), max(own.stop, place + 1))
            above = tree.heads[above - 1]
    return extents
