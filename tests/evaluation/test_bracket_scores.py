import json

import numpy as np
import pytest

import beamparse
from beamparse import BeamparseWarning, ConfigError, InputError
from beamparse.evaluation.comparison import paired_bootstrap
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, saved

GOLD = "(ROOT (S (VP (A 0=a) (C 3=c)) (, 1=,) (PRT (B 2=b)) (NP (NP (D 4=d)))))"
SYSTEM = "(ROOT (S (XP (A 0=a) (, 1=,) (C 3=c)) (ADVP (B 2=b)) (NP (D 4=d))))"


def counts(report):
    return tuple(report[f"{each}_brackets"] for each in ("matched", "gold", "system"))


def scores(gold=GOLD, system=SYSTEM, **options):
    return beamparse.evaluate([from_brackets(gold)], [from_brackets(system)], **options)


@pytest.mark.parametrize(
    ("preset", "expected"), [(None, (3, 5, 4)), ("collins", (4, 6, 5)), ("spmrl", (2, 5, 4))]
)
def test_presets(preset, expected):
    assert counts(scores(preset=preset)) == expected


def test_without_gaps_there_is_no_discontinuous_f1(tmp_path):
    path = tmp_path / "gold.mrg"
    path.write_text("(S (NP (NN a)) (VP (VB b)))")
    assert beamparse.evaluate(path, path)["disc_f1"] is None


def test_unlabelled_discontinuous_and_exact():
    report = scores()
    assert (report["precision"], report["recall"], report["unlabelled_precision"]) == (75, 60, 100)
    assert (report["disc_f1"], report["exact"]) == (0, 0)
    assert (scores(system=GOLD)["disc_f1"], scores(system=GOLD)["exact"]) == (100, 100)


def test_a_parameter_file(tmp_path):
    path = saved(
        tmp_path, "# mine\nDEBUG 0\nDISC_ONLY 1\nDELETE_LABEL ,\nEQ_LABEL XP VP\n", "a.prm"
    )
    assert counts(scores(preset=path)) == (1, 1, 1)
    with pytest.raises(ConfigError, match=r"b\.prm:2: not an EVALB parameter"):
        scores(preset=saved(tmp_path, "LABELED 1\nDELETE x", "b.prm"))


def test_skipped_and_mismatched_sentences_are_counted(cli, tmp_path):
    gold = saved(tmp_path, f"{GOLD}\n" * 3, "gold")
    system = saved(tmp_path, f"\n{GOLD.replace('=a', '=z')}\n{GOLD}\n", "system")
    outcome = cli("evaluate", gold, system, "--json")
    assert "2 sentences are skipped or have other words" in outcome.err
    assert (json.loads(outcome.out)["left_out"], json.loads(outcome.out)["f1"]) == (2, 100)
    assert "deleted labels: $(" in cli("evaluate", gold, gold).out
    with pytest.raises(InputError, match="3 gold sentences, but 1 parsed"):
        beamparse.evaluate(gold, saved(tmp_path, GOLD))


def test_equals_evalb(shared):
    gold, system, preset = (
        shared / "samples/evalb" / f"sample.{each}" for each in ("gld", "tst", "prm")
    )
    with pytest.warns(BeamparseWarning, match="7 sentences"):
        report = beamparse.evaluate(gold, system, preset=preset)
    assert (counts(report), round(report["exact"], 2)) == ((86, 98, 95), 52.94)


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dev15", [70.31, 70.26, 70.29, 20.61, 40.41]),
        ("dev40", [67.76, 67.21, 67.49, 35.28, 25.37]),
    ],
)
def test_equals_disco_dop(shared, name, expected, from_file):
    files = (shared / "reference" / f"{name}.{each}.export.gz" for each in ("gold", "parses"))
    report = beamparse.evaluate(
        *files, preset=shared / "samples/evalb/proper.prm" if from_file else None
    )
    assert [
        round(report[key], 2) for key in ("recall", "precision", "f1", "disc_f1", "exact")
    ] == expected


def test_the_bootstrap_pairs_sentences_and_has_the_usual_width():
    right = np.random.default_rng(1).integers(2, size=400)
    ours = np.stack([np.stack([right, np.ones(400, int)], axis=1)] * 4, axis=1)
    assert paired_bootstrap(ours, ours)["las"] == {"difference": 0, "low": 0, "high": 0}
    found = paired_bootstrap(ours, ours * [0, 1])["las"]
    assert found["difference"] == pytest.approx(100 * right.mean())
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 * 100 * right.std() / 20, rel=0.1)


def test_compare_agrees_with_evaluate(cli, model_path, tmp_path, dev):
    chart = beamparse.train(SAMPLE_TRAIN, tmp_path / "chart", backend="plcfrs")
    beam, plcfrs = json.loads(
        cli("compare", SAMPLE_DEV, model_path, tmp_path / "chart", "--json").out
    )
    assert plcfrs["las"] == beamparse.evaluate(dev, chart.parse_all(dev))["las"]
    assert plcfrs["f1"] == beamparse.evaluate(dev, chart.parse_all(dev), preset="proper")["f1"]
    assert (beam["projective"]["sentences"], beam["non_projective"]["sentences"]) == (7, 3)
    assert (beam["model"], beam["coverage"], beam["differences"]) == (str(model_path), 100, [])
    [difference] = plcfrs["differences"]
    assert difference["uas"]["difference"] == pytest.approx(plcfrs["uas"] - beam["uas"])
    table = cli("compare", SAMPLE_DEV, model_path, tmp_path / "chart", "--max-length", 7).out
    assert "4 all" in table
    assert "95 % interval" in table


def test_labels_of_another_kind_give_a_warning():
    with pytest.warns(BeamparseWarning, match="only the unlabelled F1"):
        scores("(S (A a) (B b))", "(root (A a) (obj (B b)))")
