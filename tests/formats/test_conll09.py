from dataclasses import replace

import pytest

import beamparse
from beamparse import DependencyTree, Word
from tests.support import SAMPLE_DEV, saved, tabbed

TEXT = tabbed("""
    1 Hunde  Hund   Hunde  NN    NE    Nom|Pl Acc|Pl 2 0 SB   ROOT _ _         A0
    2 bellen bellen bellen VVFIN VVINF 3|Pl   _      0 1 ROOT OC   Y bellen.01 _
""") + tabbed("1 Hilfe Hilfe Hilfe NN NN Nom|Sg _ 0 0 ROOT ROOT")


def test_predicted_columns_are_read_unless_gold_ones_are_asked_for(tmp_path):
    first, second = beamparse.read(saved(tmp_path, TEXT))
    assert first.words[0] == Word("Hunde", "Hunde", "_", "NE", "Acc|Pl")
    assert first.dependencies == DependencyTree([2, 0], ["SB", "ROOT"])
    assert second.words[0].feats == "_", "an empty prediction must not borrow the gold value"
    first, _ = beamparse.read(saved(tmp_path, TEXT), columns="gold")
    assert first.words[0] == Word("Hunde", "Hund", "_", "NN", "Nom|Pl")


@pytest.mark.parametrize(
    "line", ["1 Ja ja _ ITJ _ x _ 0 _ ROOT _ _ _", "1 Ja _ ja _ ITJ _ x -1 0 _ ROOT _ _"]
)
def test_the_column_that_is_filled_stands_in_for_the_other(tmp_path, line):
    [sentence] = beamparse.read(saved(tmp_path, tabbed(line)))
    assert sentence.words == (Word("Ja", "ja", "_", "ITJ", "x"),)
    assert sentence.dependencies == DependencyTree([0], ["ROOT"])


def test_copying_keeps_both_trees_and_the_semantic_columns(tmp_path):
    beamparse.write(beamparse.read(saved(tmp_path, TEXT)), tmp_path / "output")
    assert (tmp_path / "output").read_text() == TEXT


def test_a_new_tree_goes_to_both_pairs_of_columns(tmp_path):
    first, _ = beamparse.read(saved(tmp_path, TEXT))
    parsed = replace(first, dependencies=DependencyTree([2, 0], ["SB", "ROOT"]))
    beamparse.write([parsed], tmp_path / "output")
    assert (tmp_path / "output").read_text() == tabbed("""
        1 Hunde  Hund   Hunde  NN    NE    Nom|Pl Acc|Pl 2 2 SB   SB   _ _         A0
        2 bellen bellen bellen VVFIN VVINF 3|Pl   _      0 0 ROOT ROOT Y bellen.01 _
    """)


@pytest.mark.parametrize("tags", ["xpos", "upos"])
def test_conversion_keeps_the_chosen_tags_in_their_column(cli, tmp_path, dev, tags):
    cli("convert", SAMPLE_DEV, "--to", "conll09", "--tags", tags, "-o", tmp_path / "there")
    cli("convert", tmp_path / "there", "--to", "conllu", "-o", tmp_path / "back")
    dropped = {"upos" if tags == "xpos" else "xpos": "_"}
    for before, after in zip(dev, beamparse.read(tmp_path / "back"), strict=True):
        assert after.dependencies == before.dependencies
        assert list(after.words) == [word._replace(**dropped) for word in before.words]


@pytest.mark.parametrize(
    ("name", "sentences", "words"),
    [
        ("conll2009/CoNLL2009-ST-English-trial.txt", 18, 488),
        ("conll2009/CoNLL2009-ST-German-trial.txt", 400, 7668),
        ("conll2009/CoNLL2009-ST-Spanish-trial.txt", 50, 1693),
        ("conll2009/cs-task-page-example.conll", 2, 57),
        ("conll2009/de-mate-output.tsv", 11, 216),
        ("conllx/fi-ftb.conll", 2, 34),
        ("conllx/nl-task-page-example.conll", 7, 78),
    ],
)
def test_real_samples(shared, tmp_path, name, sentences, words):
    found = list(beamparse.read(shared / "samples" / name))
    assert (len(found), sum(map(len, found))) == (sentences, words)
    assert all(sentence.dependencies for sentence in found)
    beamparse.write(found, tmp_path / "copy")
    assert list(beamparse.read(tmp_path / "copy")) == found
