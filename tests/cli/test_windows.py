"""What Windows does differently, as far as another system can stand in for it."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest

from beamparse.cli import console, main
from tests.support import SAMPLE_DEV, run_python


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


def test_results_are_utf8_whatever_the_code_page(tmp_path, model_path):
    (tmp_path / "words.txt").write_text("Łódź 東京\n", encoding="utf-8")
    command = "-m", "beamparse", "explain", model_path, tmp_path / "words.txt", "--from", "tokens"
    result = run_python(*command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert result.stdout.startswith("Łódź 東京\n".encode())


def test_messages_are_utf8_and_lines_end_in_lf(windows, monkeypatch):
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n"))
    console.use_utf8()
    for stream in sys.stdout, sys.stderr:
        print("東", file=stream, flush=True)
        assert stream.buffer.getvalue() == "東\n".encode()


def test_wildcards_are_expanded_only_where_the_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "b.txt", "a.txt", "[1] a.md":
        Path(name).touch()
    given = ["parse", "*.txt", "[1] ?.md", "*.none", "--allow-origin", "*"]
    monkeypatch.setattr(sys, "platform", "linux")
    assert console.with_wildcards_expanded(given) == given
    monkeypatch.setattr(sys, "platform", "win32")
    assert console.with_wildcards_expanded(given) == [
        *("parse", "a.txt", "b.txt", "[1] a.md"),
        *given[3:],
    ]


class ClosedPipe(io.FileIO):
    def write(self, data):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize("command", [["convert", "--to", "conllx"], ["check"]])
def test_a_closed_pipe_ends_a_command_quietly(windows, tmp_path, capsys, command):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stopped:  # noqa: PT012
        patch.setattr(sys, "stdout", io.TextIOWrapper(ClosedPipe(tmp_path / "pipe", "w")))
        main([*command, str(SAMPLE_DEV)])
    assert (stopped.value.code, capsys.readouterr().err) == (1, "")
