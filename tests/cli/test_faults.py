"""Closed pipes, outputs that would overwrite an input, and other slips."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import beamparse
from tests.support import (
    COMMAND,
    SAMPLE_DEV,
    linux_only,
    posix_only,
    saved,
)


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
    if sys.platform == "linux":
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
    arguments = [*COMMAND, *command.format("m.checkpoint").split()]
    with Path("m.checkpoint").open("ab") as output:
        result = subprocess.run(arguments, stdout=output, stderr=subprocess.PIPE)
    assert (result.returncode, b"would overwrite" in result.stderr) == (1, True)
    assert Path("m.checkpoint").read_text() == SAMPLE_DEV.read_text()


def test_an_output_may_lie_in_an_input_folder_where_no_run_would_read_it(cli, workplace):
    for _ in range(2):
        assert cli("train", "tb", "-o", "tb/my.model", "--epochs", 1).status == 0
        assert cli("parse", "tb/my.model", "letters", "-o", "letters/.parsed.conllu").status == 0


@posix_only
def test_a_redirected_stream_is_appended_to_also_by_name(tmp_path):
    log = saved(tmp_path, "earlier\n")
    with log.open("a") as stdout:
        command = [*COMMAND, "convert", SAMPLE_DEV, "--to", "lines", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stdout, check=True)
    first, *others = log.read_text().splitlines()
    assert (first, len(others)) == ("earlier", 10)


@linux_only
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
