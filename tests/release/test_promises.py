"""Programs written against a release keep working, and its models parse as they did.

The files in `v1/` were written by commit e09d3c9, and must never be written again.
"""

import importlib.metadata
import importlib.resources
import json

import pytest

import beamparse
from tests.release import recording
from tests.release.recording import RELEASE, TABLE

RECORDED = json.loads((RELEASE / "recorded.json").read_text())
MODELS = [
    pytest.param(name, marks=[pytest.mark.xdist_group("torch")] * ("neural" in name))
    for name in RECORDED["analyses"]
]


def assert_same_analyses(found, expected):
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == theirs | {"score": pytest.approx(theirs["score"], abs=1e-3)}


@pytest.mark.parametrize("name", MODELS)
def test_a_released_model_parses_as_it_did_also_when_saved_again(name, tmp_path):
    path = RELEASE / f"{name}.model"
    assert_same_analyses(recording.analyses(path), RECORDED["analyses"][name])
    beamparse.load(path).save(tmp_path / "again")
    assert_same_analyses(recording.analyses(tmp_path / "again"), RECORDED["analyses"][name])


def test_released_names_keep_their_parameters_and_new_parameters_are_optional():
    surface = recording.python_surface()
    assert surface.keys() >= RECORDED["python"].keys()
    for name, released in RECORDED["python"].items():
        by_place = [each for each in released if "POSITIONAL" in each]
        assert surface[name][: len(by_place)] == by_place, name
        assert set(surface[name]) >= set(released), name
        assert not any(each.endswith("required") for each in {*surface[name]} - {*released}), name


def test_released_flags_keep_their_defaults():
    assert set(RECORDED["flags"]) - set(recording.flags()) == set()


def test_released_json_keys_are_still_printed(cli):
    printed = recording.json_keys(lambda *arguments: cli(*arguments).out)
    assert set(RECORDED["json"]) - set(printed) == set()


@pytest.mark.parametrize("preset", sorted(path.name for path in RELEASE.glob("*.toml")))
@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
def test_a_copy_of_a_released_preset_still_trains(preset):
    assert importlib.resources.files("beamparse.configs").joinpath(preset).is_file()
    model = beamparse.train(TABLE, config=RELEASE / preset, epochs=1, encoder="none")
    assert len(model.parse(["Anna", "smiled"]).dependencies) == 2


def test_released_entry_points():
    points = importlib.metadata.distribution("beamparse").entry_points
    assert {(each.group, each.name) for each in points if callable(each.load())} >= {
        ("console_scripts", "beamparse"),
        ("spacy_factories", "beamparse"),
    }
