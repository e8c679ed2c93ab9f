"""The kernels against the reference, under random weights."""

import functools
import itertools
import math
from collections import Counter
from unicodedata import normalize

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamparse import DependencyTree, Sentence, Word
from beamparse.linear.weights import Weights, to_codes
from beamparse.parsers.transition.beam import Beam
from beamparse.parsers.transition.spec import SYSTEMS
from beamparse.parsers.transition.training import error
from beamparse.parsers.transition.violation import TrainingBeam
from beamparse.trees.words import Reading
from tests.parsers.transition import reference
from tests.parsers.transition.reference import Reference
from tests.support import is_tree, saved, sentence_for, trees

FACTORS = ("2a", "2b", "3a", "3b", "3c", "+")
FACTOR_SETS = [each for size in range(7) for each in itertools.combinations(FACTORS, size)]
TANGLED = DependencyTree([3, 7, 0, 7, 1, 3, 3, 5, 8, 7], "abcabcabca")

pytestmark = pytest.mark.parametrize("system", SYSTEMS)


@functools.cache
def random_model(system, factors=FACTORS, **more):
    training = [sentence_for(TANGLED), sentence_for(DependencyTree([0, 0, 0], "abc"))]
    return Reference(training, system=system, factors=factors, label_filter=False, **more)


def close(value):
    return pytest.approx(value, abs=1e-4)


def test_running_score_equals_the_score_from_scratch_for_every_factor_set(system):
    sentence, scores, model = sentence_for(TANGLED), set(), random_model(system)
    moves = model.compiled.derivation(TANGLED)
    arcs = model.replay(sentence, moves.tolist())[-1].arcs
    transition_score = model.weigh(model.transition_features(sentence, moves.tolist()))
    for factors in FACTOR_SETS:
        model = random_model(system, factors)
        reached = model.beam().follow(model.encode(sentence), moves)
        factor_score = model.weigh(model.factor_features(sentence, arcs))
        assert reached.score == close(transition_score + factor_score)
        scores.add(reached.score)
    assert len(scores) == len(FACTOR_SETS), "each factor must make a difference"


@settings(max_examples=15)
@given(tree=trees(max_size=8))
def test_settled_and_provisional_sums_after_every_move(system, tree):
    model, sentence = random_model(system), sentence_for(tree)
    beam, words, moves = model.beam(), model.encode(sentence), model.compiled.derivation(tree)
    for step, state in enumerate(model.replay(sentence, moves.tolist())):
        still_open = {*state.stack, *state.buffer}
        closed = set(range(len(tree) + 1)) - still_open
        reached = beam.follow(words, moves[:step])
        for found, heads in (reached.settled, closed), (reached.provisional, still_open):
            assert found == close(model.weigh(model.factor_features(sentence, state.arcs, heads)))
    assert reached.score == close(model.weigh(model.features(sentence, moves.tolist())))


@pytest.mark.parametrize(("length", "labels"), [(1, "abab"), (2, "abab"), (3, "aaaa")])
def test_an_unbounded_beam_equals_exhaustive_search(system, length, labels):
    sentence = sentence_for(DependencyTree([0] * length, "a" * length))
    training = [sentence_for(DependencyTree([0, 0, 1, 1], labels))]
    unbounded = {"beam": 100_000, "margin": math.inf, "labels_per_arc": 2, "label_filter": False}
    model = Reference(training, system=system, **unbounded)
    finals = reference.derivations(system, reference.initial(length), len(set(labels)))
    expected = [(model.weigh(model.features(sentence, each.moves)), each) for each in finals]
    expected.sort(key=lambda pair: -pair[0])
    found = model.beam().search(model.encode(sentence))
    assert [each.score for each in found] == close([score for score, _ in expected])
    best = expected[0][1].arcs
    assert dict(enumerate(zip(found[0].heads, found[0].labels, strict=True), 1)) == best


# Neighbours and look-ahead are read with the tagger's own choice, so these templates have neither.
WITHOUT_NEIGHBOURS = """
[[transition]]
name = "pair"
plain = ["s0.tag b0.tag distance", "s0.lemma b0.fine", "s1.tag s0.tag"]
labelled = ["s0.tag b0.tag", "s0l.tag s0r.tag b0l.tag"]

[[completion]]
name = "arc"
needs = ["2a"]
plain = ["h.tag d.tag ci.tag distance"]
labelled = ["h.lemma d.fine"]
"""


