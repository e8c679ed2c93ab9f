"""Programs written against a release keep working, and its models parse as they did.

The files in `v1/` were written by commit e09d3c9, and those in `v2/` by commit ceb2a20. They must
never be written again.
"""

import importlib.metadata
import importlib.resources
import json

import pytest

import beamparse
from tests.release import recording
from tests.release.recording import TABLE, V1, V2

RECORDED = {it: json.loads((it / "recorded.json").read_text(encoding="utf-8")) for it in (V1, V2)}
TORCH = pytest.mark.xdist_group("torch")
MODELS = [
    pytest.param(
        release, name, id=f"{release.name}-{name}", marks=TORCH if "neural" in name else ()
    )
    for release, recorded in RECORDED.items()
    for name in recorded["analyses"]
]
PRESETS = [path for release in RECORDED for path in sorted(release.glob("*.toml"))]

each_release = pytest.mark.parametrize("release", RECORDED, ids=lambda release: release.name)


@pytest.mark.parametrize(("release", "name"), MODELS)
def test_a_released_model_parses_as_it_did_also_when_saved_again(release, name, tmp_path):
    path, expected = release / f"{name}.model", RECORDED[release]["analyses"][name]
    # Where an 8-bit value is rounded depends on the last digits of the processor's floats.
    tolerance = 0.05 if release != V1 and "neural" in name else 1e-3
    expected = [it | {"score": pytest.approx(it["score"], abs=tolerance)} for it in expected]
    beamparse.load(path).save(tmp_path / "again")
    for model in path, tmp_path / "again":
        assert recording.analyses(model, release / "input.txt") == expected


@each_release
def test_released_names_keep_their_parameters_and_new_parameters_are_optional(release):
    surface = recording.python_surface(release)
    assert surface.keys() >= RECORDED[release]["python"].keys()
    for name, released in RECORDED[release]["python"].items():
        by_place = [each for each in released if "POSITIONAL" in each]
        assert surface[name][: len(by_place)] == by_place, name
        assert set(surface[name]) >= set(released), name
        assert not any(each.endswith("required") for each in {*surface[name]} - {*released}), name


@each_release
def test_released_flags_keep_their_defaults(release):
    assert set(RECORDED[release]["flags"]) - set(recording.flags()) == set()


@each_release
@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
def test_released_json_keys_are_still_printed(release, cli):
    printed = recording.json_keys(release, lambda *arguments: cli(*arguments).out)
    assert set(RECORDED[release]["json"]) - set(printed) == set()


def test_released_formats_are_written_as_they_were(cli):
    printed = recording.printed_bytes(V2, lambda *arguments: cli(*arguments).out)
    assert printed == RECORDED[V2]["printed"]


def test_released_routes_still_answer_with_their_keys():
    assert set(RECORDED[V2]["routes"]) - set(recording.routes(V2)) == set()


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
def test_a_copy_of_a_released_preset_still_trains(preset):
    assert importlib.resources.files("beamparse.configs").joinpath(preset.name).is_file()
    model = beamparse.train(TABLE, config=preset, epochs=1, encoder="none")
    assert len(model.parse(["Anna", "smiled"]).dependencies) == 2


def test_released_entry_points():
    points = importlib.metadata.distribution("beamparse").entry_points
    assert {(each.group, each.name) for each in points if callable(each.load())} >= {
        ("console_scripts", "beamparse"),
        ("spacy_factories", "beamparse"),
    }
