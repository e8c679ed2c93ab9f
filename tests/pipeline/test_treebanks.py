"""Treebanks as they come: with gaps, slips, odd labels, and in folders."""

import json
import re
import warnings
from dataclasses import replace

import pytest

import beamparse
from beamparse import BeamparseWarning, DependencyTree, InputError, Sentence, Word
from beamparse.trees.words import untagged
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    inner,
    saved,
    scores_from_words,
    tabbed,
    train_parser,
)

WHOLE = SAMPLE_DEV.read_text()

NODES = """[nodes]
templates = ["w.label"]
epochs = 2
budget = 500
cost = 0
dropout = 0
weights_per_item = 4
"""


def blanked(sentence):
    words = [word._replace(xpos="_", feats="_") for word in sentence.words]
    return Sentence(words, replace(sentence.dependencies, labels=["_"] * len(words)))


def test_a_blank_column_teaches_nothing(dev):
    model = beamparse.train([*map(blanked, dev * 2), *dev], epochs=5)
    assert "_" not in model.info()["labels"]
    scores = beamparse.evaluate(dev, model.parse_all(untagged(each.words) for each in dev))
    assert min(scores["xpos"], scores["feats"]) > 95
    # The parser also learns its own guesses at the blank labels, and seeds give 91 to 97.
    assert scores["las"] > 88


def test_partial_trees_teach_the_parser_and_treeless_sentences_the_tagger(dev):
    def every_other(sentence, parity):
        heads = [it if n % 2 == parity else -1 for n, it in enumerate(sentence.dependencies.heads)]
        return Sentence(sentence.words, replace(sentence.dependencies, heads=heads))

    halves = [every_other(each, parity) for each in dev[1:] for parity in (0, 1)]
    sentences = [Sentence(dev[0].words), *halves]
    with pytest.raises(InputError, match="no tree; --partial"):
        beamparse.train(sentences)
    with pytest.raises(InputError, match="word 2 has no head; --partial"):
        beamparse.train(halves)
    model = beamparse.train(sentences, partial=True)
    assert beamparse.evaluate(dev[1:], model.parse_all(dev[1:]))["las"] > 85
    assert model.parse(untagged(dev[0].words)).sentence.words == dev[0].words


def test_a_grammar_learns_from_the_whole_trees_among_partial_ones(dev):
    open_heads = Sentence(dev[0].words[:2], DependencyTree([2, -1], "ab"))
    model = beamparse.train([open_heads, *dev], backend="plcfrs", partial=True)
    assert model.info()["training"]["sentences"] == len(dev)


def test_a_slip_with_two_roots_is_named_and_does_not_change_the_rule(tmp_path):
    slip = tabbed("1 Yes yes INTJ UH _ 0 root _ _\n2 no no INTJ UH _ 0 root _ _")
    with pytest.warns(BeamparseWarning, match="input:1: sentence 1: it has several roots"):
        assert beamparse.train(saved(tmp_path, slip + WHOLE), epochs=1).info()["single_root"]


def test_spacing_comes_from_the_text_comment(tmp_path, dev):
    model = beamparse.train(saved(tmp_path, WHOLE.replace("SpaceAfter=No", "_")), epochs=1)
    assert [it.form for it in model.parse(beamparse.Parse(dev[0], 0).text).tokens] == [
        it.form for it in dev[0].words
    ]


def test_a_treebank_with_spaces_everywhere_still_teaches_where_sentences_end(tmp_path):
    rows = "1 Chim _ NOUN _ _ 2 nsubj _ _\n2 ca~hát _ VERB _ _ 0 root _ _"
    for mark in "", "\n3 . _ PUNCT _ _ 2 punct _ _":
        model = beamparse.train(saved(tmp_path, tabbed(rows + mark) * 20), epochs=1)
        parses = model.parse_text(f"Chim ca hát{mark[3:4]} " * 300)
        assert {tuple(it.form for it in each.tokens) for each in parses} == {
            ("Chim", "ca hát", *mark[3:4])
        }


def test_train_says_what_it_found_and_what_it_cannot_make(cli, tmp_path):
    said = cli("train", SAMPLE_TRAIN, "-o", tmp_path / "model", "--epochs", 1).err.splitlines()
    assert re.fullmatch(r"found \d+ sentences, \d+ words, \d+ XPOS tags, .*\d+ labels", said[0])
    assert said[1].startswith("no tokeniser: the treebank is too small")
    assert said[2] == "stages: tagger, lemmatiser, parser"


def test_ids_that_leaked_into_a_tag_column(dev):
    leaked = [
        replace(each, words=(each.words[0]._replace(xpos=f"doc-{n}"), *each.words[1:]))
        for n, each in enumerate(dev * 3)
    ]
    with pytest.warns(BeamparseWarning, match="XPOS tags differ only in a number"):
        beamparse.train(leaked, epochs=1, pipeline="parser")


