"""A trained chain model: what the tagger, the tokeniser and other small classifiers are made of."""

import itertools
import json
import math
import operator
import random
import zlib
from array import array
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Annotated, Generic, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, RootModel

from beamparse.core.config import read_toml, validate
from beamparse.core.parallel import PerThread
from beamparse.core.storage import Contents
from beamparse.core.training import Distilled, Membership
from beamparse.errors import ConfigError
from beamparse.linear import chain
from beamparse.linear.encoding import Hashing, Item, hasher_for, hashing_of
from beamparse.linear.learner import (
    Correction,
    Learner,
    coarsened,
    going_on,
    pack_weights,
    table_bits,
    unpack_weights,
    widened,
    zero_weights,
)
from beamparse.linear.templates import CompiledGroup, Slots, TemplateGroup, compile_groups
from beamparse.linear.weights import Weights, in_whole_lanes
from beamparse.linear.words import Words

_SLOTS = Slots.of(chain.WordSlot, chain.ValueSlot)
# Rarer factors share the columns past these, so that a row stays a few cache lines long.
_OWN_COLUMNS, _SHARED_COLUMNS = 192, 64
_SAMPLE = 500
# A label that is further behind than this is too seldom right to be worth a parser's time.
_RIVALS_MARGIN, _RIVALS_WIDTH = 0.4, 6

Factors = Sequence[Sequence[Hashable]]
"""The factors of each label, commonest label first."""
Choices = bytes
"""The labels that an item may have, as `choices_of` gives them."""
Priors = NDArray[np.float32]
"""Scores from outside the model, by item and label."""


def choices_of(labels: Iterable[int]) -> Choices:
    return array("i", labels).tobytes()


