import gc
import itertools
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import beamparse
from beamparse.cli import main
from tests.support import PROJECT, SAMPLE_DEV, SAMPLE_TRAIN, Outcome

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Whole treebanks are millions of objects, which the collector would otherwise walk again and again.
gc.set_threshold(200_000)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="whole treebanks, and longer searches")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("thorough"):
        pytest.skip("it takes over ten seconds; run it with --thorough")


@pytest.fixture(scope="session")
def thorough(pytestconfig):
    return pytestconfig.getoption("thorough")


@pytest.fixture(scope="session")
def real_trees(shared, thorough):
    """Reads a treebank: its first sentences, or with --thorough all of them."""

    def read(name, count=1000):
        sentences = beamparse.read(shared / "data" / f"{name}.gz")
        return list(itertools.islice(sentences, None if thorough else count))

    return read


@pytest.fixture(scope="session")
def shared():
    """The folder of real treebanks and samples, which cannot be part of the repository."""
    folder = os.environ.get("BEAMPARSE_SHARED")
    if not folder or not Path(folder, "data").is_dir():
        pytest.skip("set BEAMPARSE_SHARED to the folder with data/ and samples/ to run this")
    return Path(folder)


@pytest.fixture(scope="session")
def model_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sample.model"
    beamparse.train(SAMPLE_TRAIN, path, epochs=6)
    return path


@pytest.fixture(scope="session")
def english():
    return beamparse.load("en")


@pytest.fixture(scope="session")
def accurate():
    return beamparse.load("en-accurate")


@pytest.fixture(params=["english", "accurate"])
def shipped(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def dev():
    return list(beamparse.read(SAMPLE_DEV))


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in "data", "configs":
        shutil.copytree(PROJECT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
