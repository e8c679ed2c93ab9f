"""`explain`, and a user's own scores in the beam."""

import json
import math
import pickle

import numpy as np
import pytest

import beamparse
from beamparse import ConfigError, DependencyTree
from beamparse.core import explanation
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, bare, saved

TEXT = "She saw the man with the telescope."
KINDS = {
    "beam": {"factors": "2a,2b,3a,3b,3c,+", "epochs": 4},
    "joint": {"readings": 3, "epochs": 4, "system": "arc-standard"},
    "plcfrs": {"backend": "plcfrs"},
    "plcfrs-paper": {"backend": "plcfrs", "config": "paper"},
    "pitag": {"backend": "pitag", "input": "words"},
    "conditioned": {"backend": "pitag", "input": "words", "hidden": 32, "margin": 40},
    "ltg": {"backend": "ltg"},
    "ltg-tags": {"backend": "ltg", "anchors": "tags"},
}


@pytest.fixture(scope="module", params=[*KINDS, "en", "en-accurate"])
def model(request):
    if request.param in KINDS:
        return beamparse.train(SAMPLE_TRAIN, **KINDS[request.param])
    return beamparse.load(request.param)


def close(value):
    return pytest.approx(value, abs=2e-3, rel=1e-5)


def test_the_parts_sum_to_the_score_and_the_reasons_to_the_lead(model, dev, monkeypatch):
    monkeypatch.setattr(explanation, "MOST_REASONS", 10_000)
    rivals = 0
    for words in bare(dev):
        found, (best, *others) = model.explain(words), model.nbest(words, 2)
        json.dumps(found, allow_nan=False)
        if best.fallback:
            assert (found["fallback"], found["score"]) == (True, None)
            continue
        assert sum(found["parts"].values()) == close(best.score) == found["score"]
        steps = sum(it["score"] for it in found["steps"])
        if "move" in found["steps"][0]:
            assert steps == close(best.score)
            arcs = sorted((it["word"], it["head"]) for it in found["steps"] if it["word"])
            assert [head for _, head in arcs] == found["heads"]
        else:
            assert steps == close(next(iter(found["parts"].values())))
            assert all(0 < it["probability"] <= 1 for it in found["steps"])
        if (rival := found["runner_up"]) and not found["mended"]:
            rivals += 1
            assert sum(rival["parts"].values()) == close(others[0].score)
            assert sum(it["lead"] for it in rival["reasons"]) == close(best.score - rival["score"])
    assert rivals


def test_each_kind_of_factor_and_the_encoder_are_parts(accurate, english):
    parts = {"transition model", "completion 2a", "completion 2b"}
    assert english.explain(TEXT)["parts"].keys() == parts
    assert accurate.explain(TEXT)["parts"].keys() == {*parts, "encoder"}


def test_the_runner_up_shares_the_steps_before_it_parts_and_then_stays_behind(english):
    found = english.explain(TEXT)
    rival = found["runner_up"]
    shared = rival["parts_at"] - 1
    assert found["steps"][:shared] == rival["steps"][:shared]
    assert found["steps"][shared] != rival["steps"][shared]
    ours, theirs = (np.cumsum([it["score"] for it in own["steps"]]) for own in (found, rival))
    assert all(ours[step] > theirs[step] for step in range(rival["behind_from"] - 1, shared + 3))


def test_the_command_explains_each_sentence(cli, tmp_path):
    text = saved(tmp_path, f"{TEXT} Yes.\n")
    first, second = map(json.loads, cli("explain", "en", text, "--json").out.splitlines())
    assert (first["words"][0], second["words"]) == ("She", ["Yes", "."])
    shown = cli("explain", "en", text).out
    assert "left-arc nsubj(saw-2, She-1)" in shown
    assert "The runner-up has" in shown


class Fixed(beamparse.Scorer):
    def __init__(self, scores):
        self.scores = scores

    def arc_scores(self, sentence):
        assert sentence.dependencies is None
        return self.scores


class Oracle(beamparse.Scorer):
    def __init__(self, gold, reward):
        self.heads = {
            tuple(words): it.dependencies.heads for words, it in zip(bare(gold), gold, strict=True)
        }
        self.reward = reward

    def arc_scores(self, sentence):
        heads = self.heads[tuple(word.form for word in sentence.words)]
        return self.reward * np.eye(len(heads) + 1)[list(heads)]


