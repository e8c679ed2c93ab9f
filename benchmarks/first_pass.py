"""The time of one pass over a text, in a fresh process whose caches have seen none of its words.

Run as a script, this file is that process.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

_kernel_seconds = [0.0]


class Pass(NamedTuple):
    seconds: float
    """Of CPU time, once the model is loaded."""
    wall_seconds: float
    kernel_seconds: float
    """Of those, the beam's search, the chain models and the encoder's network."""


def first_pass(kind: str, model: object, text: Path, threads: int = 1) -> Pass:
    """`kind` is `beamparse`, `spacy` or `udpipe`."""
    command = [sys.executable, __file__, kind, str(model), str(text), str(threads)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return Pass(*json.loads(subprocess.check_output(command, env=environment)))


def _count_as_kernel(owner: type, name: str) -> None:
    method = getattr(owner, name)

    def timed(*arguments: object, **keywords: object) -> Any:
        before, started = _kernel_seconds[0], time.thread_time()
        result = method(*arguments, **keywords)
        _kernel_seconds[0] = before + time.thread_time() - started  # Calls may nest.
        return result

    setattr(owner, name, timed)


def _loaded(kind: str, name: str, source: Path, threads: int) -> Callable[[], object]:
    text = source.read_text(encoding="utf-8")
    if kind == "spacy":
        import spacy

        nlp = spacy.load(name, exclude=["ner"])
        return lambda: list(nlp.pipe(text.split("\n\n")))
    if kind == "udpipe":
        from peers import udpipe

        run = udpipe.loaded(name, "tokenizer", "", "")
        return lambda: run(source, Path(os.devnull))
    import beamparse
    from beamparse.linear.labeller import Labeller
    from beamparse.parsers.transition.parser import BeamParser

    model = beamparse.load(name)
    _count_as_kernel(BeamParser, "_best")
    _count_as_kernel(Labeller, "label")
    if "onnxruntime" in sys.modules:
        _count_as_kernel(sys.modules["onnxruntime"].InferenceSession, "run")
    return lambda: list(model.parse_text(text, threads=threads))


if __name__ == "__main__":
    work = _loaded(sys.argv[1], sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]))
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    print(json.dumps([time.process_time() - cpu, time.perf_counter() - wall, _kernel_seconds[0]]))
