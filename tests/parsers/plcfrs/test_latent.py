"""Latent annotations against enumeration of trees and substates."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Word
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.plcfrs.extraction import Extractor
from beamparse.parsers.plcfrs.latent import decoding, grammars
from beamparse.parsers.plcfrs.latent.em import Trainer
from beamparse.parsers.plcfrs.latent.forest import Forest
from beamparse.parsers.plcfrs.latent.lexicon import LexiconCounts
from beamparse.parsers.plcfrs.latent.refinement import NONE, Layout
from beamparse.parsers.plcfrs.search import NO_PRUNING
from beamparse.pipeline.backends import configure
from beamparse.trees.batch import Batch
from tests.support import SAMPLE_TRAIN, from_brackets, inner, small_treebanks, train_parser

LEAVES = 3


def random_forest(seed):
    """Each node is a symbol of its own, and each edge a rule."""
    rng, edges = np.random.default_rng(seed), []
    for head in range(LEAVES, LEAVES + 3):
        for _ in range(rng.integers(1, 3)):
            right = rng.integers(LEAVES) if rng.random() < 0.7 else NONE
            edges.append((head, rng.integers(head), right, len(edges)))
    edges = np.array(edges, np.intc)
    layout = Layout(edges[:, :3].copy(), np.append(rng.integers(1, 4, LEAVES + 2), 1))
    weights = rng.random(len(layout)).astype(np.float32)
    forest = decoding.BaseForest(np.arange(LEAVES + 3, dtype=np.intc), edges, np.arange(LEAVES))
    return forest, layout, weights, rng.random((LEAVES, 3)).astype(np.float32)


def annotated_derivations(node, state, edges, layout, weights, emissions):
    """Yield the probability of each, with the edges and the weights that it uses."""
    if node == NONE or node < LEAVES:
        yield 1 if node == NONE else float(emissions[node, state]), [], []
        return
    sizes = [*layout.substates, 1]
    for head, left, right, rule in edges[edges[:, 0] == node]:
        for one, other in itertools.product(range(sizes[left]), range(sizes[right])):
            place = layout.starts[rule] + (one * sizes[right] + other) * sizes[head] + state
            below = (
                annotated_derivations(child, own, edges, layout, weights, emissions)
                for child, own in ((left, one), (right, other))
            )
            for (p, used, places), (q, more, others) in itertools.product(*below):
                yield float(weights[place]) * p * q, [rule, *used, *more], [place, *places, *others]


@given(st.integers(0, 9999))
def test_inside_and_outside_scores_equal_enumeration(seed):
    forest, layout, weights, emissions = random_forest(seed)
    found = list(annotated_derivations(forest.root, 0, forest.edges, layout, weights, emissions))
    total, posteriors, counts = (
        sum(p for p, *_ in found),
        np.zeros(len(forest.edges)),
        np.zeros(len(layout)),
    )
    for probability, edges, places in found:
        np.add.at(posteriors, edges, probability / total)
        np.add.at(counts, places, probability / total)
    kernel, gradient = Forest(forest.symbols, forest.edges), np.zeros(len(layout), np.float32)
    assert kernel.inside_pass(layout.refinement(weights), emissions)[-1] == pytest.approx(
        math.log(total), abs=1e-4
    )
    roots = np.array([forest.root], np.intc)
    assert kernel.outside_pass(roots, gradient) == pytest.approx(posteriors, abs=1e-4)
    assert gradient * weights == pytest.approx(counts, abs=1e-4)


@given(st.integers(0, 9999), st.integers(1, 6))
def test_the_decoder_lists_the_derivations_with_the_best_sums(seed, k):
    forest = random_forest(seed)[0]
    scores, plain = (
        np.random.default_rng(seed).normal(size=len(forest.edges)),
        Layout(forest.edges[:, :3], np.ones(6, int)),
    )
    found = annotated_derivations(forest.root, 0, forest.edges, plain, np.ones(9), np.ones((3, 1)))
    expected = sorted((scores[edges].sum() for _, edges, _ in found), reverse=True)[:k]
    assert [each.score for each in decoding.best_derivations(forest, scores, k)] == pytest.approx(
        expected
    )


def trainer_for(sentences, smoothing):
    config = configure("plcfrs", None, {})[1]
    treebank = PreparedTreebank.prepare(
        sentences, "auto", attach_punctuation=True, resolve_crossing=False
    )
    extractor = Extractor(
        config, treebank.trees, None, is_for_dependencies=treebank.finisher.is_for_dependencies
    )
    base = extractor.grammar()
    return Trainer(
        grammars._treebank(base, list(extractor.derivations())),
        Layout.unsplit(base),
        smoothing,
        [1],
    )


def assert_em_climbs(sentences):
    trainer = trainer_for(sentences, 0)
    before = trainer.run_round()
    for change in trainer.split, trainer.merge, trainer.split:
        change()
        likelihoods = [trainer.run_round() for _ in range(12)]
        assert min(np.diff(likelihoods)) > -1e-3
        sums = trainer.layout.by_parent(trainer.weights())
        assert sums[sums > 0] == pytest.approx(1)
    return likelihoods[-1] - before


@given(small_treebanks)
def test_em_never_lowers_the_likelihood(sentences):
    assert_em_climbs(sentences)


def test_em_raises_the_likelihood_of_a_real_treebank():
    assert assert_em_climbs(list(beamparse.read(SAMPLE_TRAIN))) > 50


def test_a_training_word_gets_the_emissions_that_the_others_would_give_it():
    leaves = [(1, Word(form)) for form in ["dogs", "dogs", "dogs", "cats", "cats", "tree", "Rome"]]
    posteriors = np.random.default_rng(0).dirichlet([1, 1], len(leaves)).astype(np.float32)
    found = LexiconCounts(leaves).emissions(posteriors, smooth=True)[0] * posteriors.mean(0)
    expected = posteriors.mean(0)
    for others in posteriors[1:], posteriors[1:], posteriors[1:3], posteriors[1:3]:
        expected = (others.sum(0) + 4 * expected) / (len(others) + 4)
    assert found == pytest.approx(expected, abs=1e-5)


def test_substates_learn_what_the_base_grammar_cannot():
    """The word decides the attachment, and both attachments have the same tags."""
    trees = [
        "(S (VP (VB eat) (NP (NP (NN soup)) (PP (IN of) (NN fish)))))",
        "(S (VP (VB eat) (NP (NN soup)) (PP (IN at) (NN fish))))",
    ]
    sentences = list(map(from_brackets, trees))
    for cycles, right in (0, 1), (2, 2):
        model = train_parser(sentences * 30, backend="plcfrs", cycles=cycles)
        assert sum(model.parse(it).constituents == it.constituents for it in sentences) == right


@given(small_treebanks)
def test_an_unpruned_forest_holds_every_training_tree(sentences):
    parser = inner(train_parser(sentences, backend="plcfrs", search="exact", grammars=1, cycles=1))
    words = parser._adapt(Batch.of(sentences[:1]))[0]
    forest = parser.search.forest(next(parser._inputs(words)), len(words), NO_PRUNING)
    assert (np.diff(forest.edges[:, 0]) >= 0).all()
    assert (forest.edges[:, 1:3] < forest.edges[:, :1]).all()
    assert math.isfinite(parser.score_all(Batch.of(sentences[:1]), [sentences[0].constituents])[0])


def test_threads_and_saving_change_nothing(tmp_path, dev):
    one, two = (
        train_parser(SAMPLE_TRAIN, tmp_path / f"{n}", backend="plcfrs", threads=n) for n in (1, 2)
    )
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    assert list(beamparse.load(tmp_path / "1").parse_all(dev)) == list(two.parse_all(dev))
    assert len(one.info()["substates"]) == one.info()["config"]["grammars"]


def test_the_paper_preset_has_no_substates():
    assert "substates" not in train_parser(SAMPLE_TRAIN, backend="plcfrs", config="paper").info()


def test_the_automatic_number_of_cycles_keeps_the_weights_within_bounds(monkeypatch):
    sentences = list(beamparse.read(SAMPLE_TRAIN))

    def widths(**settings):
        model = train_parser(sentences, backend="plcfrs", grammars=1, **settings)
        return [int(it.grammar.substates.max()) for it in inner(model).latent.product]

    monkeypatch.setattr(grammars, "cycles_for", lambda words: 3)
    monkeypatch.setattr(grammars, "_MOST_WEIGHTS", 100)
    assert widths() == widths(cycles=1) < widths(cycles=3)