@pytest.mark.parametrize("name", ["english", "accurate"])
def test_arc_scores_reach_a_tree_that_is_in_no_short_list(request, name):
    model, wanted = request.getfixturevalue(name), {(3, 7, "det"): 60.0}
    assert all(parse.dependencies.heads[2] != 7 for parse in model.nbest(TEXT, 20))
    guided = beamparse.rescore(model, [Fixed(wanted)])
    parse, found = guided.parse(TEXT), guided.explain(TEXT)
    assert (parse.dependencies.heads[2], parse.dependencies.labels[2]) == (7, "det")
    lost = guided.score(TEXT, model.parse(TEXT).dependencies) - model.parse(TEXT).score
    assert lost == close(found["parts"]["arc_scores"] - 60)
    assert sum(found["parts"].values()) == close(parse.score)
    assert guided.score(TEXT, parse.dependencies) == close(parse.score)


def test_minus_infinity_rules_an_arc_out_and_a_constant_changes_nothing(english):
    plain = english.parse(TEXT).dependencies
    assert (
        beamparse.rescore(english, [Fixed(np.full((8, 9), -7))]).parse(TEXT).dependencies == plain
    )
    forbidding = beamparse.rescore(english, [Fixed({(7, plain.heads[6]): -math.inf})])
    other = pickle.loads(pickle.dumps(forbidding)).parse(TEXT).dependencies
    assert other.heads[6] != plain.heads[6]


def test_the_weight_is_fitted_whatever_the_scale_and_is_zero_for_bad_advice(model_path, dev):
    model = beamparse.load(model_path)
    helped = beamparse.rescore(model, [Oracle(dev, 0.001)], SAMPLE_DEV)
    assert helped.info()["dev"]["rescored"] > helped.info()["dev"]["first"]
    assert beamparse.evaluate(dev, helped.parse_all(dev))["uas"] == 100
    assert beamparse.rescore(model, [Oracle(dev, -5)], dev).info()["arc_weights"] == [0]


def test_a_long_sentence_keeps_its_best_heads(english):
    words = ["dogs", "and"] * 50 + ["cats"]
    guided = beamparse.rescore(english, [Fixed({(101, 3): 50})])
    assert guided.parse(words).dependencies.heads[100] == 3


def test_with_a_grammar_arc_scores_rerank_and_score_is_their_sum(dev):
    tree = DependencyTree([2, 0], ["nsubj", "root"])
    assert Fixed({(1, 2): 1, (1, 2, "nsubj"): 2, (2, 1): 9}).score("Dogs bark", tree) == 3
    grammar = beamparse.train(SAMPLE_TRAIN, backend="plcfrs")
    reranked = beamparse.rescore(grammar, [Oracle(dev, -20)])
    before, after = (
        beamparse.evaluate(dev, it.parse_all(dev))["uas"] for it in (grammar, reranked)
    )
    assert after < before
    assert sum(reranked.explain(dev[0])["parts"].values()) == close(reranked.parse(dev[0]).score)


@pytest.mark.parametrize(
    "scores", [None, [[1, 2]], {(9, 0): 1}, {(1, 2): None}, {1: 1}, np.full((8, 9), math.nan), "x"]
)
def test_bad_arc_scores_name_their_scorer(english, scores):
    with pytest.raises(ConfigError, match=r"Fixed\.arc_scores must return 8 rows of 9 numbers"):
        beamparse.rescore(english, [Fixed(scores)]).parse(TEXT)


def test_a_template_file_adds_to_a_preset(tmp_path):
    group = '[[transition]]\nname = "mine"\nplain = ["s0.suffix2 b0.form"]\n'
    own = saved(tmp_path, f'extends = "lean"\n{group}', "mine.toml")
    counts = [
        beamparse.train(SAMPLE_DEV, templates=it, epochs=1, pipeline="parser").info()["templates"]
        for it in ("lean", str(own))
    ]
    assert counts[1] == counts[0] + 1
    own.write_text(f"extends = '{own}'\n{group}")
    with pytest.raises(ConfigError, match="builds on itself"):
        beamparse.train(SAMPLE_DEV, templates=str(own))


def test_a_scorer_with_nothing_to_say_changes_no_parse(english, dev):
    guided = beamparse.rescore(english, [Fixed({})])
    for words in [*bare(dev), TEXT]:
        assert guided.nbest(words, 10) == english.nbest(words, 10)


def test_slips_of_a_scorers_author_are_named(english, tmp_path):
    with pytest.warns(beamparse.BeamparseWarning, match="Fixed.arc_scores.*did you mean 'nmod'"):
        beamparse.rescore(english, [Fixed({(7, 4, "NMOD"): 9})]).parse(TEXT)
    with pytest.raises(ConfigError, match="Fixed is a class"):
        beamparse.rescore(english, [Fixed])
    with pytest.raises(ConfigError, match="did you mean 'extends'"):
        beamparse.train(SAMPLE_TRAIN, templates=str(saved(tmp_path, 'extend = "lean"', "t.toml")))
