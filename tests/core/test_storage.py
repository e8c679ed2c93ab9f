import itertools

import pytest

import beamparse
from beamparse import ModelError
from beamparse.core import migration, storage
from beamparse.linear import encoding
from beamparse.pipeline.backends import BACKENDS
from tests.support import PROJECT, SAMPLE_DEV, saved

FIXTURES = PROJECT / "tests" / "fixtures"
VERSIONS = range(1, storage.FORMAT_VERSION + 1)


# The encoders of version 1 are in tests/release.
@pytest.mark.parametrize(
    ("backend", "version"),
    [
        *itertools.product([*BACKENDS, "constituents"], VERSIONS),
        *itertools.product(["encoder"], VERSIONS[1:]),
        *itertools.product(["treebanks", "phrases", "languages"], VERSIONS[2:]),
    ],
)
@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
def test_a_model_of_every_format_version_parses_as_it_did(backend, version):
    chosen = {"treebank": "other"} if backend == "treebanks" else {}
    model = beamparse.load(FIXTURES / f"{backend}-v{version}.model", **chosen)
    parses = model.parse_all(beamparse.read(SAMPLE_DEV))
    expected = (FIXTURES / f"{backend}-v{version}.scores").read_text().split()
    # The last digits of a network's scores depend on the processor.
    expected = pytest.approx(
        list(map(float, expected)), abs=0.01 if backend in ("encoder", "phrases") else 1e-4
    )
    assert [parse.score for parse in parses] == expected


def test_a_migration_reaches_every_treebank_of_a_model(monkeypatch, tmp_path):
    def step(manifest):
        manifest["pipeline"]["config"]["folds"] += 3
        manifest["pipeline"]["training"]["added"] = True

    folds = beamparse.load(FIXTURES / "treebanks-v3.model").info()["pipeline"]["config"]["folds"]
    monkeypatch.setitem(migration._MIGRATIONS, storage.FORMAT_VERSION, step)
    for module in migration, storage:
        monkeypatch.setattr(module, "FORMAT_VERSION", len(migration._MIGRATIONS) + 1)
    for name in "treebanks", "languages":
        beamparse.load(FIXTURES / f"{name}-v3.model").save(tmp_path / name)
        for path in FIXTURES / f"{name}-v3.model", tmp_path / name:
            for treebank in beamparse.load(path).info()["treebanks"]:
                facts = beamparse.load(path, treebank=treebank).info()["pipeline"]
                assert (facts["config"]["folds"], facts["training"]["added"]) == (folds + 3, True)


def test_any_altered_byte_or_cut_is_noticed(model_path, tmp_path):
    whole = model_path.read_bytes()
    for position in (*range(0, 60, 3), *range(60, len(whole), len(whole) // 40), len(whole) - 1):
        altered = whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :]
        for content in altered, whole[:position]:
            with pytest.raises(ModelError, match="input: "):
                beamparse.load(saved(tmp_path, content))


def test_a_newer_format_asks_for_an_upgrade(model_path, tmp_path, monkeypatch):
    model = beamparse.load(model_path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        model.save(tmp_path / "newer")
    with pytest.raises(ModelError, match=r"format version 99.*upgrade"):
        beamparse.load(tmp_path / "newer")


def test_an_old_model_keeps_its_hashing_when_new_models_get_another(dev, tmp_path, monkeypatch):
    def parses(model):
        return list(model.parse_all([word.form for word in each.words] for each in dev))

    old = beamparse.train(SAMPLE_DEV, tmp_path / "old", epochs=2)
    with monkeypatch.context() as patch:
        another = encoding.Hashing(2, 99, lambda name: encoding.HASHINGS[1].of_name(name[::-1]))
        patch.setitem(encoding.HASHINGS, 2, another)
        patch.setattr(encoding, "HASH_VERSION", 2)
        beamparse.load(tmp_path / "old").save(tmp_path / "again")
        assert (tmp_path / "again").read_bytes() == (tmp_path / "old").read_bytes()
        assert parses(beamparse.load(tmp_path / "old")) == parses(old)
        new = beamparse.train(SAMPLE_DEV, tmp_path / "new", epochs=2)
        assert new.info()["hash_version"] == 2
        assert parses(beamparse.load(tmp_path / "new")) == parses(new) != parses(old)
    with pytest.raises(ModelError, match="hash version 2; upgrade"):
        beamparse.load(tmp_path / "new")


def test_other_files_are_not_taken_for_models(tmp_path):
    with pytest.raises(ModelError, match="not a beamparse model"):
        beamparse.load(SAMPLE_DEV)
    with pytest.raises(ModelError, match="No such file"):
        beamparse.load(tmp_path / "absent")


def test_a_failed_save_leaves_the_earlier_model(model_path, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    earlier = saved(tmp_path, b"earlier", "model")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(beamparse.BeamparseError, match="model: No space left"):
        beamparse.load(model_path).save(earlier)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]
