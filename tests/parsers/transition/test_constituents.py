"""Constituents as head-ordered dependencies."""

from dataclasses import replace

import pytest
from hypothesis import given

import beamparse
from beamparse import ConfigError, DependencyTree
from beamparse.trees import spines
from beamparse.trees.constituency import freeze, is_discontinuous
from beamparse.trees.conversion import nodes_of
from tests.support import from_brackets, inner, sentence_for, small_treebanks, trees

CAUTIOUS = (
    "(S (NP (DT The) (NN public)) (VP (VBZ is) (ADVP (RB still)) (ADJP (JJ cautious))) (. .))"
)
GAP = "(ROOT (S (VP (PROAV 0=Darüber) (VVPP 2=nachgedacht)) (VMFIN 1=muss)))"
LABELS = ["NP#1", "NP#2", "S#1", "VP#3", "ROOT#2", "root", "#"]


def round_trip(sentence):
    arcs, node_labels = spines.encode(nodes_of(sentence), None)
    return freeze(spines.with_node_labels(spines.skeleton_of(arcs, [""] * len(arcs)), node_labels))


def test_the_labels_name_the_phrase_and_its_place_on_the_spine():
    arcs, node_labels = spines.encode(nodes_of(from_brackets(f"(ROOT {CAUTIOUS})")), None)
    assert arcs == DependencyTree(
        [2, 3, 0, 3, 3, 3], ["NP#1", "S#2", "root", "VP#1", "VP#1", "S#2"]
    )
    assert node_labels[3, 0].above == (("ADVP", "--"),)


@given(small_treebanks)
def test_decoding_returns_any_tree(sentences):
    for sentence in [*sentences, from_brackets(GAP), from_brackets("( (NP (NN a)) (VP (VB b)))")]:
        assert round_trip(sentence) == sentence.constituents


@pytest.mark.parametrize("treebank", ["nl_alpino-train.export", "en_gum-train.mrg"])
def test_decoding_returns_every_training_tree(real_trees, treebank):
    for sentence in real_trees(treebank):
        assert round_trip(sentence) == sentence.constituents


@pytest.fixture(scope="module", params=[f"(ROOT {CAUTIOUS})", GAP])
def trained(request, tmp_path_factory):
    sentence, path = from_brackets(request.param), tmp_path_factory.mktemp("phrases") / "model"
    beamparse.train([sentence] * 3, path, dev=[sentence], epochs=5, pipeline="parser")
    return sentence, beamparse.load(path)


def test_it_learns_gaps_and_unary_phrases(trained):
    sentence, parser = trained
    assert parser.parse(sentence).constituents == sentence.constituents
    assert parser.info()["training"]["dev_f1"] == 100
    with pytest.raises(ConfigError):
        parser.stream()


@given(trees(labels=LABELS, single_root=True))
def test_any_labelling_decodes_to_a_tree_of_the_treebanks_kind(trained, arcs):
    sentence, parser = trained
    tree = inner(parser)._constituents(sentence_for(arcs), arcs)
    assert len(tree) == len(arcs)
    assert [each.label == "ROOT" for each in tree.phrases[::-1]][:2] in ([True], [True, False])
    assert is_discontinuous(sentence.constituents) or not is_discontinuous(tree)


def test_lists_and_scores_agree(trained):
    sentence, parser = trained
    parses = parser.nbest(replace(sentence, constituents=None), 5)
    assert parses[0] == parser.parse(sentence)
    assert len({each.constituents for each in parses}) == len(parses) > 1
    for parse in parses:
        assert parser.score(sentence, parse.constituents) == pytest.approx(parse.score)
    assert parser.score(sentence, parses[0].dependencies) == pytest.approx(parses[0].score)
