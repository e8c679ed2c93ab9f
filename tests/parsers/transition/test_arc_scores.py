"""Scores from outside, and arcs that must be kept."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import DependencyTree, InputError, Sentence
from beamparse.parsers.transition.given_arcs import overlaid
from beamparse.trees.batch import ArcScores, Batch
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, assert_valid_ud, inner, is_tree, saved, trees

pytestmark = pytest.mark.filterwarnings("ignore:.*FEATS")
LABELS = ["det", "obj", "nsubj"]


@pytest.fixture(scope="module", params=["arc-eager", "arc-standard"])
def parser(request):
    return beamparse.train(SAMPLE_TRAIN, epochs=2, system=request.param, pipeline="parser")


@pytest.fixture(scope="module")
def words():
    return [word for sentence in beamparse.read(SAMPLE_TRAIN) for word in sentence.words]


@given(st.integers(2, 9), st.integers(0, 99))
def test_a_score_with_arc_scores_is_the_plain_one_less_each_words_regret(
    parser, words, length, seed
):
    rng, names = np.random.default_rng(seed), inner(parser).compiled.spec.labels.names
    others = [[head for head in range(length + 1) if head != word + 1] for word in range(length)]
    heads = np.array([rng.permutation(each)[:2] for each in others], np.intc)
    scores = rng.random((length, 2, len(names)), np.float32)
    plain, scored = (Batch.of([Sentence(words[seed : seed + length])]) for _ in range(2))
    scored.arc_scores = [ArcScores(heads, scores, names)]

    def along_oracle(batch, tree):
        return inner(parser).oracle_score(inner(parser).encode(batch)[0], tree)

    for parse in inner(parser).nbest(scored, 3):
        tree = parse.dependencies
        added = sum(
            scores[word, list(heads[word]).index(head), names.index(label)]
            for word, (head, label) in enumerate(zip(tree.heads, tree.labels, strict=True))
            if head in heads[word]
        )
        expected = along_oracle(plain, tree) + added - scores.max((1, 2)).sum()
        assert along_oracle(scored, tree) == pytest.approx(expected, abs=1e-3)


def partial(tree, kept):
    heads = [head if word in kept else -1 for word, head in enumerate(tree.heads)]
    labels = [
        "root" if head == 0 else label for head, label in zip(heads, tree.labels, strict=True)
    ]
    return DependencyTree(heads, [label if word % 2 else "_" for word, label in enumerate(labels)])


def assert_keeps(tree, given):
    assert is_tree(tree.heads)
    assert [label == "root" for label in tree.labels] == [head == 0 for head in tree.heads]
    assert tree.heads.count(0) == 1
    for word, head in enumerate(given.heads):
        if head >= 0:
            assert tree.heads[word] == head
            assert given.labels[word] in ("_", tree.labels[word])


@given(trees(labels=LABELS, single_root=True), st.sets(st.integers(0, 8)))
def test_any_given_arcs_are_kept(parser, words, tree, kept):
    given = partial(tree, kept)
    parse = parser.complete(Sentence(words[: len(tree)], given))
    assert_keeps(parse.dependencies, given)
    assert parse.score == parser.score(parse.sentence, parse.dependencies)


@given(trees(labels=LABELS, single_root=True), st.sets(st.integers(0, 8)))
def test_arcs_that_search_missed_are_put_in(parser, tree, kept):
    chain = DependencyTree(range(len(tree)), ["root"] + ["obj"] * (len(tree) - 1))
    given = partial(tree, kept)
    assert_keeps(overlaid(chain, given, inner(parser).compiled.spec.labels), given)


def test_given_arcs_steer_the_search_itself(parser, dev, monkeypatch):
    monkeypatch.setattr("beamparse.parsers.transition.parser.overlaid", lambda found, *_: found)
    for sentence in beamparse.read(SAMPLE_TRAIN):
        length = len(sentence)
        backwards = DependencyTree([*range(2, length + 1), 0], ["_"] * length)
        found = parser.complete(replace(sentence, dependencies=backwards)).dependencies
        assert found.heads == backwards.heads


def test_the_command(cli, model_path, tmp_path):
    lines = [line.split("\t") for line in SAMPLE_DEV.read_text().split("\n")]
    for fields in lines:
        if len(fields) == 10:
            fields[6:8] = ("1", "vocative") if fields[0] == "2" else ("_", "_")
    source, output = saved(tmp_path, "\n".join(map("\t".join, lines))), tmp_path / "output"
    cli("parse", model_path, source, "--keep-arcs", "-o", output)
    assert_valid_ud(output, "en")
    trees = [each.dependencies for each in beamparse.read(output)]
    assert {(tree.heads[1], tree.labels[1]) for tree in trees} == {(1, "vocative")}
    assert "vocative" not in cli("parse", model_path, source).out


def test_a_cycle_is_refused(parser, words):
    with pytest.raises(InputError, match="cycle"):
        parser.complete(Sentence(words[:3], DependencyTree([2, 1, -1], "___")))