class Hyperparameters(BaseModel):
    """One table of configs/templates/labellers.toml, which explains the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    templates: tuple[str, ...]
    history: tuple[str, ...] = ()
    width: Annotated[int, Field(ge=1, le=1000)] = 1
    breadth: Annotated[int, Field(ge=1, le=1000)] = 1
    epochs: Annotated[int, Field(ge=1)]
    budget: Annotated[int, Field(ge=1)]
    cost: Annotated[float, Field(ge=0)]
    dropout: Annotated[float, Field(ge=0, lt=1)]
    weights_per_item: Annotated[int, Field(ge=1)]
    weight_bits: Annotated[int, Field(ge=4, le=8)] = 8

    @classmethod
    def read(cls, file: str, name: str, kind: type) -> "Hyperparameters":
        """Read one table from a user's file, or from the shipped file if the user's lacks it."""
        tables = read_toml("labellers", folder="templates")
        for key, own in read_toml(file, "template set", "templates").items():
            # A table that names no templates changes only the keys that it has.
            is_partial = isinstance(own, dict) and "templates" not in own
            tables[key] = tables.get(key, {}) | own if is_partial else own
        recipe = validate(RootModel[dict[str, Hyperparameters]], tables, file).root[name]
        try:
            recipe.compile(kind, [], hashing_of())
        except ConfigError as error:
            raise ConfigError(str(error), file) from None
        return recipe

    def compile(
        self, kind: type, attributes: list[str], hashing: Hashing
    ) -> list[list[CompiledGroup]]:
        slots = _SLOTS._replace(kind=kind)
        local = TemplateGroup(name="local", plain=self.templates)
        history = TemplateGroup(name="history", plain=self.history)
        return [
            compile_groups([local], slots._replace(values={}), attributes, hashing),
            compile_groups([history], slots, attributes, hashing),
        ]


class _LabellerSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    recipe: Hyperparameters
    columns: tuple[
        Annotated[tuple[Annotated[int, Field(ge=0, lt=1 << 12)], ...], Field(min_length=1)], ...
    ] = Field(min_length=1)
    """For each label, the columns of its factors."""
    table_bits: Annotated[int, Field(ge=10, le=30)]
    hash_version: int
    treebank: str = ""
    ids: tuple[Annotated[int, Field(ge=0, lt=1 << 31)], ...] = ()
    """What features know each label by, if that is not its place."""
    factors: tuple[str, ...] = ()
    """All factors in the order of their columns, if that is not their order in these labels."""
    width: Annotated[int, Field(ge=0, lt=1 << 12)] = 0
    """The columns that the weights have, if other labels than these share them."""

    @property
    def row_width(self) -> int:
        return in_whole_lanes(max(1 + max(map(max, self.columns)), self.width))


class Example(NamedTuple, Generic[Item]):
    items: Sequence[Item]
    choices: list[Choices]
    labels: Sequence[int]
    allowed: list[Choices] | None = None
    """If some labels are only partly known, those that may be right. `labels` is then not read."""


class Task(NamedTuple, Generic[Item]):
    """What one treebank teaches."""

    factors: Factors
    examples: Sequence[Example[Item]]
    membership: Membership = Membership()
    distilled: Distilled[Example[Item]] | None = None
    initial: "tuple[Labeller[Item], Factors] | None" = None
    """The model to go on from, and the factors of its own labels."""
    names: Sequence[Hashable] = ()
    """What each label is called in all treebanks. With none, its factors say that."""

    def novel_labels(self) -> set[int]:
        """Return the labels that have a factor which an initial model lacks."""
        if not self.initial:
            return set()
        known = {json.dumps(factor) for label in self.initial[1] for factor in label}
        names = enumerate(map(json.dumps, label) for label in self.factors)
        return {number for number, factors in names if not known.issuperset(factors)}

    def ids(self) -> list[int]:
        """Give each label a number that is the same in other treebanks and in the initial model."""
        if self.names:
            return [zlib.crc32(json.dumps(name).encode()) >> 1 for name in self.names]
        if not self.initial and not self.membership.name:
            return list(range(len(self.factors)))
        known = {}
        if self.initial:
            labeller, factors = self.initial
            known = dict(zip(map(json.dumps, factors), labeller.ids, strict=True))
        return [known.get(it, zlib.crc32(it.encode()) >> 1) for it in map(json.dumps, self.factors)]


class Labeller(Generic[Item]):
    def __init__(self, kind: type[Item], spec: _LabellerSpec, weights: Weights) -> None:
        hashing = hashing_of(spec.hash_version)
        self.spec, self.weights = spec, weights.with_key(hashing.of_treebank(spec.treebank))
        if len(self.ids) != len(spec.columns):
            raise ValueError("its labels do not fit their ids")
        attributes: list[str] = []
        self._local, self._history = spec.recipe.compile(kind, attributes, hashing)
        self.hasher = hasher_for(kind, attributes, hashing)
        self._chains = PerThread(self.new_chain)
        self._lattices = PerThread(partial(self.new_chain, margin=_RIVALS_MARGIN))

    @property
    def ids(self) -> Sequence[int]:
        return self.spec.ids or range(len(self.spec.columns))

    @classmethod
    def train(
        cls, kind: type[Item], settings: Hyperparameters, tasks: Sequence[Task[Item]], seed: int
    ) -> list[Self]:
        """Train a labeller for each task, all on one table of weights.

        An initial model brings its own templates and settings, but not how long it was trained.
        """
        initial = next((task.initial for task in tasks if task.initial), None)
        start = initial[0].spec if initial else _first_spec(tasks, settings)
        schedule = settings.model_dump(include={"epochs", "budget", "weight_bits"})
        start = start.model_copy(update={"recipe": start.recipe.model_copy(update=schedule)})
        specs = _specs(tasks, start, initial[1] if initial else ())
        settings, rng, width = start.recipe, random.Random(seed), specs[0].row_width
        items = sum(len(each.items) for task in tasks for each in task.examples)
        if initial:
            as_it_is = widened(initial[0].weights, width)
            rates = [
                cls(kind, spec, as_it_is).error_rate(task.examples)
                for spec, task in zip(specs, tasks, strict=True)
                if not task.membership.is_newcomer
            ]
            learner = going_on(initial[0].weights, width, max(rates, default=0), items)
        else:
            learner = Learner(zero_weights(start.table_bits, width))
        students = [
            _Student(cls(kind, it, learner.weights), task)
            for it, task in zip(specs, tasks, strict=True)
        ]
        more = tasks[0].distilled.then(students[0].encode) if tasks[0].distilled else None
        # Each treebank has weights of its own to learn, so several get a larger budget.
        epochs = min(settings.epochs, math.ceil(settings.budget * len(tasks) ** 0.5 / items))
        shown = students[0].examples
        for epoch in range(1, epochs + 1):
            if len(tasks) > 1:
                shown = [it for own in students for it in own.membership.sampled(own.examples, rng)]
            rng.shuffle(shown)
            for student, words, example in more.mixed_into(shown, epoch, epochs) if more else shown:
                learner.learn(student.correction(words, example, rng.getrandbits(64)))
        for student in students:
            student.examples.clear()  # They point back at it, and would wait for the collector.
        weights = coarsened(learner.averaged(), settings.weight_bits)
        return [cls(kind, spec, weights) for spec in specs]

    @classmethod
    def restore(cls, kind: type[Item], contents: Contents, label_count: int) -> Self:
        spec = _LabellerSpec.model_validate(contents.manifest)
        if len(spec.columns) != label_count:
            raise ValueError("its labels do not fit their weights")
        weights = unpack_weights(contents.arrays, spec.table_bits, spec.row_width)
        return cls(kind, spec, weights)

    def contents(self) -> Contents:
        return Contents(self.spec.model_dump(), pack_weights(self.weights))

    def label(
        self,
        items: list[Item],
        choices: list[Choices],
        priors: Priors | None = None,
        bounds: Sequence[int] | None = None,
    ) -> list[int]:
        """Label one sequence of items, or several that begin and end at `bounds`."""
        sequences = self.hasher.encode_all(items, bounds or (0, len(items)))
        return self._chains.get().best(sequences, choices, priors)

    def label_with_rivals(
        self, items: list[Item], choices: list[Choices], bounds: Sequence[int]
    ) -> tuple[list[int], list[tuple[int, int, float]]]:
        """Also list the labels that came close, each with its place and how far it was behind."""
        lattice = self._lattices.get()
        return lattice.best(self.hasher.encode_all(items, bounds), choices), lattice.last_rivals()

    def error_rate(self, examples: Sequence[Example[Item]]) -> float:
        """Estimate the share of items that get a wrong label, from some of those that have one."""
        sample = [it for it in examples[:: len(examples) // _SAMPLE + 1] if not it.allowed]
        found = (label for it in sample for label in self.label(list(it.items), it.choices))
        gold = [label for it in sample for label in it.labels]
        return sum(map(operator.ne, found, gold)) / max(len(gold), 1)

    def margins(
        self, items: Sequence[Item], labels: Sequence[int], one: int, other: int
    ) -> list[float]:
        """Say how much better `one` label is than the `other` for each item, after `labels`."""
        return self._chains.get().margins(self.hasher.encode(items), labels, one, other)

    def new_chain(
        self, dropout: float = 0, cost: float = 0, margin: float = math.inf
    ) -> chain.Chain:
        recipe = self.spec.recipe
        return chain.Chain(
            self._local,
            self._history,
            self.weights,
            self.spec.columns,
            recipe.width if margin == math.inf else max(recipe.width, _RIVALS_WIDTH),
            recipe.breadth,
            dropout,
            cost,
            self.spec.ids,
            margin,
        )


@lru_cache(1 << 12)
def _with_sure_rivals(gold: int, choices: Choices, allowed: Choices) -> Choices:
    """Keep gold and the labels that are surely wrong, so that no guess is learned as a fact."""
    return choices_of(sorted({gold, *{*array("i", choices)}.difference(array("i", allowed))}))


class _Student(Generic[Item]):
    """One task's labeller while it learns."""

    def __init__(self, labeller: Labeller[Item], task: Task[Item]) -> None:
        recipe = labeller.spec.recipe
        self._hasher, self._plain = labeller.hasher, labeller.new_chain()
        self._search = labeller.new_chain(recipe.dropout, recipe.cost)
        self._novel, self.membership = task.novel_labels(), task.membership
        self.examples = self.encode(task.examples)

    def encode(self, some: Iterable[Example[Item]]) -> list[tuple[Self, Words, Example[Item]]]:
        return [(self, self._hasher.encode(it.items), it._replace(items=())) for it in some]

    def correction(self, words: Words, example: Example[Item], seed: int) -> Correction | None:
        choices, gold = example.choices, example.labels
        if example.allowed:
            # Of the labels that may be right, the model's own favourites count as gold.
            gold = self._plain.best([words], example.allowed)
            choices = list(map(_with_sure_rivals, gold, choices, example.allowed))
        found, is_novel = self._search.violation(words, choices, gold, seed), False
        if found and not self._novel.isdisjoint(gold):
            pairs = zip(gold, self._plain.best([words], choices), strict=True)
            is_novel = any(label != best and label in self._novel for label, best in pairs)
        return found and Correction(
            *found, self.membership.own_rate, is_novel or self.membership.is_newcomer
        )


