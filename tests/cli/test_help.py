import re

import pytest
import typer

from beamparse.cli import app
from beamparse.cli.help import COMMAND_GROUPS, OPTION_GROUPS

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_option_and_shows_no_python_type(cli, name):
    outcome = cli(name, "--help")
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", outcome.out, re.M)
    options = [max(it.opts, key=len) for it in COMMANDS[name].params if it.opts[0][0] == "-"]
    assert sorted(listed) == sorted([*options, "--help"])
    assert not re.search(r"<\w|None", outcome.out)
    assert outcome.status == 0


def test_a_long_list_of_options_is_grouped(cli):
    titles = re.findall(r"^(\w[\w ]*):$", cli("parse", "--help").out, re.M)
    assert titles[:5] == ["Arguments", "Input", "Model", "Reranking", "Output"]
    assert re.findall(r"^(\w[\w ]*):$", cli("models", "--help").out, re.M) == ["Options"]


def test_the_groups_name_every_command_and_only_real_options():
    assert sorted(" ".join(COMMAND_GROUPS.values()).split()) == sorted(COMMANDS)
    options = {name for command in COMMANDS.values() for it in command.params for name in it.opts}
    assert {*" ".join(OPTION_GROUPS.values()).split()} <= options
