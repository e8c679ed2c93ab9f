"""Head conditioning: the beam against whole derivations, and the sums of a generative model."""

import itertools
import math

import numpy as np
import pytest

import beamparse
from beamparse import Word
from beamparse.parsers.pitag.context import CLOSE, NOT_EMITTED, ROLES, Menus
from beamparse.parsers.pitag.estimator import Estimator
from tests.parsers.pitag.test_measures import FINITE, updates
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, saved, scores_from_words

SETTINGS = {"backend": "pitag", "pipeline": "parser", "hidden": 32}
UNBOUNDED = {"margin": 99, "beam": 10_000}


@pytest.fixture(scope="module")
def finite():
    return beamparse.train(list(map(from_brackets, FINITE * 5)), h=3, **SETTINGS, **UNBOUNDED)


def test_all_trees_share_a_probability_of_one(finite):
    strings = (it for size in range(1, 7) for it in itertools.product("NV", repeat=size))
    parses = (it for tags in strings for it in finite.nbest([Word("w", xpos=t) for t in tags], 20))
    assert sum(math.exp(it.score) for it in parses if not it.fallback) == pytest.approx(1)


def test_the_next_words_probabilities_sum_to_at_most_one(finite):
    known = ["dogs", "cats", "bark", "chase"]
    forms = {*known, *map(str.title, known), *map("".join, itertools.product("abs", repeat=2))}
    for prefix in [], ["cats"]:
        total = sum(2 ** -updates(finite, [*prefix, it])[-1].surprisal for it in forms)
        assert 0.8 < total <= 1


def test_the_head_of_a_subject_decides_its_verb_across_other_words():
    def tree(noun, other, verb):
        subject = f"(NP (NP (N {noun})) (PP (P near) (NP (D the) (N {other}))))"
        return from_brackets(f"(ROOT (S {subject} (VP (V {verb}))))")

    pairs = ("dog", "barks"), ("dogs", "bark")
    treebank = [tree(noun, other, verb) for noun, verb in pairs for other in ("dog", "dogs")] * 30

    def preference(hidden):
        model = beamparse.train(treebank, **SETTINGS | {"hidden": hidden})
        wrong, right = (
            updates(model, ["dog", "near", "the", "dogs", verb])[-1] for verb in ("bark", "barks")
        )
        return wrong.surprisal - right.surprisal

    assert preference(32) > 3
    assert preference(0) == pytest.approx(0, abs=0.1)


@pytest.mark.slow
def test_on_real_trees_it_beats_the_plain_grammar_and_scores_as_it_searches(real_trees, tmp_path):
    train = real_trees("en_masc-train.mrg", 2500)
    dev = [each for each in train[::20] if len(each) < 25]
    train = [each for number, each in enumerate(train) if number % 20]
    beamparse.train(train, tmp_path / "model", backend="pitag", pipeline="parser", epochs=3)
    model = beamparse.load(tmp_path / "model")
    plain = beamparse.train(train, backend="pitag", config="paper", pipeline="parser", margin=12)
    ours, theirs = (scores_from_words(it, dev)["f1"] for it in (model, plain))
    assert ours > theirs
    for sentence in dev[:20]:
        if not (parse := model.parse(sentence.words)).fallback:
            assert model.score(sentence.words, parse.constituents) == pytest.approx(
                parse.score, abs=1e-3
            )


def test_a_teachers_parses_bring_new_words(finite, tmp_path):
    text = saved(tmp_path, "wolves chase cats\n\n" * 40)
    treebank = list(map(from_brackets, FINITE * 5))
    taught = beamparse.train(treebank, teacher=finite, unlabelled=[text], h=3, **SETTINGS)
    before, after = (updates(it, ["wolves"])[0].surprisal for it in (finite, taught))
    assert after < 3 < before


def test_a_teachers_rare_word_is_known_and_not_spelled(finite, tmp_path):
    text = saved(tmp_path, "dogs chase cats\n\n" * 40 + "wolverines chase cats\n")
    treebank = list(map(from_brackets, FINITE * 5))
    taught = beamparse.train(treebank, teacher=finite, unlabelled=[text], h=3, **SETTINGS)
    assert updates(taught, ["wolverines"])[0].surprisal < 15


def test_a_child_takes_over_as_head_only_where_the_treebank_says_so():
    """No other labels may stand in for those of a takeover, whatever their numbers are."""

    def score(takeovers):
        # A phrase with label 1 has children with labels 2 and 3, and the head decides its end.
        menus = Menus(
            actions=[[(0, 0, 0)], [(0, 0, 0)], [(CLOSE, 0, 0), (0, 1, 0)]],
            trees={(0, 0): [(0, 0, 0)], (1, 0): [(1, 0, 0)]},
            classes=[[]],
            members=[],
            openings=[[(1, 1, 2, False)], [(2, 1, 3, False)]],
            anchors=[0, 0],
            tag_rows=[4],
            takeovers=takeovers,
            first_node_row=5,
            words_end=10,
        )
        rng = np.random.default_rng(0)
        estimator = Estimator(*(rng.random((rows, 32), np.float32) / 4 for rows in (10, ROLES, 2)))
        steps = [[0, 0, 8, NOT_EMITTED, 0], [0, 1, 9, NOT_EMITTED, 0]]
        return menus.follow(estimator, np.array(steps, np.intc))

    moving = [it for it in itertools.product(range(5), repeat=3) if score([it]) != score([])]
    assert moving == [(1, 2, 3)]


def test_a_tree_that_the_grammar_lacks_has_no_probability_but_its_beginning_teaches(tmp_path):
    treebank = [from_brackets(f"(ROOT (S (N {it}) (V bark)))") for it in ["dogs", "cats"] * 20]
    taught = from_brackets("(ROOT (S (N dogs) (VP (V bark) (ADVP (N loudly)))))")

    class Teacher(beamparse.Scorer):
        def score(self, sentence, tree):
            return 0

        def nbest(self, sentence, k):
            return [beamparse.Parse(taught, 0)]

    text = saved(tmp_path, "dogs bark loudly\n\n" * 300)
    model = beamparse.train(treebank, teacher=Teacher(), unlabelled=text, **SETTINGS)
    assert model.score(taught, taught.constituents) == -math.inf
    assert updates(model, ["dogs"])[0].surprisal < updates(model, ["cats"])[0].surprisal - 2


@pytest.mark.parametrize("hidden", [0, 32])
def test_a_model_that_reads_words_scores_its_own_parses(dev, hidden):
    model = beamparse.train(SAMPLE_TRAIN, input="words", **SETTINGS | {"hidden": hidden})
    parses = [
        it for it in model.parse_all([w.form for w in it.words] for it in dev) if not it.fallback
    ]
    assert len(parses) > 5
    for parse in parses:
        forms = [token.form for token in parse.tokens]
        assert model.score(forms, parse.constituents) == pytest.approx(parse.score, abs=1e-3)


def test_parses_of_text_are_penn_brackets_only_on_request(finite, cli, tmp_path):
    finite.save(model := tmp_path / "model")
    text = saved(tmp_path, "dogs bark\n")
    for command in "parse", "stream":
        assert " 0=dogs)" in cli(command, model, text).out
        assert "0=" not in cli(command, model, text, "--set", "penn_brackets=true").out


def test_dev_scores_say_that_tags_were_not_read():
    for given, expected in ("tags", "gold tokens and tags"), ("words", "gold tokens"):
        model = beamparse.train(
            SAMPLE_DEV, dev=SAMPLE_DEV, backend="pitag", pipeline="tokeniser,parser", input=given
        )
        assert model.info()["dev"]["input"] == expected