def test_other_label_sets_are_named_and_judged_by_uas(cli, tmp_path, dev):
    renamed = [
        replace(
            it, dependencies=replace(it.dependencies, labels=map(str.upper, it.dependencies.labels))
        )
        for it in dev
    ]
    train, model = tmp_path / "train.conll09", tmp_path / "model"
    beamparse.write(renamed, train)
    said = cli("train", train, "--dev", SAMPLE_DEV, "-o", model, "--epochs", 3).err
    assert "label sets differ" in said
    assert not re.search(r"LAS \d", said)
    best = max(map(float, re.findall(r"UAS (\d\S+)", said)))
    assert json.loads(cli("info", model, "--json").out)["training"]["dev_uas"] == pytest.approx(
        best, abs=0.01
    )
    assert "label sets differ" in cli("evaluate", SAMPLE_DEV, train).err
    assert "label sets differ" in cli("compare", SAMPLE_DEV, model).err


def test_a_released_folder_gives_its_train_and_dev_files_and_never_its_test_file(tmp_path):
    for name, text in (
        ("train.conllu", WHOLE * 2),
        ("dev.conllu", WHOLE),
        ("test.conllu", "1\tbroken"),
        ("train.txt", "Text."),
    ):
        saved(tmp_path, text, f"xx_yy-ud-{name}")
    facts = beamparse.train(tmp_path, epochs=1).info()["training"]
    assert facts["sentences"] == 2 * WHOLE.count("# text")
    assert "dev_las" in facts


def test_every_empty_lemma_is_filled_on_request(english):
    words = [it._replace(lemma="_") for it in english.parse("Birds sang songs").sentence.words]
    words[0] = words[0]._replace(lemma="mine")
    for model, expected in (
        (english, "mine _ _"),
        (beamparse.load("en", fill_lemmas=True), "mine sing song"),
    ):
        assert [token.lemma for token in model.parse(words).tokens] == expected.split()


def test_one_file_of_arcs_among_phrases_is_named(cli, tmp_path):
    (tmp_path / "trees").mkdir()
    saved(tmp_path / "trees", "(S (NP (NN Rain)) (VP (VBD fell)))\n" * 3, "a.mrg")
    saved(tmp_path / "trees", tabbed("1 Go go VERB _ _ 0 root _ _"), "odd.conllu")
    outcome = cli("train", tmp_path / "trees", "-o", tmp_path / "model")
    assert "odd.conllu:1: sentence 1: it has dependencies, and most" in outcome.err
    assert outcome.status == 1


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("templates", '[[transition]]\nname = "a"\nplain = ["s0.from"]'),
        ("head_rules", 'NP = ["sideways NN"]'),
        ("labellers", NODES.replace("w.label", "w.lable")),
    ],
)
def test_a_fault_in_a_file_of_settings_shows_before_any_training(cli, tmp_path, key, text):
    setting = f"{key}={saved(tmp_path, text, 'own.toml')}"
    outcome = cli("train", SAMPLE_DEV, "--set", setting, "-o", tmp_path / "model")
    assert (outcome.status, "own.toml" in outcome.err, "training" in outcome.err) == (
        1,
        True,
        False,
    )


def test_a_users_table_for_nodes_is_used(tmp_path):
    trees = saved(tmp_path, "(S (NP (NN Rain)) (VP (VBD fell)))\n")
    model = beamparse.train(trees, labellers=str(saved(tmp_path, NODES, "own.toml")))
    assert inner(model).classifier.labeller.spec.recipe.templates == ("w.label",)


def test_a_mistyped_back_end_in_a_file_names_the_file(cli, tmp_path):
    config = saved(tmp_path, 'backend = "PITAG"', "own.toml")
    outcome = cli("train", SAMPLE_DEV, "--config", config, "-o", tmp_path / "model")
    assert "own.toml: unknown back-end 'PITAG'; did you mean 'pitag'?" in outcome.err
    assert outcome.status == 1


def test_stray_values_do_not_make_a_column_of_tags(dev):
    def strayed(word):
        return word._replace(xpos="Neg" if word.form == "the" else "_")

    gold = [replace(each, words=tuple(map(strayed, each.words))) for each in dev]
    assert scores_from_words(beamparse.train(gold, epochs=2), gold)["upos"] > 95


def test_a_missing_column_is_named_also_where_both_share_their_commonest_tags():
    words = [Word("a", upos=upos, xpos=xpos) for upos, xpos in ["NN", "NN", "NN", "VV", "VM"]]
    tree = DependencyTree((0, 1, 1, 1, 1), ("root", *"aaaa"))
    model = train_parser([Sentence(words, tree)])
    with pytest.warns(beamparse.BeamparseWarning, match=r"fine tags \(M, \.\.\.\), as XPOS"):
        model.parse([Word("a", upos="N"), Word("a", upos="V")])


@pytest.mark.parametrize("backend", ["beam", "ltg"])
def test_features_that_the_tagger_left_empty_are_not_missed(backend):
    with warnings.catch_warnings(action="error"):
        parse = beamparse.train(SAMPLE_TRAIN, backend=backend).parse([".", "."] * 5)
    assert {token.feats for token in parse.tokens} == {"_"}


def test_a_column_that_neither_file_fills_has_no_score():
    report = beamparse.evaluate(SAMPLE_TRAIN, SAMPLE_TRAIN)
    assert (report["upos"], report["xpos"]) == (None, 100)


@pytest.mark.filterwarnings("ignore:the training data has no tags")
def test_a_treebank_without_tags_is_given_none(dev):
    model = beamparse.train([Sentence(untagged(it.words), it.dependencies) for it in dev])
    assert {it.upos for it in model.parse([word.form for word in dev[0].words]).tokens} == {"_"}
