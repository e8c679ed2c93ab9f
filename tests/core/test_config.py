import pytest

import beamparse
from beamparse import ConfigError
from beamparse.core.config import parse_setting
from beamparse.pipeline.backends import configure
from tests.support import saved


def test_the_paper_preset_is_the_papers():
    config = configure(None, "paper", {}).config
    assert (config.beam, config.epochs) == (80, 25)
    assert set(config.factors) == {"2a", "2b", "3a", "3b", "3c", "+"}


def test_a_file_changes_the_default_and_settings_change_the_file(tmp_path):
    path = saved(tmp_path, "\ufeffbeam = 3\r\nepochs = 2\r\n", "mine.toml")
    config = configure(None, path, {"epochs": 7}).config
    assert config == configure(None, None, {"beam": 3, "epochs": 7}).config


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("factors=2a,+", ("2a", "+")),
        ('factors=["3c"]', ("3c",)),
        ("factors=none", ()),
        ("label_filter = false", False),
        ("update=early", "early"),
        ("margin=inf", float("inf")),
    ],
)
def test_settings_as_typed(setting, expected):
    key, value = parse_setting(setting)
    assert getattr(configure(None, None, {key: value})[1], key) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epohcs = 3", "unknown key 'epohcs'; did you mean 'epochs'"),
        ("beam = 0", "beam = 0: .*greater than or equal to 1"),
        ('factors = ["4x"]', "factors = '4x': .*'2a'"),
        ("beam = ", r"not valid TOML.*"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    with pytest.raises(ConfigError, match=f"mine.toml: {message}"):
        configure(None, saved(tmp_path, text, "mine.toml"), {})


def test_a_mistyped_preset_gets_the_nearest():
    with pytest.raises(ConfigError, match="did you mean 'paper'"):
        configure(None, "papre", {})


def test_only_search_settings_change_after_training(model_path):
    assert beamparse.load(model_path, beam=3).info()["config"]["beam"] == 3
    with pytest.raises(ConfigError, match="'factors' is fixed by training"):
        beamparse.load(model_path, factors="2b")


def test_a_wider_beam_for_parsing_lifts_the_margin_unless_that_is_set_too(model_path):
    def margin(**settings):
        return beamparse.load(model_path, **settings).info()["config"]["margin"]

    assert margin() == margin(beam=2) < 10
    assert (margin(beam=100), margin(beam=100, margin=3)) == ("inf", 3)
