"""The manual's examples run, and its commands and links are real."""

import re
import warnings
from pathlib import Path

import pytest
import typer

from beamparse.cli import app
from tests.support import PROJECT, blocks, run_console, run_doctest

PACKAGE = PROJECT / "beamparse"


def test_the_examples_of_extending_run(checkout):
    examples = blocks("extending.md", "python")
    assert len(examples) >= 3
    exec("\n".join(examples), {})


@pytest.mark.parametrize("page", ["tutorial.md", "python.md", "spacy.md", "learning.md"])
def test_python_prints_what_the_manual_shows(checkout, page):
    run_doctest(blocks(page, "pycon"))


def test_reviews_become_a_table_of_who_does_what(checkout):
    run_console(blocks("documents.md", "console"))
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        run_doctest(blocks("documents.md", "pycon"))


def test_the_least_sure_sentences_are_chosen_as_the_manual_says(checkout, cli):
    cli("parse", "en", "data/sample-dev.conllu", "--confidence", "-o", "draft.conllu")
    exec(*blocks("treebank.md", "python"), {})
    means = re.findall("confidence = (.*)", Path("next.conllu").read_text())
    assert len(means) > 5
    assert means == sorted(means)


def test_the_penn_tree_of_the_manual(checkout):
    assert run_console(blocks("penn.md", "console")) == 1


def test_the_tutorials_commands_print_what_it_shows(checkout):
    assert run_console(blocks("tutorial.md", "console")) >= 10


PAGES = [
    PROJECT / "README.md",
    *PROJECT.glob("[bd]*/*.md"),
    *PACKAGE.rglob("*.md"),
    *PROJECT.glob("models/*/*.md"),
]


def test_every_documented_command_has_its_options():
    commands = typer.main.get_command(app).commands
    lines = [line for page in PAGES for line in page.read_text().splitlines()]
    found = [
        match
        for line in lines
        for match in re.findall(r"(?:^|\| |\$ )beamparse (\w+)([^|]*)", line)
    ]
    assert {name for name, _ in found} == set(commands)
    for name, arguments in found:
        options = {option for each in commands[name].params for option in each.opts}
        assert set(re.findall(r" (--?[a-z-]+)", arguments)) <= options, (name, arguments)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            titles = re.findall("^#+ (.*)", path.read_text().lower(), re.M) if anchor else [""]
            assert anchor in (re.sub(r"[^\w -]", "", it).replace(" ", "-") for it in titles), page


def test_the_manual_goes_from_stimuli_to_a_plot(checkout):
    assert run_console(blocks("measures.md", "console")) == 5
    exec(*blocks("measures.md", "python"), {})
    assert Path("surprisal.png").read_bytes().startswith(b"\x89PNG")


def test_the_readmes_first_commands_print_what_it_shows(checkout):
    assert run_console(blocks(PROJECT / "README.md", "console")) == 4
