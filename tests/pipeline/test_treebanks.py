"""Treebanks as they come: with gaps, slips, odd labels, and in folders."""

import json
import re
from dataclasses import replace

import pytest

import beamparse
from beamparse import BeamparseWarning, DependencyTree, InputError, Sentence
from beamparse.trees.words import untagged
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, saved, tabbed

WHOLE = SAMPLE_DEV.read_text()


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
    assert said[1].startswith("no tokeniser: only CoNLL-U")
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
    assert " LAS " not in said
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
