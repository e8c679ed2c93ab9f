"""Enhanced dependencies: the guidelines' own constructions, any tree at all, and the scores."""

import json

import pytest
from hypothesis import given
from udtools import udeval

import beamparse
from beamparse import DependencyTree, Sentence, Word
from beamparse.core.enhancing import enhanced
from beamparse.trees.sentence import deps_of, edges_of
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    assert_valid_ud,
    saved,
    sentence_for,
    tabbed,
    trees,
)

FEATS = {"who": "PronType=Rel", "which": "PronType=Rel", "Haus": "Case=Dat"}
CASES = {
    "She/2/nsubj tried/0/root to/4/mark leave/2/xcomp": {"She": "2:nsubj|4:nsubj:xsubj"},
    "We/2/nsubj told/0/root him/2/iobj to/5/mark try/2/xcomp to/7/mark go/5/xcomp": {
        "We": "2:nsubj",
        "him": "2:iobj|5:nsubj:xsubj|7:nsubj:xsubj",
    },
    "I/2/nsubj like/0/root tea/2/obj jam/3/conj or/6/cc cake/3/conj": {
        "jam": "2:obj|3:conj:or",
        "cake": "2:obj|3:conj:or",
    },
    "Al/4/nsubj and/3/cc Bo/1/conj came/0/root and/7/cc were/7/aux:pass fed/4/conj": {
        "Al": "4:nsubj|7:nsubj:pass",
        "Bo": "1:conj:and|4:nsubj|7:nsubj:pass",
    },
    "She/2/nsubj reads/0/root and/4/cc writes/2/conj books/2/obj": {"books": "2:obj|4:obj"},
    "She/2/nsubj reads/0/root books/2/obj and/5/cc sleeps/2/conj": {"books": "2:obj"},
    "boy/0/root who/3/nsubj wants/1/acl:relcl to/5/mark live/3/xcomp": {
        "boy": "0:root|3:nsubj|5:nsubj:xsubj",
        "who": "1:ref",
    },
    "town/0/root in/3/case which/5/obl we/5/nsubj live/1/acl:relcl": {"town": "0:root|5:obl:in"},
    "book/0/root I/3/nsubj read/1/acl:relcl": {"book": "0:root|3:obj"},
    "left/0/root because/4/case of/2/fixed rain/1/obl": {"rain": "1:obl:because_of"},
    "wohnt/0/root In/3/case Haus/1/obl": {"Haus": "1:obl:in:dat"},
    "ten/0/root -/3/case twelve/1/nmod": {"twelve": "1:nmod"},
}


@pytest.mark.parametrize("text", CASES)
def test_a_construction_gets_its_edges(text):
    forms, heads, labels = zip(*(it.split("/") for it in text.split()), strict=True)
    tags = ["VERB" if it in ("root", "conj", "acl:relcl") else "NOUN" for it in labels]
    words = [
        Word(it, it, tag, "_", FEATS.get(it, "_")) for it, tag in zip(forms, tags, strict=True)
    ]
    [found] = enhanced([Sentence(words, DependencyTree(list(map(int, heads)), labels))])
    assert dict(zip(forms, deps_of(found), strict=True)).items() >= CASES[text].items()


LABELS = "conj", "nsubj", "obj", "xcomp", "acl:relcl", "cc", "case", "obl"


@given(trees(max_size=12, labels=LABELS))
def test_any_tree_gives_a_connected_graph_without_loops(tree):
    words = [
        it._replace(feats="PronType=Rel") if it.upos == "A" else it
        for it in sentence_for(tree).words
    ]
    [found] = enhanced([Sentence(words, tree)])
    edges, reached = edges_of(found), {0}
    for _ in edges:
        reached |= {word for word, own in enumerate(edges, 1) if reached & dict(own).keys()}
    assert len(reached) == len(tree) + 1
    assert all(word not in dict(own) for word, own in enumerate(edges, 1))
    assert all(list(own) == sorted(set(own)) for own in edges)