def _first_spec(tasks: Sequence[Task[Item]], settings: Hyperparameters) -> _LabellerSpec:
    """Size a table for these tasks. The spec has no labels of theirs yet."""
    items = sum(len(each.items) for task in tasks for each in task.examples)
    items += sum(task.distilled.words for task in tasks if task.distilled)
    # With several treebanks, each feature has two rows.
    copies, most = (2, 24) if len(tasks) > 1 else (1, 22)
    bits = table_bits(copies * settings.weights_per_item * items, most)
    return _LabellerSpec(
        recipe=settings, columns=((0,),), table_bits=bits, hash_version=hashing_of().version
    )


def _specs(
    tasks: Sequence[Task[Item]], start: _LabellerSpec, its_factors: Factors
) -> list[_LabellerSpec]:
    """Lay out the labels of each task. The factors that `start` has keep their columns."""
    # The commonest labels of all treebanks come before the rare ones of any.
    by_rank = itertools.chain(*itertools.zip_longest(*(it.factors for it in tasks), fillvalue=()))
    met = (json.dumps(it) for label in itertools.chain(its_factors, by_rank) for it in label)
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*start.factors, *met]))}
    width, specs = 1 + max(max(_columns(number)) for number in numbers.values()), []
    for task in tasks:
        columns = tuple(
            tuple(column for factor in label for column in _columns(numbers[json.dumps(factor)]))
            for label in task.factors
        )
        own: dict[str, object] = {"columns": columns, "treebank": task.membership.own_features}
        if its_factors or task.membership.name:
            own |= {"ids": tuple(task.ids()), "factors": tuple(numbers), "width": width}
        specs.append(start.model_copy(update=own))
    return specs


def _columns(number: int) -> tuple[int, ...]:
    """Give each common factor a column, and each rare factor a pair of the shared columns."""
    if number < _OWN_COLUMNS:
        return (number,)
    rounds, first = divmod(number - _OWN_COLUMNS, _SHARED_COLUMNS)
    return _OWN_COLUMNS + first, _OWN_COLUMNS + (first + 1 + rounds) % _SHARED_COLUMNS
