"""Interrupts, kills and full disks, with real processes."""

import os
import random
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest

from beamparse import Model
from beamparse.core import parallel
from beamparse.core.scorer import parser_of
from beamparse.pipeline.loading import restored
from tests.support import COMMAND, SAMPLE_DEV, from_brackets, linux_only, saved, train_parser

resource = pytest.importorskip("resource", reason="Windows has neither these signals nor limits")

# Settings with which one long sentence keeps a kernel busy.
SLOW = {
    "beam": {"beam": 2000},
    "plcfrs": {"search": "exact", "estimate": "none"},
    "plcfrs-coarse": {"search": "pruned", "margin": 1e9, "cell_margin": 1e9},
    "pitag": {"beam": 3000, "margin": 1e9},
    "ltg": {"beam": 10**6, "margin": 1e9},
}


@pytest.fixture(autouse=True)
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would its children."""
    numbers = signal.SIGINT, signal.SIGHUP, signal.SIGQUIT
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def ambiguous(depth, rng):
    below = [ambiguous(depth - 1, rng) for _ in range(2)] if depth else ["(a w)"]
    return f"({rng.choice('VWXYZ')} {' '.join(below)})"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("setup", SLOW)
def test_ctrl_c_reaches_a_running_kernel(monkeypatch, setup, threads):
    backend, rng = setup.partition("-")[0], random.Random(0)
    treebank = [from_brackets(ambiguous(depth, rng)) for depth in [1, 2, 3, 4] * 4]
    model = train_parser(treebank, backend=backend, **{"epochs": 1} if backend == "beam" else {})
    model = Model(restored(parser_of(model).contents(), SLOW[setup]))
    check, signalled = parallel.check_in, threading.Event()
    stopped_in = []

    def interrupt_once():
        try:
            if not signalled.is_set():
                signalled.set()
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            check()
        except BaseException:
            stopped_in.append(threading.current_thread())
            raise

    monkeypatch.setattr(parallel, "check_in", interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        list(model.parse_all([treebank[0].words * 150], threads))
    assert [each is threading.main_thread() for each in stopped_in] == [threads == 1]


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL]
)
def test_a_kill_leaves_the_earlier_output(model_path, tmp_path, number):
    output = saved(tmp_path, "earlier", "output")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "parse", model_path, "-o", output], **pipes) as process:
        process.stdin.write(SAMPLE_DEV.read_bytes() * 30)
        process.stdin.flush()
        while not any(draft.stat().st_size for draft in tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert output.read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 1 + (number == signal.SIGKILL)


@pytest.mark.parametrize("command", ["train", "parse"])
def test_a_full_disk_leaves_the_earlier_file(model_path, tmp_path, command):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    output = saved(tmp_path, "earlier", "output")
    arguments = [model_path] if command == "parse" else ["--backend", "plcfrs"]
    result = subprocess.run(
        [*COMMAND, command, *arguments, SAMPLE_DEV, "-o", output],
        preexec_fn=limit_files,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        check=False,
    )
    assert result.returncode == 1
    assert result.stderr.endswith(f"error: {output}: File too large\n".encode())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@linux_only
@pytest.mark.parametrize(
    ("victim", "number"),
    [("parent", signal.SIGINT), ("parent", signal.SIGKILL), ("worker", signal.SIGKILL)],
)
def test_no_forked_worker_outlives_a_kill(tmp_path, victim, number):
    text = saved(tmp_path, "We saw the dog that they had lost.\n\n" * 100_000)
    command = [*COMMAND, "parse", "en", text, "--threads", "2", "-o", tmp_path / "output"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while not any(draft.stat().st_size for draft in tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.02)
        os.kill(process.pid if victim == "parent" else int(children.read_text().split()[0]), number)
        # The pipe ends only once every worker has ended too.
        _, errors = process.communicate(timeout=60)
    assert b"Traceback" not in errors
    assert (b"a worker process was killed" in errors) == (victim == "worker")
    assert not (tmp_path / "output").exists()
