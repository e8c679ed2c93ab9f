"""Parsing text in forked processes, which share the model's memory.

Much of the work on text is Python's, which only one thread can do at a time.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from beamparse.core.parallel import in_order
from beamparse.core.parser import Parser
from beamparse.errors import BeamparseError
from beamparse.pipeline.task import Parsed, Shard, Task, shards_of
from beamparse.trees.sentence import Input

_WORDS_PER_SHARD = 1000

_inherited: list[Parser] = []


def can_fork() -> bool:
    """Tell whether it is safe. A child could wait for ever for a lock that a thread held."""
    return sys.platform == "linux" and threading.active_count() == 1 and "torch" not in sys.modules


def parsed_in_forks(
    parser: Parser, task: Task, count: int, inputs: Iterator[Input], format: str
) -> Iterator[Parsed]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (parser,))
    parse, shards = partial(_parsed, task, format), shards_of(inputs, parser, _WORDS_PER_SHARD)
    try:
        yield from in_order(lambda shard: pool.submit(parse, shard), shards, count)
    except BrokenProcessPool as error:
        raise BeamparseError("a worker process was killed, perhaps for want of memory") from error
    finally:
        for worker in multiprocessing.active_children():
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _start(parser: Parser) -> None:
    """Leave Ctrl-C to the parent, and end with it, however it ends."""
    _inherited.append(parser)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _parsed(task: Task, format: str, shard: Shard) -> Parsed:
    return Parsed.of(shard, _inherited[0], task, format)
