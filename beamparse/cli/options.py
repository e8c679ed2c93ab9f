"""Options that several commands share."""

from collections.abc import Callable, Iterable
from typing import Annotated

import typer

from beamparse.core.config import parse_setting
from beamparse.formats.options import ColumnChoice
from beamparse.formats.registry import READABLE, WRITERS, check_format


def _one_of(known: Iterable[str]) -> Callable[[str | None], str | None]:
    def checked(name: str | None) -> str | None:
        if name is not None:
            check_format(name, known)
        return name

    return checked


ModelPath = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a name such as `en`.")
]
Input = Annotated[str, typer.Argument(metavar="INPUT", help="A file; - is standard input.")]
Output = Annotated[
    str,
    typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output."),
]
FromFormat = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="FORMAT",
        callback=_one_of(READABLE),
        help="The input's format, if its content should not decide.",
    ),
]
ToFormat = Annotated[
    str | None,
    typer.Option(
        "--to", metavar="FORMAT", callback=_one_of(WRITERS), help=f"{', '.join(WRITERS)}."
    ),
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input's encoding, if not Unicode.")
]
Enhanced = Annotated[
    bool, typer.Option("--enhanced", help="Write UD's enhanced dependencies to DEPS.")
]
WordColumns = Annotated[
    ColumnChoice,
    typer.Option(
        metavar="predicted|gold", help="Which lemmas, tags and morphology to take from CoNLL-2009."
    ),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting.")
]
BeamWidth = Annotated[int | None, typer.Option(min=1, metavar="K", help="The width of the beam.")]
Threads = Annotated[
    int, typer.Option(min=1, metavar="N", help="Threads to use; the result stays the same.")
]
MaxLength = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Leave out sentences of more than N words.")
]
ResolveCrossing = Annotated[
    bool, typer.Option("--resolve-crossing", help="Raise phrases until no branches cross.")
]
Device = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Where torch runs an encoder: cpu, cuda, mps, auto."),
]
Language = Annotated[
    str | None,
    typer.Option(metavar="CODE", help="The language, such as de, if the text should not decide."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def collect_settings(pairs: list[str] | None, **flags: object) -> dict[str, object]:
    given = {key: value for key, value in flags.items() if value is not None}
    return dict(map(parse_setting, pairs or ())) | given
