"""Interrupts, kills, full disks and closed pipes, with real processes."""

import os
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import beamparse
from beamparse import Model
from beamparse.core import parallel
from beamparse.core.scorer import parser_of
from beamparse.pipeline.loading import restored
from tests.support import SAMPLE_DEV, from_brackets, saved, train_parser

COMMAND = sys.executable, "-m", "beamparse"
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


@pytest.mark.parametrize("arguments", [("check",), ("convert", "--to", "conll09")])
def test_a_closed_pipe_is_silent_and_a_full_one_is_named(arguments):
    def errors(stdout):
        with stdout:
            command = [*COMMAND, *arguments, SAMPLE_DEV]
            return subprocess.run(
                command, stdout=stdout, stderr=subprocess.PIPE, check=False
            ).stderr

    reading, writing = os.pipe()
    os.close(reading)
    assert errors(os.fdopen(writing, "wb")) == b""
    full = os.fdopen(os.open("/dev/full", os.O_WRONLY), "wb")
    assert errors(full) == b"error: <stdout>: No space left on device\n"


@pytest.mark.parametrize("way", ["link", "stdin", "stdout"])
def test_output_may_not_overwrite_its_input(tmp_path, way):
    source = saved(tmp_path, SAMPLE_DEV.read_text())
    (tmp_path / "link").hardlink_to(source)
    with source.open("r+") as file:
        arguments, streams = {
            "link": ([source, "-o", tmp_path / "link"], {}),
            "stdin": (["-", "-o", source], {"stdin": file}),
            "stdout": ([source], {"stdout": file}),
        }[way]
        command = [*COMMAND, "convert", "--to", "conll09", *arguments]
        result = subprocess.run(command, stderr=subprocess.PIPE, check=False, **streams)
    assert b"would overwrite" in result.stderr
    assert source.read_text() == SAMPLE_DEV.read_text()


@pytest.fixture
def workplace(checkout, model_path):
    """A folder with an input of every kind."""
    for folder in "gold", "tb", "letters", "encoder":
        Path(folder).mkdir()
    for name in "gold/dev.conllu", "tb/x-ud-train.conllu", "own.conllu", "m.checkpoint":
        shutil.copy(SAMPLE_DEV, name)
    Path("gold/linked.conllu").symlink_to("../own.conllu")
    shutil.copy(model_path, "sample.model")
    for name, text in {
        "letters/a.txt": "We left.",
        "list.txt": "Hptm.",
        "config.toml": "epochs = 1",
        "rules.toml": 'NP = ["right NN"]',
        "derived.toml": 'base = "configs/templates/lean.toml"',
        "encoder/config.json": "{}",
    }.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    "command",
    [
        "parse sample.model gold -o gold/dev.conllu",
        "parse sample.model gold -o gold/new.conllu",
        "parse sample.model gold -o own.conllu",
        "parse sample.model own.conllu -o new.conllu --scores new.conllu",
        "parse sample.model own.conllu --rescore sample.model --dev gold -o gold/dev.conllu",
        "parse sample.model letters -o letters/parsed.json",
        "parse sample.model letters --scores letters/scores",
        "parse sample.model own.conllu --set abbreviations=list.txt -o list.txt",
        "convert gold --to tiger -o gold/1.xml",
        "convert own.conllu --head-rules rules.toml --to export -o rules.toml",
        "show letters -o letters/trees.html",
        "compare letters sample.model --html letters/a.txt",
        "info sample.model --grammar sample.model",
        "train tb -o tb/x-ud-train.conllu",
        "train own.conllu --dev gold -o gold/dev.conllu",
        "train own.conllu --unlabelled letters -o letters/m.model",
        "train own.conllu --config config.toml -o config.toml",
        "train own.conllu --set abbreviations=list.txt -o list.txt",
        "train own.conllu --set head_rules=rules.toml -o rules.toml",
        "train own.conllu --set templates=derived.toml -o configs/templates/lean.toml",
        "train own.conllu --set encoder=encoder -o encoder/config.json",
        "train m.checkpoint -o m",
    ],
)
def test_no_file_that_this_run_or_the_next_would_read_is_written(cli, workplace, command):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before, outcome = files(), cli(*command.split())
    assert outcome.status == 1
    assert re.search("would overwrite|a folder that the command reads", outcome.err)
    assert files() == before


@pytest.mark.parametrize(
    "command", ["stream sample.model {}", "evaluate gold {}", "check {}", "compare {} sample.model"]
)
def test_a_command_that_only_prints_does_not_append_to_its_input(workplace, command):
    arguments = [sys.executable, "-m", "beamparse", *command.format("m.checkpoint").split()]
    with Path("m.checkpoint").open("ab") as output:
        result = subprocess.run(arguments, stdout=output, stderr=subprocess.PIPE)
    assert (result.returncode, b"would overwrite" in result.stderr) == (1, True)
    assert Path("m.checkpoint").read_text() == SAMPLE_DEV.read_text()


def test_an_output_may_lie_in_an_input_folder_where_no_run_would_read_it(cli, workplace):
    for _ in range(2):
        assert cli("train", "tb", "-o", "tb/my.model", "--epochs", 1).status == 0
        assert cli("parse", "tb/my.model", "letters", "-o", "letters/.parsed.conllu").status == 0


def test_a_redirected_stream_is_appended_to_also_by_name(tmp_path):
    log = saved(tmp_path, "earlier\n")
    with log.open("a") as stdout:
        command = [*COMMAND, "convert", SAMPLE_DEV, "--to", "lines", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stdout, check=True)
    first, *others = log.read_text().splitlines()
    assert (first, len(others)) == ("earlier", 10)


def test_a_fault_beside_the_output_leaves_it_unwritten(cli, model_path, tmp_path):
    for fault in ["--scores", "/dev/full"], [tmp_path / "absent"]:
        assert cli("parse", model_path, SAMPLE_DEV, *fault, "-o", tmp_path / "output").status == 1
        assert not list(tmp_path.iterdir())


def test_forked_workers_write_what_one_process_does(tmp_path):
    text = saved(tmp_path, "".join(f"Dr. Lee had {n} cats. We didn't.\n\n" for n in range(600)))
    one, two = (
        subprocess.check_output([*COMMAND, "parse", "en", text, "--offsets", "--threads", count])
        for count in "12"
    )
    assert one == two
    assert b"# sent_id = 1200\n" in two


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")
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


def test_only_a_near_miss_is_suggested(cli):
    assert "did you mean 'json'" in cli("parse", "en", "--to", "jsn").err
    assert "there are bracket, conll09, " in cli("parse", "en", "--to", "pdf").err
    assert "there are batch, beam, " in cli("parse", "en", "--set", "colour=red").err


def test_a_whole_number_of_numpys_counts_and_a_score_must_be_a_number(english):
    class Forgetful(beamparse.Scorer):
        def score(self, sentence, tree):
            pass

    assert len(english.nbest("The dog barked at the postman.", np.int64(3))) == 3
    with pytest.raises(beamparse.ConfigError, match=r"Forgetful\.score must return a number"):
        beamparse.rescore(english, [Forgetful()]).parse("Dogs bark.")
