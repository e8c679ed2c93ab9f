"""Training that goes on from a saved model."""

import json
import math
import shutil
import warnings

import pytest

import beamparse
from beamparse import BeamparseWarning, ConfigError, ModelError
from beamparse.core.scorer import parser_of
from beamparse.linear.learner import going_on
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.spec import CompiledSpec
from tests.release.recording import V1, V2
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    from_brackets,
    inner,
    relabelled,
    saved,
    scores_from_words,
    tabbed,
)

NEW = tabbed(
    """
    # text = The kraal wasnae zorbing.
    1 The the DET DT Definite=Def|PronType=Art 2 det _ _
    2 kraal kraal NOUN NN Class=9|Number=Sing 5 nsubj _ _
    3-4 wasnae _ _ _ _ _ _ _ _
    3 was be AUX VBD Mood=Ind|Number=Sing|Person=3|Tense=Past|VerbForm=Fin 5 aux _ _
    4 nae no PART RB Polarity=Neg 5 advmod:neg _ _
    5 zorbing zorbe VERB VBG Tense=Pres|VerbForm=Part 0 root _ SpaceAfter=No
    6 . . PUNCT . _ 5 punct _ _
    """
)


def test_every_stage_learns_what_is_new_and_keeps_the_rest(english, dev, tmp_path):
    treebank = [*beamparse.read(saved(tmp_path, NEW))] * 10
    beamparse.train(treebank, tmp_path / "model", initial="en")
    model = beamparse.load(tmp_path / "model")
    [parse] = model.parse_text("The kraal wasnae zorbing.")
    assert parse.sentence == treebank[0]
    before, after = (scores_from_words(each, dev) for each in (english, model))
    assert all(after[key] > before[key] - 3 for key in ("las", "upos", "lemma"))
    origin = model.info()["pipeline"]["training"]["initial"]
    assert (origin["name"], origin["licence"]) == ("en", "CC-BY-SA-4.0")
    assert "Silveira" in origin["credit"]


def test_added_labels_move_no_weight_of_the_old_ones(model_path, dev):
    old = inner(beamparse.load(model_path))
    spec = old.compiled.spec
    labels = spec.labels.model_copy(update={"names": (*spec.labels.names, *"abcdefghi")})
    wider = CompiledSpec(spec.model_copy(update={"labels": labels, "added_labels": 9}))
    new = BeamParser(wider, going_on(old.weights, wider.row_width, 0, 0).weights, spec.config, {})
    for ours, theirs in zip(new.parse_all(dev), old.parse_all(dev), strict=True):
        assert ours.dependencies == theirs.dependencies
        assert ours.score == pytest.approx(theirs.score, abs=1e-3)


@pytest.fixture(scope="module")
def gains(english, shared):
    """The LAS that `en` gains on vlogs, by the number of their sentences that it learns from."""
    documents = beamparse.read(shared / "data" / "en_gum-train.conllu.gz")
    vlogs = [it for it in documents if "sent_id = GUM_vlog" in " ".join(it._source.lines[:30])]
    before, unseen = scores_from_words(english, vlogs[-400:])["las"], vlogs[-400:]
    models = {size: beamparse.train(vlogs[:size], initial=english) for size in (10, 300)}
    return {size: scores_from_words(it, unseen)["las"] - before for size, it in models.items()}


@pytest.mark.slow
def test_ten_sentences_do_no_harm_and_more_gain(gains):
    assert gains[10] > -0.2
    assert gains[300] > max(gains[10], 0)


@pytest.mark.slow
@pytest.mark.xfail(reason="`en` gains 0.6 with this seed, and 0.5 to 1.0 with others", strict=True)
def test_a_genre_gains_most_of_a_point(gains):
    assert gains[300] > 0.8


def test_another_label_set_gets_a_new_parser_behind_the_same_tokeniser(cli, english, tmp_path):
    shouted = relabelled(list(beamparse.read(SAMPLE_TRAIN)), str.upper)
    beamparse.write(shouted, tmp_path / "train.conll09")
    outcome = cli("train", tmp_path / "train.conll09", "--initial", "en", "-o", tmp_path / "model")
    assert "the parser starts afresh" in outcome.err
    assert "the tokeniser stays as it is" in outcome.err
    model = beamparse.load(tmp_path / "model")
    [parse] = model.parse_text("The dog didn't bark.")
    assert [(it.form, it.upos) for it in parse.tokens[2:4]] == [("did", "AUX"), ("n't", "PART")]
    assert all(label.isupper() for label in model.info()["labels"])


def test_another_language_gets_none_of_the_old_tags(english, real_trees):
    hungarian = real_trees("hu_szeged-train.conllu")[:70]
    model = beamparse.train(hungarian[:15], initial=english, epochs=2)
    parses = list(model.parse_all([word.form for word in it.words] for it in hungarian[15:]))
    assert {token.xpos for parse in parses for token in parse.tokens} == {"_"}
    used = {label for each in hungarian[:15] for label in each.dependencies.labels}
    assert {token.deprel for parse in parses for token in parse.tokens} <= {*used, "dep", "nmod"}


