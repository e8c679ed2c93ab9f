"""The settings of the PLCFRS parser. configs/plcfrs.toml explains each, and gives its value."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from beamparse.core.config import Config, split_commas
from beamparse.parsers.plcfrs.binarisation import Binarisation
from beamparse.parsers.plcfrs.splits import Split


def _checked_split(text: str) -> str:
    Split.parse(text)
    return text


Splits = Annotated[
    tuple[Annotated[str, AfterValidator(_checked_split)], ...], BeforeValidator(split_commas)
]
Positive = Annotated[int, Field(ge=1, le=10**9)]


class PlcfrsConfig(Config):
    search_settings: ClassVar = frozenset(
        {"search", "exact_up_to", "estimate", "margin", "cell_margin", "max_items", "threshold"}
        | {"span_margin"}
    )

    binarisation: Binarisation
    v: Positive | Literal["auto"]
    h: Annotated[int, Field(ge=0)]
    splits: Splits
    min_split_count: Positive
    head_rules: str
    attach_punctuation: bool
    resolve_crossing: bool

    cycles: Annotated[int, Field(ge=0, le=6)] | Literal["auto"]
    grammars: Annotated[int, Field(ge=1, le=64)]
    smoothing: Annotated[float, Field(gt=0, le=1000)]
    seed: Annotated[int, Field(ge=0)]
    threshold: Annotated[float, Field(gt=0, lt=1)]

    search: Literal["auto", "exact", "pruned"]
    exact_up_to: Annotated[int, Field(ge=0)]
    estimate: Literal["auto", "coarse", "ln", "lr", "sx", "full-sx", "none"]
    margin: Annotated[float, Field(gt=0)]
    cell_margin: Annotated[float, Field(gt=0)]
    span_margin: Annotated[float, Field(gt=0)] = 6
    max_items: Positive