def official(gold, system):
    found = udeval.evaluate(*(udeval.load_conllu_file(str(it)) for it in (gold, system)))
    return [pytest.approx(100 * found[key].f1) for key in ("ELAS", "EULAS")]


def test_real_graphs_are_valid_and_near_gold_and_scored_as_by_the_official_scorer(
    cli, real_trees, tmp_path
):
    gold, text = tmp_path / "gold.conllu", tmp_path / "dev.txt"
    beamparse.write(real_trees("en_ewt-dev.conllu")[:700], gold)
    cli("convert", gold, "--to", "text", "-o", text)
    cli("convert", gold, "--enhanced", "-o", tmp_path / "given.conllu")
    cli("parse", "en", text, "--enhanced", "-o", tmp_path / "parsed.conllu")
    for name, least in ("given", 98), ("parsed", 82):
        path = tmp_path / f"{name}.conllu"
        report = beamparse.evaluate(gold, path)
        assert [report["elas"], report["eulas"]] == official(gold, path)
        assert report["elas"] > least
        assert_valid_ud(path, "en")


OLD = """# text = Dogs bark
1 Dogs dog NOUN NNS _ 0 root 0:root _
2 bark bark VERB VBP _ 1 dep 1:dep _
2.1 bark bark VERB VBP _ _ _ 1:dep _"""


def test_an_old_graph_never_stands_beside_a_new_tree_in_silence(cli, english, tmp_path):
    path = saved(tmp_path, tabbed(OLD), "old.conllu")
    assert "contradict the new trees" in cli("parse", "en", path).err
    assert not english.parse(next(beamparse.read(path))).tokens[0].deps
    outcome = cli("parse", "en", path, "--enhanced")
    assert "\t2:nsubj\t" in outcome.out
    assert "2.1" not in outcome.out
    assert "empty nodes" in outcome.err


def test_tokens_json_and_pictures_show_the_further_edges(cli, english, tmp_path):
    parse, text = (
        english.parse("She tried to leave.", enhanced=True),
        saved(tmp_path, "She tried to leave."),
    )
    assert parse.tokens[0].deps == ((2, "nsubj"), (4, "nsubj:xsubj"))
    assert "nsubj:xsubj" in parse._repr_svg_()
    line = json.loads(cli("parse", "en", text, "--enhanced", "--to", "json").out)
    assert line["tokens"][0]["deps"] == "2:nsubj|4:nsubj:xsubj"
    beamparse.write([parse], tmp_path / "one.conllu")
    assert "(also: nsubj:xsubj of 4)" in cli("show", tmp_path / "one.conllu").out
    assert "no room" in cli("parse", "en", text, "--enhanced", "--to", "conll09").err


def test_a_tree_of_another_scheme_gets_a_warning_and_no_graph():
    with pytest.warns(beamparse.BeamparseWarning, match="UD's relations"):
        [found] = enhanced([sentence_for(DependencyTree([2, 0], ["SBJ", "ROOT"]))])
    assert not deps_of(found)


@pytest.mark.parametrize("backend", ["beam", "plcfrs"])
def test_golds_own_graphs_are_not_shown_as_a_parsers_score(cli, tmp_path, backend):
    gold, model, parsed = (tmp_path / name for name in ("gold.conllu", "model", "out.conllu"))
    cli("convert", SAMPLE_DEV, "--enhanced", "-o", gold)
    beamparse.train(list(beamparse.read(SAMPLE_TRAIN))[:5], backend=backend).save(model)
    assert "contradict the new trees" in cli("parse", model, gold, "-o", parsed).err
    outcome = cli("evaluate", gold, parsed)
    assert "ELAS means nothing" in outcome.err
    assert "ELAS" not in outcome.out
    assert "ELAS" in cli("evaluate", gold, gold).out
    has_gaps = "the rest have fallback trees" in cli("compare", gold, model).err
    assert has_gaps == (backend == "plcfrs")
