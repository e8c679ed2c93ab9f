"""The settings of the beam parser. configs/default.toml explains each, and gives its value."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field

from beamparse.core.config import Config, split_commas

Factor = Literal["2a", "2b", "3a", "3b", "3c", "+"]
Width = Annotated[int, Field(ge=1, le=100_000)]


class BeamConfig(Config):
    search_settings: ClassVar = frozenset({"beam", "margin", "merge", "rescored", "labels_per_arc"})

    system: Literal["arc-eager", "arc-standard"]
    templates: str
    factors: Annotated[tuple[Factor, ...], BeforeValidator(split_commas)]
    lookahead: Annotated[int, Field(ge=1)]
    label_filter: bool
    head_rules: str
    table_bits: Annotated[int, Field(ge=10, le=30)] | Literal["auto"]
    weight_bits: Annotated[int, Field(ge=4, le=8)] = 8

    beam: Width
    margin: Annotated[float, Field(gt=0)]
    merge: bool
    rescored: Annotated[float, Field(ge=1, le=100)]
    labels_per_arc: Width

    epochs: Annotated[int, Field(ge=1)]
    update: Literal["early", "max-violation"]
    cost: Annotated[float, Field(ge=0, le=100)]
    dropout: Annotated[float, Field(ge=0, lt=1)]
    prefixes: Annotated[float, Field(ge=0, le=100)] = 0
    batch: Annotated[int, Field(ge=1)]
    seed: Annotated[int, Field(ge=0)]

    def for_search(self, settings: Mapping[str, object]) -> Self:
        """Lift the margin for a wider beam, since it would keep the search as narrow as before."""
        changed = super().for_search(settings)
        is_widened = changed.beam > self.beam and "margin" not in settings
        return changed.changed({"margin": math.inf}) if is_widened else changed