def test_joint_search_equals_a_search_for_each_choice_of_readings(system, tmp_path):
    words = sentence_for(DependencyTree([0] * 3, "aaa")).words
    training = [sentence_for(DependencyTree([0, 0, 1, 1], "aaaa"))]
    templates = str(saved(tmp_path, WITHOUT_NEIGHBOURS, "templates.toml"))
    settings = {"beam": 100_000, "label_filter": False, "templates": templates, "factors": ["2a"]}
    model = Reference(training, system=system, **settings)
    readings = [
        Reading(1, words[0]._replace(upos="A", xpos="T3"), 0.25),
        Reading(2, words[1]._replace(upos="N", lemma="l4"), 0.5),
        Reading(2, words[1]._replace(upos="A"), 0.125),
        Reading(3, words[2]._replace(upos="V", xpos="T0"), 0),
    ]
    options = [
        [Reading(place, word, 0), *(it for it in readings if it.position == place)]
        for place, word in enumerate(words, 1)
    ]
    expected = [
        each.score - sum(it.gap for it in chosen)
        for chosen in itertools.product(*options)
        for each in model.beam().search(model.compiled.encode([it.word for it in chosen]))
    ]
    found = model.beam().search(model.compiled.encode(words, readings))
    assert [each.score for each in found] == close(sorted(expected, reverse=True))
    assert len({each.alternatives for each in found}) == 2 * 3 * 2


@given(tree=trees(max_size=30))
def test_a_narrow_beam_ends_in_trees_with_their_true_factor_scores(system, tree):
    model, sentence = random_model(system, beam=3), sentence_for(tree)
    found = model.beam().search(model.encode(sentence))
    assert all(is_tree(hypothesis.heads) for hypothesis in found)
    arcs = dict(enumerate(zip(found[0].heads, found[0].labels, strict=True), 1))
    expected = model.weigh(model.factor_features(sentence, arcs))
    assert found[0].settled + found[0].provisional == close(expected)


def test_merging_keeps_the_best_of_states_that_differ_only_in_closed_words(system):
    sentence = sentence_for(DependencyTree([0] * 3, "aaa"))
    training = [sentence_for(DependencyTree([0, 0, 1, 1], "abab"))]

    def final_scores(merge):
        settings = {"beam": 100_000, "label_filter": False, "merge": merge}
        model = Reference(training, system=system, **settings)
        return [each.score for each in model.beam().search(model.encode(sentence))]

    merged, everything = final_scores(merge=True), final_scores(merge=False)
    assert set(merged) < set(everything)
    assert merged[0] >= everything[len(everything) // 20]


@given(tree=trees(max_size=12))
def test_one_byte_weights_score_as_the_floats_that_they_stand_for(system, tree):
    model, moves = random_model(system), random_model(system).compiled.derivation(tree)
    codes, unit = to_codes(model.weights.values)
    floats = codes * abs(codes.astype("float32")) * unit
    rest, words = (model.weights.known, model.weights.row_width), model.encode(sentence_for(tree))
    narrow, wide = (
        model.compiled.beam(Beam, weights, model.config).follow(words, moves).score
        for weights in (Weights(codes, *rest, unit), Weights(floats, *rest))
    )
    assert narrow == close(wide)


@settings(max_examples=15)
@given(forms=st.lists(st.text("aAéÉİ1.-語", min_size=1, max_size=25), min_size=2, max_size=2))
def test_any_form_is_read_as_by_the_reference_in_either_normal_form(system, forms):
    model, tree = random_model(system), DependencyTree([2, 0], "ab")
    moves = model.compiled.derivation(tree)
    composed, decomposed = (
        Sentence([Word(normalize(kind, form), normalize(kind, form), "N") for form in forms])
        for kind in ("NFC", "NFD")
    )
    expected = model.weigh(model.features(composed, moves.tolist()))
    for sentence in composed, decomposed:
        assert model.beam().follow(model.encode(sentence), moves).score == close(expected)


def violation(model, tree, *, early):
    words, moves = model.encode(sentence_for(tree)), model.compiled.derivation(tree)
    return model.beam(TrainingBeam).violation(words, moves, early, 0, 0)


@pytest.mark.parametrize("early", [True, False])
@given(tree=trees(max_size=12))
def test_an_update_is_the_difference_of_the_two_scores(system, early, tree):
    model = random_model(system, beam=2, rescored=100, margin=math.inf, labels_per_arc=3)
    model.weights.known[:] = 255
    if found := violation(model, tree, early=early):
        gold, rival, difference = found
        assert max(Counter(each["index"] for each in difference).values()) == 1
        assert all(each["count"] for each in difference)
        assert difference.dot(model.weights.values) == close(gold.score - rival.score)
        assert gold.score <= rival.score


def test_early_update_stops_sooner_and_max_violation_finds_more(system):
    model = random_model(system, beam=2)
    (early_gold, early_rival, _), (gold, rival, _) = (
        violation(model, TANGLED, early=early) for early in (True, False)
    )
    assert early_gold.heads.count(-1) >= gold.heads.count(-1)
    assert 0 < early_rival.score - early_gold.score < rival.score - gold.score


def test_the_error_weighs_heads_and_labels_by_a_half(system):
    gold = violation(random_model(system), TANGLED, early=True)[0]
    gold = gold._replace(heads=(2, 0, 2), labels=(0, 1, 2))
    assert error(gold, gold._replace(heads=(3, 0, 1), labels=(1, 1, 2))) == 1.5
    assert error(gold, gold) == 0.5
