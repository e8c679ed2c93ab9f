"""Routes and limits. All parsing is done on worker threads, a slice of one request at a time."""

import asyncio
import itertools
import json
import logging
import signal
import traceback
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

from beamparse.core.parser import Parser
from beamparse.drawing.page import POLICY
from beamparse.errors import BeamparseError, require
from beamparse.integrations.server.forms import parameters
from beamparse.integrations.server.home import SENTENCES_SHOWN, home_page
from beamparse.integrations.server.protocol import ProcessRequest
from beamparse.integrations.server.turns import Turns

require("serve", "aiohttp")

from aiohttp import web  # noqa: E402

BODY_BYTES = 2_000_000
BODY_SECONDS = 30
REQUESTS = 64
"""The most requests that are being answered or wait for it."""
LARGE_BYTES, LARGE_REQUESTS = 50_000, 8
"""Only so many of those may be large, so that small ones always find room."""
ARRIVING_BYTES = 100 * BODY_BYTES
"""The most bytes of all bodies that are still arriving."""

_QUERY_BYTES = 1 << 16
_SHUTDOWN_SECONDS = 600
_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    def __init__(
        self, models: Mapping[str, Parser], threads: int, origin: str | None = None
    ) -> None:
        """Scripts on pages of the `origin` may read the answers."""
        self._origin, self.uploads = origin, 0
        self._models, self._turns = models, Turns(threads, REQUESTS + threads)
        self._requests = self._large_requests = self._arriving = 0
        self._stages = {name: _stages_of(model) for name, model in models.items()}

    def application(self) -> web.Application:
        application = web.Application(middlewares=[_plain_errors])
        for path, handler in (
            ("/models", self._list),
            ("/process", self._process),
            ("/", self._home),
        ):
            application.add_routes([web.get(path, handler), web.post(path, handler)])
        application.add_routes([web.get("/health", self._health)])
        if self._origin:
            application.on_response_prepare.append(self._allow_origin)
        return application

    async def _allow_origin(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers["Access-Control-Allow-Origin"] = self._origin or ""

    async def _health(self, request: web.Request) -> web.Response:
        return web.json_response({"status": "ok", "requests": self._requests})

    async def _list(self, request: web.Request) -> web.Response:
        return web.json_response(
            {"models": self._stages, "default_model": next(iter(self._models))}
        )

    async def _process(self, request: web.Request) -> web.Response:
        body = await self._body(request)
        with self._admitted(len(body)):
            call = ProcessRequest.of(await self._parameters(request, body), self._models)
            answer = {
                "model": call.model,
                "acknowledgements": [],
                "result": await self._result(call),
            }
            return web.Response(body=json.dumps(answer).encode(), content_type="application/json")

    async def _home(self, request: web.Request) -> web.Response:
        body = await self._body(request)
        with self._admitted(len(body)):
            given = await self._parameters(request, body)
            if "data" not in given:
                return _html(home_page(self._models))
            asked = {key: given[key] for key in ("data", "model") if key in given}
            call = ProcessRequest.of(
                asked | {"input": "horizontal", "tagger": "", "parser": ""}, self._models
            )
            if call.found.has_tokeniser:
                call = replace(call, tokenizer=frozenset())
            if "download" not in given:
                return _html(await self._turns.run(partial(self._page_of, call)))
            attachment = {"Content-Disposition": 'attachment; filename="parsed.conllu"'}
            return web.Response(text=await self._result(call), headers=attachment)

    def _page_of(self, call: ProcessRequest) -> str:
        found = itertools.chain.from_iterable(call.analysed())
        try:
            sentences = list(itertools.islice(found, SENTENCES_SHOWN + 1))
        except BeamparseError as error:
            return home_page(self._models, call.model, call.data, (), str(error))
        cut = f"The first {SENTENCES_SHOWN} sentences are shown; the download has all."
        note = cut if len(sentences) > SENTENCES_SHOWN else ""
        return home_page(self._models, call.model, call.data, sentences[:SENTENCES_SHOWN], note)

    async def _result(self, call: ProcessRequest) -> str:
        parts, texts = list[str](), call.result()
        while (text := await self._turns.run(lambda: next(texts, None))) is not None:
            parts.append(text)
        return "".join(parts)

    async def _parameters(self, request: web.Request, body: bytes) -> dict[str, str]:
        read = partial(
            parameters,
            request.rel_url.raw_query_string,
            request.headers.get("Content-Type", ""),
            body,
        )
        return await self._turns.run(read) if len(body) > LARGE_BYTES else read()

    async def _body(self, request: web.Request) -> bytes:
        """Read the body before the request takes a place, so that a slow sender holds none."""
        body = bytearray()
        _check_size(request.content_length or 0)
        self.uploads += 1
        try:
            async with asyncio.timeout(BODY_SECONDS):
                while chunk := await request.content.readany():
                    body += chunk
                    self._arriving += len(chunk)
                    _check_size(len(body))
                    if len(body) > LARGE_BYTES and self._arriving > ARRIVING_BYTES:
                        raise _busy()
        except TimeoutError:
            raise web.HTTPRequestTimeout(
                text=f"the body must arrive within {BODY_SECONDS} seconds\n"
            ) from None
        except web.RequestPayloadError:
            raise web.HTTPBadRequest(text="the body cannot be decoded\n") from None
        finally:
            self._arriving -= len(body)
            self.uploads -= 1
        return bytes(body)

    @contextmanager
    def _admitted(self, size: int) -> Iterator[None]:
        is_large = size > LARGE_BYTES
        if self._requests >= REQUESTS or (is_large and self._large_requests >= LARGE_REQUESTS):
            raise _busy()
        self._requests += 1
        self._large_requests += is_large
        try:
            yield
        finally:
            self._requests -= 1
            self._large_requests -= is_large


def _check_size(size: int) -> None:
    if size > BODY_BYTES:
        text = f"a body may have at most {BODY_BYTES:,} bytes\n"
        raise web.HTTPRequestEntityTooLarge(BODY_BYTES, size, text=text)


def _busy() -> web.HTTPException:
    return web.HTTPServiceUnavailable(
        text="too many requests are waiting\n", headers={"Retry-After": "1"}
    )


def _html(markup: str) -> web.Response:
    return web.Response(text=markup, content_type="text/html")


def _stages_of(model: Parser) -> list[str]:
    own = cast(dict[str, Any], model.info()).get("pipeline", {}).get("stages", ())
    has = {"tokenizer": model.has_tokeniser, "tagger": "tagger" in own, "parser": True}
    return [stage for stage, is_there in has.items() if is_there]


@web.middleware
async def _plain_errors(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        response = await handler(request)
    except BeamparseError as error:
        response = web.Response(status=400, text=f"{error}\n")
    except web.HTTPException:
        raise
    except Exception as error:
        # Its message might quote a user's text, so only its kind and its place are logged.
        place = "".join(traceback.format_tb(error.__traceback__))
        logging.getLogger(__name__).error("%s in a request\n%s", type(error).__name__, place)
        response = web.Response(status=500, text="the server failed on this request\n")
    response.headers.update(_HEADERS)
    return response


async def run(server: Server, host: str, port: int, tell: Callable[[str], None]) -> None:
    """Serve until SIGTERM or SIGINT, and then finish the requests under way."""
    # The library would log the first line of a malformed request.
    logging.getLogger("aiohttp.server").disabled = True
    runner = web.AppRunner(
        server.application(),
        access_log=None,
        handler_cancellation=True,
        max_line_size=_QUERY_BYTES,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def on_signal(*_: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop.set)

    # The loop's own handlers print a traceback if a second signal comes while it is closing.
    for name in {"SIGTERM", "SIGINT", "SIGBREAK"} & {*dir(signal)}:
        signal.signal(getattr(signal, name), on_signal)
    await runner.setup()
    try:
        try:
            await (site := web.TCPSite(runner, host, port)).start()
        except OSError as error:
            raise BeamparseError(f"cannot listen on {host}:{port}: {error.strerror}") from error
        address, bound = runner.addresses[0][:2]
        tell(f"serving on http://{f'[{address}]' if ':' in address else address}:{bound}")
        await stop.wait()
        # The library's own shutdown stops reading, and so would fail a body that is still arriving.
        await site.stop()
        with suppress(TimeoutError):
            async with asyncio.timeout(BODY_SECONDS):
                while server.uploads:
                    await asyncio.sleep(0.02)
    finally:
        await runner.cleanup()
