"""A trained chain model: what the tagger, the tokeniser and other small classifiers are made of."""

import math
import random
from array import array
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Annotated, Generic, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, RootModel

from beamparse.core.config import read_toml, validate
from beamparse.core.parallel import PerThread
from beamparse.core.storage import Contents
from beamparse.core.training import Distilled
from beamparse.errors import ConfigError
from beamparse.linear import chain
from beamparse.linear.encoding import Hashing, Item, hasher_for, hashing_of
from beamparse.linear.learner import (
    Correction,
    Learner,
    pack_weights,
    table_bits,
    unpack_weights,
    zero_weights,
)
from beamparse.linear.templates import CompiledGroup, Slots, TemplateGroup, compile_groups
from beamparse.linear.weights import Weights, in_whole_lanes
from beamparse.linear.words import Words

_SLOTS = Slots.of(chain.WordSlot, chain.ValueSlot)
# Rarer factors share the columns past these, so that a row stays a few cache lines long.
_OWN_COLUMNS, _SHARED_COLUMNS = 192, 64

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

    @classmethod
    def read(cls, file: str, name: str, kind: type) -> "Hyperparameters":
        """Read one table from a user's file, or from the shipped file if the user's lacks it."""
        tables = read_toml("labellers", folder="templates")
        tables |= read_toml(file, "template set", "templates")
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

    @property
    def row_width(self) -> int:
        return in_whole_lanes(1 + max(map(max, self.columns)))


class Example(NamedTuple, Generic[Item]):
    items: Sequence[Item]
    choices: list[Choices]
    labels: Sequence[int]
    allowed: list[Choices] | None = None
    """If some labels are only partly known, those that may be right. `labels` is then not read."""


class Labeller(Generic[Item]):
    def __init__(self, kind: type[Item], spec: _LabellerSpec, weights: Weights) -> None:
        self._spec, self._weights = spec, weights
        attributes: list[str] = []
        hashing = hashing_of(spec.hash_version)
        self._local, self._history = spec.recipe.compile(kind, attributes, hashing)
        self._hasher = hasher_for(kind, attributes, hashing)
        self._chains = PerThread(self._chain)

    @classmethod
    def train(
        cls,
        kind: type[Item],
        settings: Hyperparameters,
        factors: Sequence[Sequence[Hashable]],
        examples: Sequence[Example[Item]],
        seed: int,
        distilled: Distilled[Example[Item]] | None = None,
    ) -> Self:
        """Train on examples. `factors` lists the factors of each label, commonest label first."""
        items = sum(len(each.items) for each in examples)
        weights = settings.weights_per_item * (items + (distilled.words if distilled else 0))
        spec = _LabellerSpec(
            recipe=settings,
            columns=_columns(factors),
            table_bits=table_bits(weights, most=22),
            hash_version=hashing_of().version,
        )
        learner = Learner(zero_weights(spec.table_bits, spec.row_width))
        labeller = cls(kind, spec, learner.weights)
        search, rng = labeller._chain(settings.dropout, settings.cost), random.Random(seed)

        def encode(some: Iterable[Example[Item]]) -> list[tuple[Words, Example[Item]]]:
            return [(labeller._hasher.encode(it.items), it._replace(items=())) for it in some]

        encoded, more = encode(examples), distilled.then(encode) if distilled else None
        epochs = min(settings.epochs, math.ceil(settings.budget / items))
        for epoch in range(1, epochs + 1):
            rng.shuffle(encoded)
            for words, example in more.mixed_into(encoded, epoch, epochs) if more else encoded:
                choices, gold = example.choices, example.labels
                if example.allowed:
                    # Of the labels that may be right, the model's own favourites count as gold.
                    gold = labeller._chains.get().best([words], example.allowed)
                    choices = list(map(_with_sure_rivals, gold, choices, example.allowed))
                found = search.violation(words, choices, gold, rng.getrandbits(64))
                learner.learn(found and Correction(*found))
        return cls(kind, spec, learner.averaged())

    @classmethod
    def restore(cls, kind: type[Item], contents: Contents, label_count: int) -> Self:
        spec = _LabellerSpec.model_validate(contents.manifest)
        if len(spec.columns) != label_count:
            raise ValueError("its labels do not fit their weights")
        weights = unpack_weights(contents.arrays, spec.table_bits, spec.row_width)
        return cls(kind, spec, weights)

    def contents(self) -> Contents:
        return Contents(self._spec.model_dump(), pack_weights(self._weights))

    def label(
        self,
        items: list[Item],
        choices: list[Choices],
        priors: Priors | None = None,
        bounds: Sequence[int] | None = None,
    ) -> list[int]:
        """Label one sequence of items, or several that begin and end at `bounds`."""
        sequences = self._hasher.encode_all(items, bounds or (0, len(items)))
        return self._chains.get().best(sequences, choices, priors)

    def margins(
        self, items: Sequence[Item], labels: Sequence[int], one: int, other: int
    ) -> list[float]:
        """Say how much better `one` label is than the `other` for each item, after `labels`."""
        return self._chains.get().margins(self._hasher.encode(items), labels, one, other)

    def _chain(self, dropout: float = 0, cost: float = 0) -> chain.Chain:
        recipe = self._spec.recipe
        return chain.Chain(
            self._local,
            self._history,
            self._weights,
            self._spec.columns,
            recipe.width,
            recipe.breadth,
            dropout,
            cost,
        )


@lru_cache(1 << 12)
def _with_sure_rivals(gold: int, choices: Choices, allowed: Choices) -> Choices:
    """Keep gold and the labels that are surely wrong, so that no guess is learned as a fact."""
    return choices_of(sorted({gold, *{*array("i", choices)}.difference(array("i", allowed))}))


def _columns(factors: Sequence[Sequence[Hashable]]) -> tuple[tuple[int, ...], ...]:
    """Give each common factor a column, and each rare factor a pair of the shared columns."""
    numbers: dict[Hashable, int] = {}

    def columns_of(factor: Hashable) -> tuple[int, ...]:
        number = numbers.setdefault(factor, len(numbers))
        if number < _OWN_COLUMNS:
            return (number,)
        rounds, first = divmod(number - _OWN_COLUMNS, _SHARED_COLUMNS)
        return _OWN_COLUMNS + first, _OWN_COLUMNS + (first + 1 + rounds) % _SHARED_COLUMNS

    return tuple(
        tuple(column for factor in each for column in columns_of(factor)) for each in factors
    )
