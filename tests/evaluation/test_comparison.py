"""`compare` on parsed files as well as models."""

import json
import re
from dataclasses import replace

import pytest

import beamparse
from beamparse import BeamparseWarning
from tests.support import SAMPLE_DEV, saved


def test_a_file_scores_as_the_model_that_wrote_it(cli, model_path, tmp_path):
    cli("parse", model_path, SAMPLE_DEV, "-o", tmp_path / "parsed")
    for limit in [], ["--max-length", 9]:
        model, file = json.loads(
            cli("compare", SAMPLE_DEV, model_path, tmp_path / "parsed", "--json", *limit).out
        )
        assert all(
            file[key] == model[key] for key in ("uas", "las", "f1", "sentences", "by_gap_degree")
        )
        assert (file["tokens"], file["tags"], file["words_per_second"]) == ("gold", "gold", None)
        assert file["differences"][0]["las"]["significant"] is False


def test_fallback_trees_count_against_coverage_also_in_a_file_or_a_list(dev, tmp_path):
    model = beamparse.train(dev[:3], config="plcfrs-paper")
    parses = list(model.parse_all(dev))
    beamparse.write(parses, tmp_path / "parsed.conllu")
    reports = beamparse.compare(dev, [model, parses, tmp_path / "parsed.conllu"])
    [coverage] = {report["coverage"] for report in reports}
    assert 0 < coverage < 100


def test_other_tokens_are_aligned_and_scored_as_evaluate_does(cli, english, dev, tmp_path):
    text = " ".join(beamparse.Parse(each, 0).text for each in dev).replace("story", "sto ry")
    parsed, page = tmp_path / "parsed", tmp_path / "page.html"
    beamparse.write(english.parse_text(text), parsed)
    _, report = json.loads(
        cli("compare", SAMPLE_DEV, SAMPLE_DEV, parsed, "--json", "--html", page).out
    )
    assert report["las"] == pytest.approx(beamparse.evaluate(SAMPLE_DEV, parsed)["las"])
    assert re.search(r"parsed +10 all .* predicted", cli("compare", SAMPLE_DEV, parsed).out)
    assert report["intervals"]["las"]["low"] < report["las"] < report["intervals"]["las"]["high"]
    assert (report["tokens"], report["f1"], report["differences"][0]["f1"]) == (
        "predicted",
        None,
        None,
    )
    for title in (
        "LAS by relation",
        "arc length",
        "crossing arcs",
        "gap degree",
        "differ most",
        "<svg",
    ):
        assert title in page.read_text()


def test_predicted_tags_and_significant_differences_are_marked(cli, dev, tmp_path):
    def spoiled(sentence):
        words = [word._replace(upos="X") for word in sentence.words]
        labels = ["dep", "dep", *sentence.dependencies.labels[2:]]
        return replace(
            sentence, words=words, dependencies=replace(sentence.dependencies, labels=labels)
        )

    beamparse.write(map(spoiled, dev), tmp_path / "parsed")
    lines = cli("compare", SAMPLE_DEV, SAMPLE_DEV, tmp_path / "parsed").out.splitlines()
    assert [line.split()[-3:-1] for line in lines[3:5]] == [["gold", "gold"], ["gold", "predicted"]]
    assert lines[-2].count("*") == 2  # LAS and F1 differ, and UAS does not.


@pytest.mark.parametrize(("preset", "f1"), [("collins", 100 * 4 / 6), ("spmrl", 50)])
def test_evalb_counts_an_unlabelled_outer_bracket_and_its_spmrl_version_does_not(
    tmp_path, preset, f1
):
    gold = saved(tmp_path, "( (S (A a) (VP (B b) (C c))))", "gold")
    system = saved(tmp_path, "( (S (NP (A a) (B b)) (C c)))", "system")
    assert beamparse.evaluate(gold, system, preset=preset)["f1"] == pytest.approx(f1)


def test_labels_of_any_case_are_cut_at_their_function(tmp_path):
    gold = saved(tmp_path, "(TOP (Srel-mod (A a) (grup.nom=2 (B b) (C c))))", "gold")
    system = saved(tmp_path, "(TOP (Srel (A a) (grup.nom (B b) (C c))))", "system")
    assert beamparse.evaluate(gold, system, preset="spmrl")["f1"] == 100


def test_the_first_sentence_that_does_not_match_is_named(tmp_path):
    gold = saved(tmp_path, "(S (A a) (B b))\n(S (A a) (B c))\n(S (A e) (B f))", "gold")
    system = saved(tmp_path, "(S (A a) (B b))\n(S (A a) (B d))\n(S (A g) (B f))", "system")
    with pytest.warns(
        BeamparseWarning, match="2 sentences.*gold:2: .*word 2 is 'c', but the system has 'd'"
    ):
        beamparse.evaluate(gold, system)