@pytest.mark.parametrize(
    "path", [V1 / "default.model", V2 / "default.model", V2 / "parser-alone.model"]
)
def test_released_models_go_on_and_say_where_they_came_from(path, dev):
    first = beamparse.train(dev, initial=path, epochs=2)
    second = beamparse.train(dev, initial=first, epochs=2)
    assert second.info()["pipeline"]["training"]["initial"]["initial"]["name"] == path.name
    assert (
        beamparse.evaluate(dev, second.parse_all(dev))["las"]
        >= (beamparse.evaluate(dev, beamparse.load(path).parse_all(dev))["las"])
    )


def test_a_model_of_phrases_learns_new_ones_and_can_still_derive_the_old():
    old = from_brackets("(ROOT (S (NP (DT The) (NN dog)) (VP (VBD sat) (PRT (RP down)))))")
    new = from_brackets("(ROOT (S (NP (DT The) (NN dog)) (ADVP (RB never)) (VP (VBD sat))))")
    model = beamparse.train([new] * 40, initial=beamparse.train([old] * 3))
    assert model.parse(new.words).constituents.brackets() == new.constituents.brackets()
    assert model.score(old.words, old.constituents) > -math.inf
    assert beamparse.train([new] * 3).score(old.words, old.constituents) == -math.inf


def test_a_grammar_keeps_the_users_lemmas_and_scores_its_own_tags_quietly(model_path, tmp_path):
    start = beamparse.load(model_path, lemmas=saved(tmp_path, "Oh\tmine\n"))
    with pytest.warns(BeamparseWarning, match="only the stages before it do"):
        model = beamparse.train(SAMPLE_TRAIN, initial=start, config="plcfrs-paper")
    parse = model.parse(["Oh"])
    assert parse.tokens[0].lemma == "mine"
    assert model.score(["Oh"], parse.constituents) == parse.score


def test_a_grammar_says_that_it_cannot_go_on(model_path):
    with pytest.raises(ModelError, match=r"plcfrs grammar.*cannot go on"):
        beamparse.train(SAMPLE_DEV, initial=V2 / "plcfrs.model")
    with pytest.warns(BeamparseWarning, match="only the stages before it do"):
        model = beamparse.train(SAMPLE_TRAIN, initial=model_path, config="plcfrs-paper")
    assert "tagger" in parser_of(model).stages


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"system": "arc-standard"}, "fixed by the initial"),
        ({"treebank": "x"}, "only one treebank"),
    ],
)
def test_what_the_weights_depend_on_cannot_change(cli, model_path, tmp_path, settings, message):
    options = [f"--set={key}={value}" for key, value in settings.items()]
    outcome = cli("train", SAMPLE_DEV, "--initial", model_path, "-o", tmp_path / "m", *options)
    assert (outcome.status, message in outcome.err) == (2, True)
    with pytest.raises(ConfigError, match="only from a model"):
        beamparse.train(SAMPLE_DEV, initial=3)


def test_the_initial_model_is_never_touched(cli, model_path, dev, tmp_path):
    shutil.copy(model_path, tmp_path / "own.model")
    outcome = cli(
        "train", SAMPLE_DEV, "--initial", tmp_path / "own.model", "-o", tmp_path / "own.model"
    )
    assert "would overwrite" in outcome.err
    loaded = beamparse.load(tmp_path / "own.model")
    beamparse.train(relabelled(dev, lambda it: it.replace("det", "spec")), initial=loaded)
    loaded.save(tmp_path / "again.model")
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {model_path.read_bytes()}


def test_info_begins_with_the_scores_of_the_whole_model(cli, tmp_path):
    for name, las in ("en", 86.0), ("en-accurate", 90.7):
        assert next(iter(json.loads(cli("info", name, "--json").out).values()))["dev"]["las"] == las
    model = beamparse.train(SAMPLE_DEV, dev=SAMPLE_DEV, epochs=1)
    [(key, scores), *_] = model.info().items()
    expected = scores_from_words(model, list(beamparse.read(SAMPLE_DEV)))
    assert (key, scores["input"], scores["las"]) == ("dev", "gold tokens", expected["las"])


@pytest.mark.slow
def test_a_foreign_treebank_beside_its_own_language_does_a_model_no_harm(
    english, real_trees, tmp_path
):
    hungarian, gold = (
        real_trees("hu_szeged-train.conllu")[:80],
        real_trees("en_ewt-dev.conllu")[::4],
    )
    treebanks = {"en": real_trees("en_gum-train.conllu")[100:130], "hu": hungarian[:40]}
    model = beamparse.train(treebanks, tmp_path / "model", initial=english, epochs=3)
    assert scores_from_words(model, gold)["las"] > scores_from_words(english, gold)["las"] - 1
    other = beamparse.load(tmp_path / "model", treebank="hu")
    assert scores_from_words(other, hungarian[40:])["las"] > 25


def test_a_new_parser_knows_the_tags_that_the_old_tagger_gives(english, dev):
    with warnings.catch_warnings(action="error"):
        model = beamparse.train(relabelled(dev[:1], str.upper), initial=english, epochs=1)
        assert len(list(model.parse_text("Oh, which ones would they really prefer?"))) == 1
