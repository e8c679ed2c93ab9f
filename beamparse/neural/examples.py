"""What a network is to learn from each sentence, and from pairs of sentences run together."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from beamparse.core.training import Distilled, Membership
from beamparse.linear.labeller import Choices
from beamparse.neural.inputs import NetworkSpec, by_letters
from beamparse.tagging.edits import Edit
from beamparse.tagging.tagset import TagInventory, Tags
from beamparse.tagging.tokeniser.segments import segments_in
from beamparse.trees.dependency import NO_HEAD, ROOT
from beamparse.trees.sentence import Sentence
from beamparse.trees.spans import Span, spans_of
from beamparse.trees.words import EMPTY, Word, is_punctuation

UNKNOWN = -100
"""A target that the treebank left blank. It is the number that torch's losses pass over."""

_MOST_EDITS = 400
# A tokeniser seldom misses an end that has a stop, so pairs without one are shown more often.
_JOINED_AFTER_STOP, _JOINED_WITHOUT_STOP = 0.12, 0.6
_LONGEST_JOINED = 70


class EncoderHyperparameters(NamedTuple):
    encoder: str
    epochs: int | None
    learning_rate: float | None
    """Where either is None, it is chosen to suit the encoder and the treebank's size."""
    untagged: float
    """The share of sentences whose tags are hidden. With none, the network does not tag."""
    seed: int
    layers: int | None = None
    """How many of a pretrained encoder's layers are kept, if not all."""
    quantises_embeddings: bool = False


class EncoderTask(NamedTuple):
    """What one treebank teaches a network."""

    sentences: Sequence[Sentence]
    runs_on: Sequence[bool]
    """True for each sentence whose paragraph goes on. With any, it teaches sentence ends."""
    dev: Sequence[Sentence]
    membership: Membership
    tags: Sequence[Tags]
    """The combinations of tags that it is to choose from."""
    teaches_word_ends: bool = False
    phrases: str = ""
    """The id that the span head reads, for a treebank that lends its phrases to another."""
    distilled: Distilled[Sentence] | None = None

    @property
    def has_spans(self) -> bool:
        return any(each.constituents for each in self.sentences)


class Example(NamedTuple):
    words: tuple[Word, ...]
    heads: tuple[int, ...]
    labels: tuple[int, ...]
    tags: tuple[Choices, ...]
    """The combinations of tags that fit each word. There are several where a column is blank."""
    edits: tuple[int, ...]
    ends: tuple[int, ...]
    """1 for a word that ends a sentence, and 0 for any other. It is unknown for the last word."""
    treebank: str = ""
    spans: tuple[Span, ...] | None = None
    phrases: str = ""

    def joined(self, other: Self) -> Self:
        heads = (head + len(self.words) if head > ROOT else head for head in other.heads)
        moved = (
            it._replace(start=it.start + len(self.words), end=it.end + len(self.words))
            for it in other.spans or ()
        )
        return type(self)(
            self.words + other.words,
            (*self.heads, *heads),
            self.labels + other.labels,
            self.tags + other.tags,
            self.edits + other.edits,
            (*self.ends[:-1], 1, *other.ends),
            self.treebank,
            None if self.spans is None or other.spans is None else (*self.spans, *moved),
            self.phrases,
        )


def common_edits(sentences: Sequence[Sentence], treebanks: int) -> tuple[Edit, ...]:
    """List the lemma rules that serve the most distinct words, since new words need those."""
    pairs = dict.fromkeys(it[:2] for each in sentences for it in each.words if it.lemma != EMPTY)
    most = round(_MOST_EDITS * treebanks ** (1 / 3))
    counts = Counter(Edit.between(*pair) for pair in pairs).most_common(most)
    return tuple(edit for edit, count in counts if count > 1)


def examples_of(task: EncoderTask, spec: NetworkSpec) -> Iterator[Example]:
    sentences, treebank = task.sentences, task.membership.name
    # A treebank that does not say where its paragraphs go on teaches nothing about ends.
    no_end = 0 if any(task.runs_on) else UNKNOWN
    labels = {name: number for number, name in enumerate(spec.labels)}
    edits = {edit: number for number, edit in enumerate(spec.edits)}
    inventory = TagInventory(task.tags) if task.tags else None
    pairs = {word[:2] for each in sentences for word in each.words if word.lemma != EMPTY}
    edit_of = {pair: edits.get(Edit.between(*pair), len(edits)) for pair in pairs}
    for sentence in sentences:
        words, tree, blank = sentence.words, sentence.dependencies, (UNKNOWN,) * len(sentence)
        arcs = list(zip(tree.heads, tree.labels, strict=True)) if tree else []
        yield Example(
            words,
            tuple(UNKNOWN if head == NO_HEAD else head for head, _ in arcs) or blank,
            tuple(UNKNOWN if head == NO_HEAD else labels.get(it, UNKNOWN) for head, it in arcs)
            or blank,
            tuple(inventory.gold_choices(words)) if inventory else (),
            tuple(edit_of.get(word[:2], UNKNOWN) for word in words),
            (*[no_end] * (len(words) - 1), UNKNOWN),
            treebank,
            tuple(spans_of(sentence.constituents)) if sentence.constituents else None,
            task.phrases,
        )


def letter_examples(task: EncoderTask) -> Iterator[Example]:
    """Yield each sentence letter by letter, with nothing to learn but where its words end."""
    for sentence in task.sentences if task.teaches_word_ends else ():
        words = [segments_in(word.form) or [word.form] for word in sentence.words]
        ends = [int(place == len(own)) for own in words for place, _ in enumerate(own, 1)]
        letters, blank = tuple(Word(it) for own in words for it in own), (UNKNOWN,) * len(ends)
        name = by_letters(task.membership.name)
        yield Example(letters, blank, blank, (), blank, (*ends[:-1], UNKNOWN), name)


def partly_joined(
    examples: Sequence[Example], runs_on: Sequence[bool], rng: random.Random
) -> list[Example]:
    """Join some sentences to the next. `runs_on` is true where that is in the same paragraph."""
    mixed, may_join = list[Example](), False
    for example, has_next in zip(examples, runs_on, strict=True):
        if may_join and len(mixed[-1].words) + len(example.words) <= _LONGEST_JOINED:
            mixed[-1] = mixed[-1].joined(example)
        else:
            mixed.append(example)
        last = example.words[-1].form
        has_stop = len(last) == 1 and is_punctuation(last) and last not in ":;,)\"'"
        share = _JOINED_AFTER_STOP if has_stop else _JOINED_WITHOUT_STOP
        may_join = has_next and rng.random() < share
    return mixed
