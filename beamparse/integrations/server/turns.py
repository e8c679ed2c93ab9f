"""Sharing a few cores fairly among requests, however long the work of one sentence is."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from beamparse.core.parallel import supervised
from beamparse.errors import collected_warnings

Result = TypeVar("Result")

# A usual slice of a request ends sooner than this, and so never has to wait on a thread.
_TURN_SECONDS = 0.1


class Turns:
    """Runs work on threads, of which only `cores` at a time are not paused."""

    def __init__(self, cores: int, most_waiting: int) -> None:
        self._turns, self._threads = asyncio.Semaphore(cores), ThreadPoolExecutor(most_waiting)

    async def run(self, work: Callable[[], Result]) -> Result:
        """Wait for a turn and do the work. If the caller is cancelled, the work stops too."""
        loop, abandoned = asyncio.get_running_loop(), threading.Event()
        await self._turns.acquire()
        started = time.monotonic()

        def supervise() -> None:
            nonlocal started
            if time.monotonic() > started + _TURN_SECONDS and not abandoned.is_set():
                asyncio.run_coroutine_threadsafe(self._give_way(), loop).result()
                started = time.monotonic()
            if abandoned.is_set():
                raise CancelledError

        def quietly() -> Result:
            # Warnings are about a user's text, and must not be logged.
            with supervised(supervise), collected_warnings():
                return work()

        running = loop.run_in_executor(self._threads, quietly)
        running.add_done_callback(self._end_turn)
        try:
            return await asyncio.shield(running)
        finally:
            abandoned.set()

    async def _give_way(self) -> None:
        self._turns.release()
        await self._turns.acquire()

    def _end_turn(self, ended: "asyncio.Future[Result]") -> None:
        self._turns.release()
        if not ended.cancelled():
            ended.exception()  # If nobody has asked for it, asyncio would log it.
