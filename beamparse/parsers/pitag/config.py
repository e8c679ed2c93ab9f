"""The settings of the PITAG parser. configs/pitag.toml explains each, and gives its value."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from beamparse.core.config import Config


class PitagConfig(Config):
    search_settings: ClassVar = frozenset({"beam", "margin", "input", "penn_brackets"})

    parent_annotation: bool
    left_factoring: bool
    h: Annotated[int, Field(ge=0)]
    head_rules: str
    spelling: bool = False
    hidden: Annotated[int, Field(ge=0, le=4096, multiple_of=32)] | Literal["auto"] = 0
    epochs: Annotated[int, Field(ge=1)] = 1
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0
    seed: Annotated[int, Field(ge=0)] = 1

    beam: Annotated[int, Field(ge=1, le=10**7)]
    margin: Annotated[float, Field(gt=0)]
    input: Literal["tags", "words"]
    penn_brackets: bool = False
