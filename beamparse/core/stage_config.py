"""The settings of the stages beside the parser. configs/pipeline.toml explains each."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from beamparse.core.config import Config, split_commas

StageName = Literal["tokeniser", "tagger", "parser"]


def _with_parser(stages: tuple[StageName, ...]) -> tuple[StageName, ...]:
    if "parser" not in stages:
        raise ValueError("a pipeline ends in the parser")
    return stages


class PipelineConfig(Config):
    search_settings: ClassVar = frozenset(
        {"abbreviations", "fill_lemmas", "guidelines", "encoder_weight", "device"}
    )

    pipeline: Annotated[
        tuple[StageName, ...], BeforeValidator(split_commas), AfterValidator(_with_parser)
    ]
    labellers: str
    jackknife: Annotated[float, Field(ge=0, le=1)]
    folds: Annotated[int, Field(ge=2, le=100)]
    abbreviations: Annotated[
        tuple[Annotated[str, Field(pattern=r"[^.+#\s]")], ...], BeforeValidator(split_commas)
    ]
    fill_lemmas: bool
    guidelines: bool | Literal["auto"]
    passes: Annotated[float, Field(gt=0, le=100)]

    encoder: str
    encoder_epochs: Annotated[int, Field(ge=1)] | Literal["auto"]
    learning_rate: Annotated[float, Field(gt=0, le=1)] | Literal["auto"]
    encoder_weight: Annotated[float, Field(ge=0, le=1000)] | Literal["auto"]
    vocabulary: Literal["whole", "scripts"]
    device: Annotated[str, Field(exclude=True)] = "cpu"
