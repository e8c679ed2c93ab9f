"""The programs of each release's manual still run, and give what that manual shows.

`manual/` has the code blocks of each page as they were released. The server's example runs in
tests/integrations/test_server.py.
"""

import io
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import beamparse
from beamparse.cli import app
from tests.release.recording import V1, V2
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, blocks, run_console, run_doctest

pytestmark = pytest.mark.usefixtures("checkout")

# These need a cluster, a GPU, a download or minutes, or never end. Only their arguments are read.
NOT_RUN = re.compile(r"--scheduler|--device|--config (accurate|neural)|^serve")


@pytest.mark.parametrize("page", ["v1/python", "v1/extending", "v2/extending"])
def test_python_programs(page):
    release, name = page.split("/")
    programs = blocks(V1.parent / release / "manual" / f"{name}.txt", "python")
    assert len(programs) >= 3
    exec("\n".join(each for each in programs if "spacy" not in each), {})


def test_the_first_spacy_program():
    exec(blocks(V1 / "manual" / "python.txt", "python")[-1], {})


@pytest.mark.parametrize("page", ["tutorial", "python", "spacy"])
def test_python_sessions(page):
    run_doctest(blocks(V2 / "manual" / f"{page}.txt", "pycon"))


def test_the_tutorials_commands():
    assert run_console(blocks(V2 / "manual" / "tutorial.txt", "console")) >= 10


def make_the_files_that_commands_name(manual):
    shutil.copy(SAMPLE_TRAIN, "train.conll09")
    Path("UD_Hungarian-Szeged").mkdir()
    for name in "train", "dev", "input", "stanza", "UD_Hungarian-Szeged/hu-ud-train":
        shutil.copy(SAMPLE_DEV, f"{name}.conllu")
    for name in "train.export", "parsed.export":
        beamparse.write(beamparse.read(SAMPLE_DEV), name)
    for name in "story", "news", "books":
        shutil.copy(V1 / "input.txt", f"{name}.txt")
    for name in "train.mrg", "dev.mrg":
        Path(name).write_text("(S (NP (PRP I)) (VP (VBD found) (NP (DT a) (NN dime))) (. .))\n")
    shutil.copy(V2 / "default.model", "accurate.model")
    Path("more.txt").write_text("Nr.\n")
    Path("grammar.txt").write_text(blocks(manual / "plcfrs.txt", "text")[0], encoding="utf-8")


@pytest.mark.parametrize("release", [V1, V2], ids=lambda release: release.name)
def test_commands(release, cli, monkeypatch):
    make_the_files_that_commands_name(release / "manual")
    pages = sorted((release / "manual").iterdir(), key=lambda page: (page.stem != "readme", page))
    lines = "".join(block for page in pages for block in blocks(page, "sh"))
    commands = re.findall(r'^(?:echo "(.*)" \| )?beamparse (.*)', lines, re.M)
    assert len(commands) > 25
    root, needs_skipped = typer.main.get_command(app), set()
    for piped, command in commands:
        name, *arguments = shlex.split(command)
        root.commands[name].make_context(name, list(arguments))
        if NOT_RUN.search(command) or needs_skipped.intersection(arguments[:1]):
            needs_skipped.update(re.findall(r"-o (\S+)", command))
            continue
        needs_skipped.difference_update(arguments)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"{piped}\n".encode())))
        outcome = cli(name, *arguments)
        assert outcome.status == 0, (command, outcome.err)
