"""Running kernels on threads, with results in order and memory that stays flat."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Generic, Self, TypeVar

from beamparse.trees.words import CACHED_TYPES

Item = TypeVar("Item")
Result = TypeVar("Result")
Weighed = TypeVar("Weighed", bound=Sized)

_this_thread = threading.local()


class PerThread(threading.local, Generic[Item]):
    """One object for each thread, made on first use, since kernels hold scratch memory."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make = make
        self._made: list[Item] = []

    def get(self) -> Item:
        if not self._made:
            self._made.append(self._make())
        return self._made[0]


class TypeCache(Generic[Item, Result]):
    """Does the work for each distinct item once, and for all the new ones of a list in one call.

    A kernel that is called for one word at a time would pass the GIL back and forth.
    """

    def __init__(self, make_all: Callable[[list[Item]], Iterable[Result]]) -> None:
        self._make_all, self._known = make_all, dict[Item, Result]()

    def __call__(self, items: Sequence[Item]) -> list[Result]:
        known = self._known  # Another thread may replace it, but takes nothing out.
        if new := [item for item in dict.fromkeys(items) if item not in known]:
            known.update(zip(new, self._make_all(new), strict=True))
        if len(known) > CACHED_TYPES:
            self._known = {}
        return list(map(known.__getitem__, items))


class Workers:
    """A pool of threads whose kernels stop when the block that started them is left."""

    def __init__(self, threads: int) -> None:
        self._abandoned = threading.Event()
        self._executor = ThreadPoolExecutor(threads, initializer=self._enrol)
        self.submit, self.map = self._executor.submit, self._executor.map

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned.set()
        self._executor.shutdown(cancel_futures=True)

    def _enrol(self) -> None:
        _this_thread.supervisor = self._stop_if_abandoned

    def _stop_if_abandoned(self) -> None:
        if self._abandoned.is_set():
            raise CancelledError


@contextmanager
def supervised(supervisor: Callable[[], None]) -> Iterator[None]:
    """Let this thread's long work call `supervisor` now and then, which may wait or raise."""
    _this_thread.supervisor = supervisor
    try:
        yield
    finally:
        _this_thread.supervisor = None


def check_in() -> None:
    """Let long work be paused or stopped. Kernels call this, since Ctrl-C misses workers."""
    if supervisor := getattr(_this_thread, "supervisor", None):
        supervisor()


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Map on threads, in order. Unlike an executor's `map`, read only a few items ahead."""
    if threads <= 1:
        yield from map(function, items)
        return
    with Workers(threads) as workers:
        yield from in_order(lambda item: workers.submit(function, item), items, threads)


def in_order(
    submit: Callable[[Item], Future[Result]], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Keep enough items under way for the workers, and yield the results in order."""
    running: deque[Future[Result]] = deque()
    for item in items:
        running.append(submit(item))
        if len(running) > 2 * workers:
            yield _result(running.popleft())
    while running:
        yield _result(running.popleft())


def _result(future: Future[Result]) -> Result:
    """On Windows, a wait with no end does not see Ctrl-C."""
    while sys.platform == "win32" and wait([future], 0.2).not_done:
        pass
    return future.result()


def batches(items: Iterable[Weighed], size: int) -> Iterator[list[Weighed]]:
    """Group consecutive items until their lengths add up to `size`."""
    batch: list[Weighed] = []
    total = 0
    for item in items:
        batch.append(item)
        total += len(item)
        if total >= size:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch
