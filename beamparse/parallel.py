"""Running kernels on threads, with results in order and memory that stays flat."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Weighed = TypeVar("Weighed", bound=Sized)


class PerThread(threading.local, Generic[Item]):
    """Kernels hold scratch memory, so each thread makes its own when it first needs it."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make = make
        self._made: list[Item] = []

    def get(self) -> Item:
        if not self._made:
            self._made.append(self._make())
        return self._made[0]


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Like `map`. Unlike an executor's, it reads only a few items ahead."""
    if threads <= 1:
        yield from map(function, items)
        return
    executor = ThreadPoolExecutor(threads)
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            running.append(executor.submit(function, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        executor.shutdown(cancel_futures=True)


def batches(items: Iterable[Weighed], size: int) -> Iterator[list[Weighed]]:
    """Consecutive items, until their lengths add up to `size`."""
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
