import json
import shutil

import pytest

import beamparse
from beamparse import BeamparseWarning, ModelError
from beamparse.cli import main
from beamparse.pipeline.catalogue import installed_models


@pytest.fixture
def installed(tmp_path, monkeypatch, model_path):
    """A distribution with a sound model, two that lack a licence or a file, and one named `en`."""
    shutil.copy(model_path, tmp_path / "toy.model")
    facts = {"path": str(tmp_path / "toy.model"), "languages": ["xx", "yy"], "version": "2.1"}
    module = f"toy_{tmp_path.name}"
    (tmp_path / f"{module}.py").write_text(
        f"BARE = {facts}\nTOY = BARE | dict(licence='MIT', url='')\n"
        "GONE = TOY | dict(path='gone.model')"
    )
    folder = tmp_path / "toy-1.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: toy\nVersion: 1\n")
    entries = f"toy-2 = {module}:TOY\nbare = {module}:BARE\nen = {module}:TOY\n"
    entries += f"gone = {module}:GONE\n"
    (folder / "entry_points.txt").write_text(f"[beamparse.models]\n{entries}")
    monkeypatch.syspath_prepend(tmp_path)


def test_an_installed_model_opens_by_its_name(installed, model_path):
    facts = beamparse.load("toy-2").info()
    assert facts.pop("installed")["licence"] == "MIT"
    assert facts == beamparse.load(model_path).info()
    with pytest.raises(ModelError, match=r"installed model bare is broken.*licence"):
        beamparse.load("bare")
    with pytest.raises(ModelError, match=r"gone\.model is missing"):
        beamparse.load("gone")


def test_a_broken_model_hides_no_other_and_none_takes_a_shipped_name(installed):
    with pytest.warns(BeamparseWarning, match="(bare|gone) is broken"):
        found = installed_models()
    assert list(found) == ["en", "en-accurate", "en-penn", "en-pitag", "multi", "toy-2"]
    assert found["en"].languages == ("en",)
    assert all(model.path.is_file() for model in found.values())


def test_models_lists_name_languages_licence_and_version(installed, capsys):
    with pytest.raises(SystemExit):
        main(["models", "--json"])
    toy = {"name": "toy-2", "languages": ["xx", "yy"], "licence": "MIT", "version": "2.1"}
    assert json.loads(capsys.readouterr().out)[-1] == toy
    with pytest.raises(SystemExit):
        main(["models"])
    assert capsys.readouterr().out.splitlines()[-1].split() == ["toy-2", "xx", "yy", "MIT", "2.1"]
