"""Confidences without dev data, the review of a treebank, and cross-validation."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, learning_curve

import beamparse
from beamparse import BeamparseWarning, DependencyTree, Estimator
from beamparse.pipeline.crossvalidation import folds_of
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, confidences_and_truth, saved, tabbed


@pytest.mark.slow
def test_a_hundred_sentences_give_confidences_that_tell_right_from_wrong(cli, real_trees, tmp_path):
    train, gold = (
        real_trees("hu_szeged-train.conllu")[:100],
        real_trees("hu_szeged-dev.conllu")[:120],
    )
    beamparse.write(gold, tmp_path / "gold.conllu")
    areas = []
    for seed in 1, 2, 3:  # On so little data, seeds differ by 0.04.
        beamparse.train(train, tmp_path / "model", seed=seed)
        outcome = cli("parse", tmp_path / "model", tmp_path / "gold.conllu", "--confidence")
        confidences, right = confidences_and_truth(gold, saved(tmp_path, outcome.out))
        areas.append(roc_auc_score(right, confidences))
        assert np.mean(confidences) == pytest.approx(np.mean(right), abs=0.08)
        assert not outcome.err
    assert np.mean(areas) > 0.72


@pytest.mark.parametrize("name", ["en", "en-accurate"])
def test_a_sentence_has_the_mean_confidence_of_its_words_once(cli, tmp_path, name):
    first = cli("parse", name, SAMPLE_DEV, "--confidence").out
    assert cli("parse", name, saved(tmp_path, first), "--confidence").out == first
    for sentence in first.strip().split("\n\n"):
        [mean] = re.findall("^# confidence = (.*)", sentence, re.M)
        words = list(map(float, re.findall(r"Confidence=([\d.]+)", sentence)))
        assert float(mean) == pytest.approx(np.mean(words), abs=0.002)


@pytest.fixture
def with_slips(dev, tmp_path):
    """Each sentence six times, of which one has a wrong label and one a wrong head."""
    sentences, tree = dev * 6, dev[0].dependencies
    assert (tree.labels[0], tree.heads[0]) == ("det", 2)
    sentences[10] = replace(
        dev[0], dependencies=DependencyTree(tree.heads, ("obj", *tree.labels[1:]))
    )
    sentences[20] = replace(dev[0], dependencies=DependencyTree((3, *tree.heads[1:]), tree.labels))
    beamparse.write(sentences, tmp_path / "slips.conllu")
    return tmp_path / "slips.conllu"


def test_review_puts_planted_slips_first_and_changes_nothing(cli, with_slips):
    before, printed = with_slips.read_bytes(), cli("review", with_slips, "--json", "--top", 2).out
    slips = list(map(json.loads, printed.splitlines()))
    found = {tuple(it[key] for key in ("sentence", "word", "head", "deprel")) for it in slips}
    assert found == {(11, 1, 2, "det"), (21, 1, 2, "det")}
    assert slips[0]["score"] >= slips[1]["score"] > 0
    assert before.decode().splitlines()[slips[0]["line"] - 1].startswith("1\t")
    assert cli("review", with_slips, "--json", "--top", 2, "--threads", 2).out == printed
    assert with_slips.read_bytes() == before


def test_review_shows_both_analyses(cli, with_slips):
    printed = cli("review", with_slips, "--top", 2).out
    assert "annotated: obj of 2" in printed
    assert printed.count("(proposed: det of 2)") == 2


def test_review_of_too_few_trees(cli, dev, tmp_path):
    beamparse.write(dev[:3], tmp_path / "few.conllu")
    outcome = cli("review", tmp_path / "few.conllu")
    assert (outcome.status, "few.conllu: a review needs at least" in outcome.err) == (1, True)


@pytest.mark.parametrize("backend", ["beam", "plcfrs", "pitag", "ltg"])
def test_crossvalidation_scores_the_parses_that_it_writes(cli, tmp_path, backend):
    options = "--folds", 3, "--backend", backend, "--set", "pipeline=parser", "--json"
    report = json.loads(
        cli("crossvalidate", SAMPLE_TRAIN, *options, "-o", tmp_path / "p.conll09").out
    )
    expected = beamparse.evaluate(SAMPLE_TRAIN, tmp_path / "p.conll09", system_columns="head")
    assert {key: report[key] for key in expected} == expected
    assert [each["sentences"] for each in report["folds"]] == [12, 12, 12]
    assert 35 < report["las"] < 95


def test_no_fold_is_scored_by_a_model_that_has_seen_it(cli, tmp_path):
    texts = (tabbed(f"1 a{n} a X _ _ 0 root _ _\n2 b{n} b X _ _ 1 own{n} _ _") for n in range(6))
    path = saved(tmp_path, "".join(texts))
    assert json.loads(cli("crossvalidate", path, "--folds", 3, "--json").out)["las"] == 50
    table = cli("crossvalidate", path, "--folds", 3, "--set", "jackknife=1").out
    assert re.search(r"from gold tokens\n.*UPOS.*deviation +0\.00", table, re.S)
    assert "7 folds need as many" in cli("crossvalidate", path, "--folds", 7).err
    assert "would overwrite" in cli("crossvalidate", path, "-o", path).err


def test_a_document_stays_in_one_fold(tmp_path):
    one = tabbed("1 a a X _ _ 0 root _ _")
    sizes = [1, 4, 2, 3]
    sentences = list(
        beamparse.read(saved(tmp_path, "".join(f"# newdoc\n{one * n}" for n in sizes)))
    )
    assert sorted(folds_of(sentences, 2)) == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]
    assert sorted(folds_of(sentences, 4)) == [[0], [1, 2, 3, 4], [5, 6], [7, 8, 9]]
    with pytest.warns(BeamparseWarning, match="only 4 documents"):
        assert len(folds_of(sentences, 5)) == 5


def test_scikit_learn_searches_settings_and_draws_a_learning_curve():
    sentences = list(beamparse.read(SAMPLE_TRAIN))
    estimator = Estimator(pipeline="parser", epochs=2)
    assert clone(estimator).get_params() == estimator.get_params()
    with pytest.raises(NotFittedError):
        estimator.predict(sentences)
    search = GridSearchCV(estimator, {"beam": np.array([1, 8])}, cv=2, error_score="raise").fit(
        sentences
    )
    assert search.best_estimator_.model_.info()["config"]["beam"] == search.best_params_["beam"]
    scores = beamparse.evaluate(sentences, search.predict(sentences), system_columns="head")
    assert search.score(sentences) == scores["las"]
    grammar = Estimator(config="plcfrs-paper", pipeline="parser")
    _, _, held_out = learning_curve(
        grammar, sentences, None, train_sizes=[0.2, 1.0], cv=2, error_score="raise"
    )
    assert held_out[0].mean() < held_out[1].mean()


def test_parsing_again_leaves_no_old_confidence_but_copying_does(cli, model_path, tmp_path):
    path = saved(tmp_path, cli("parse", "en", SAMPLE_DEV, "--confidence").out)
    assert "confidence" not in cli("parse", model_path, path).out.lower()
    assert cli("convert", path, "--to", "conllu").out == path.read_text()


def test_only_sentences_with_trees_are_shared_out_among_the_folds(cli, dev, tmp_path):
    beamparse.write(
        [*dev[:4], *(replace(it, dependencies=None) for it in dev)], tmp_path / "a.conllu"
    )
    options = "--partial", "--folds", 2, "--json", "-o", tmp_path / "parsed.conllu"
    report = json.loads(cli("crossvalidate", tmp_path / "a.conllu", *options).out)
    assert [each["sentences"] for each in report["folds"]] == [2, 2]
    assert len(list(beamparse.read(tmp_path / "parsed.conllu"))) == 14
