"""What every back-end promises."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import conllu
import pytest

import beamparse
from beamparse import ConfigError, DependencyTree, InputError, Scorer, Sentence, Word
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, is_tree

SETUPS = {
    "beam": {},
    "beam-fast": {"config": "fast"},
    "beam-paper": {"config": "paper", "epochs": 3, "pipeline": "parser"},
    "plcfrs": {"backend": "plcfrs"},
    "plcfrs-split": {"backend": "plcfrs", "splits": "tags:parent", "h": 0},
    "plcfrs-optimal": {"backend": "plcfrs", "binarisation": "optimal", "h": 0},
    "pitag": {"backend": "pitag", "h": 0, "parent_annotation": False},
    "ltg": {"backend": "ltg", "margin": 20},
    "ltg-insertion": {"backend": "ltg", "grammar": "insertion", "parent_annotation": False},
}


@pytest.fixture(scope="module", params=SETUPS)
def scorer(request):
    return beamparse.train(SAMPLE_TRAIN, **SETUPS[request.param])


def test_a_parse_is_a_tree_over_the_same_words(scorer, dev):
    assert isinstance(scorer, Scorer)
    for sentence in dev:
        parse = scorer.parse(sentence)
        assert parse.sentence.words == sentence.words
        assert is_tree(parse.dependencies.heads)
        assert len(parse.constituents) == len(sentence)
        assert parse.fallback or math.isfinite(parse.score)
    assert beamparse.evaluate(dev, scorer.parse_all(dev))["uas"] > 70


def test_a_tree_in_the_input_plays_no_part(scorer, dev):
    for sentence in dev:
        assert scorer.parse(Sentence(sentence.words)) == scorer.parse(sentence)


def test_nbest_is_distinct_best_first_and_opens_with_the_parse(scorer, dev):
    lists = [scorer.nbest(sentence, 6) for sentence in dev]
    for sentence, parses in zip(dev, lists, strict=True):
        assert parses[0] == scorer.parse(sentence)
        assert len({parse.sentence for parse in parses}) == len(parses) <= 6
        assert sorted(parses, key=lambda parse: -parse.score) == parses
    assert max(map(len, lists)) > 1
    with pytest.raises(ConfigError, match="at least 1"):
        scorer.nbest(dev[0], 0)


def test_score_agrees_with_nbest(scorer, dev):
    for sentence in dev:
        for parse in scorer.nbest(sentence, 4):
            assert scorer.score(sentence, parse.dependencies) == pytest.approx(parse.score)
            assert scorer.score(sentence, parse.constituents) == pytest.approx(parse.score)


def test_score_judges_trees_from_elsewhere(scorer):
    sentence = next(beamparse.read(SAMPLE_TRAIN))
    gold = sentence.dependencies
    chain = replace(gold, heads=range(len(gold)))
    assert scorer.score(sentence, chain) < scorer.score(sentence, gold)
    assert scorer.score(sentence, replace(gold, labels=["unheard-of"] * len(gold))) == -math.inf
    with pytest.raises(InputError, match="cycle"):
        scorer.score(sentence, replace(gold, heads=[1] * len(gold)))
    with pytest.raises(InputError, match="does not fit"):
        scorer.score(sentence, DependencyTree([0], ["root"]))


@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
@pytest.mark.parametrize("length", [1, 2, 30])
def test_unseen_words_and_tags_still_get_a_tree(scorer, length):
    parse = scorer.parse(Sentence([Word("¿qué?", "?", "??", "???")] * length))
    assert is_tree(parse.dependencies.heads)


def test_results_do_not_depend_on_batches_or_threads(scorer, dev):
    one_by_one = [scorer.parse(sentence) for sentence in dev] * 12
    assert list(scorer.parse_all(dev * 12, threads=3)) == one_by_one
    with ThreadPoolExecutor(3) as executor:
        assert list(executor.map(scorer.parse, dev * 12)) == one_by_one


@pytest.mark.parametrize("threads", [1, 2])
def test_parsing_streams(scorer, dev, threads):
    def too_many():
        yield from dev * 100
        pytest.fail("read far ahead of the output")

    assert next(scorer.parse_all(too_many(), threads)) == scorer.parse(dev[0])


def test_a_saved_model_gives_the_same_parses(scorer, dev, tmp_path):
    scorer.save(tmp_path / "model")
    assert list(beamparse.load(tmp_path / "model").parse_all(dev)) == list(scorer.parse_all(dev))


def test_token_lists_go_in_and_out(scorer, dev):
    tokens = conllu.parse(SAMPLE_DEV.read_text())[0]
    parsed = scorer.parse(tokens).to_conllu()
    assert parsed.metadata == tokens.metadata
    assert tuple(token["head"] for token in parsed) == scorer.parse(dev[0]).dependencies.heads


@pytest.mark.parametrize("backend", ["plcfrs", "pitag", "ltg"])
def test_a_grammar_of_constituents_scores_the_arcs_of_its_parses(backend):
    sentence = from_brackets("(ROOT (S (NP-SBJ (DT The) (NN dog)) (VP (VBD sat))))")
    scorer = beamparse.train([sentence], backend=backend)
    parse = scorer.parse(sentence)
    assert parse.constituents == sentence.constituents
    assert scorer.score(sentence, parse.dependencies) == pytest.approx(parse.score)
    assert scorer.score(sentence, replace(parse.dependencies, heads=[0, 1, 2])) == -math.inf


def test_arguments_of_the_wrong_kind_are_named(english):
    with pytest.raises(InputError, match="each word as a Word or a string, found tuple"):
        english.parse([("Dogs", "NNS")])
    with pytest.raises(InputError, match="one string, found list"):
        english.parse_text(["Dogs bark."])
    with pytest.raises(InputError, match="found Parse"):
        english.score("Dogs bark.", english.parse("Dogs bark."))
