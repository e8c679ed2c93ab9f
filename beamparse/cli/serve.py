"""`beamparse serve`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.errors import ConfigError
from beamparse.pipeline.loading import load_parser


def serve(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="The first one is the default.")
    ],
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.")
    ] = 8001,
    threads: options.Threads = 2,
    allow_origin: Annotated[
        str | None,
        typer.Option(metavar="ORIGIN", help="Let this site's scripts call it; * is any."),
    ] = None,
) -> None:
    """Answer UDPipe's REST calls, and show a page on which to try the models."""
    # Only the server should pay for importing these.
    import asyncio

    from beamparse.integrations.server.app import Server, run

    names = [Path(model).name.removesuffix(".model") for model in models]
    if len(set(names)) < len(names):
        raise ConfigError("two models have the same name; clients could not tell them apart")
    if allow_origin is not None and not re.fullmatch(r"\*|https?://[\w.:\[\]-]+", allow_origin):
        raise ConfigError("--allow-origin takes * or an origin such as https://example.org")
    server = Server(dict(zip(names, map(load_parser, models), strict=True)), threads, allow_origin)
    asyncio.run(run(server, host, port, tell))
