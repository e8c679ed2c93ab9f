"""The settings of the tree grammar parser. configs/ltg.toml explains each, and gives its value."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from beamparse.core.config import Config, split_commas


class LtgConfig(Config):
    search_settings: ClassVar = frozenset({"adjunction", "beam", "margin"})

    grammar: Literal["substitution", "insertion", "adjoining"]
    anchors: Literal["words", "tags", "constant", "mixed"]
    direction: Literal["left", "right"]
    parent_annotation: bool
    backoff: Annotated[
        tuple[Literal["tags", "levels", "parents", "sisters"], ...], BeforeValidator(split_commas)
    ]
    head_rules: str

    adjunction: Annotated[tuple[Literal["left", "right"], ...], BeforeValidator(split_commas)]
    beam: Annotated[int, Field(ge=1, le=10**8)]
    margin: Annotated[float, Field(gt=0)]
