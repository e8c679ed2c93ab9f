import functools
import itertools
import json
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamparse import Sentence, Word
from beamparse.parsers.ltg.elementary import FOOT, Tree
from beamparse.parsers.ltg.extraction import START
from beamparse.parsers.ltg.grammar import adjoins
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    from_brackets,
    inner,
    small_treebanks,
    to_brackets,
    train_parser,
)

PLAIN = {"backoff": [], "parent_annotation": False}
SENTENCE = (
    "(ROOT (S (NP (NP (DT the) (NN key)) (PP (IN to) (NP (NN it))))"
    " (VP (MD will) (VP (VB do))) (. .)))"
)

set_ups = st.fixed_dictionaries(
    {
        "grammar": st.sampled_from(["substitution", "insertion", "adjoining"]),
        "anchors": st.sampled_from(["words", "tags", "constant", "mixed"]),
        "direction": st.sampled_from(["left", "right"]),
        "parent_annotation": st.booleans(),
        "backoff": st.sampled_from([[], ["tags"], ["tags", "levels"]]),
    }
)


def trained(*texts, **settings):
    return train_parser(list(map(from_brackets, texts)), backend="ltg", **(PLAIN | settings))


def trees_of(*texts, **settings):
    return {tree.text() for tree in inner(trained(*texts, **settings)).grammar.trees}


def test_head_chains_keep_their_terminal_sisters():
    assert trees_of(SENTENCE, anchors="tags") == {
        "(ROOT^ (S NP↓ (VP MD◇ VP↓) .))",
        "(NP (NP DT NN◇) PP↓)",
        "(PP IN◇ NP↓)",
        "(NP NN◇)",
        "(VP VB◇)",
    }


def test_an_insertion_grammar_factors_recursion_out():
    assert trees_of(SENTENCE, anchors="tags", grammar="insertion") == {
        "(ROOT^ (S NP↓ (VP VB◇) .))",
        "(VP MD◇ :lfoot)",
        "(NP DT NN◇)",
        "(NP :rfoot (PP IN◇ NP↓))",
        "(NP NN◇)",
    }


@pytest.mark.parametrize(("grammar", "foot"), [("adjoining", ":wfoot"), ("insertion", "X↓")])
def test_only_an_adjoining_grammar_has_wrapping_trees(grammar, foot):
    text = "(ROOT (Y (c w) (X (a w) (X (b w)) (a w))))"
    expected = {"(ROOT^ (Y c◇ X↓))", f"(X a◇ {foot} a)", "(X b◇)"}
    assert trees_of(text, anchors="tags", grammar=grammar) == expected


@pytest.mark.parametrize(
    ("anchors", "expected"),
    [
        ("words", "(DT the) (NN key)◇"),
        ("mixed", "DT (NN key)◇"),
        ("tags", "DT NN◇"),
        ("constant", ":term :term◇"),
    ],
)
def test_kinds_of_anchor(anchors, expected):
    assert trees_of("(ROOT (NP (DT The) (NN key)))", anchors=anchors) == {
        f"(ROOT^ (NP {expected}))"
    }


def test_direction_chooses_between_equal_heads():
    text = "(ROOT (NP (NP (NN a)) (CC and) (NP (NNS b))))"
    assert "(NP NNS◇)" in trees_of(text, anchors="tags", direction="left")
    assert "(NP NN◇)" in trees_of(text, anchors="tags", direction="right")


@given(small_treebanks, set_ups)
def test_training_trees_are_derivable_and_probabilities_sum_to_one(sentences, settings):
    parser = train_parser(sentences, backend="ltg", **settings)
    assert all(parser.score(each, each.constituents) > -math.inf for each in sentences)
    grammar, totals = inner(parser).grammar, Counter()
    for tree, probability in grammar.trees.items():
        totals[tree.symbol, adjoins(tree)] += probability
    totals.update({(symbol, True): each for symbol, each in grammar.no_adjunction.items()})
    assert list(totals.values()) == pytest.approx([1] * len(totals))


def brute_force(parser, words):
    """The best probability of the sentence, from the definition of an insertion grammar."""
    grammar, switched_on = inner(parser).grammar, inner(parser).spec.config.adjunction

    def trees(symbol, *kinds):
        return [(t, p) for t, p in grammar.trees.items() if t.symbol == symbol and t.kind in kinds]

    @functools.cache
    def substituted(symbol, start, end, depth):
        options = trees(symbol, "initial", "wrapping") if depth else []
        return max((p * node(t, start, end, True, depth - 1) for t, p in options), default=0)

    @functools.cache
    def node(tree, start, end, is_root, depth):
        best = grammar.no_adjunction.get(tree.symbol, 1) * row(
            tree, tree.children, start, end, depth
        )
        for side, middle in itertools.product(["left", "right"], range(start + 1, end)):
            spans = [(start, middle), (middle, end)]
            own, rest = spans if side == "left" else spans[::-1]
            for auxiliary, p in trees(tree.symbol, side) if is_root or side in switched_on else ():
                children = auxiliary.children[:-1] if side == "left" else auxiliary.children[1:]
                best = max(
                    best,
                    p * row(auxiliary, children, *own, DEPTH) * node(tree, *rest, is_root, DEPTH),
                )
        return best

    @functools.cache
    def row(tree, children, start, end, depth):
        first, *others = children
        if others:
            splits = range(start + 1, end)
            products = (
                row(tree, (first,), start, k, DEPTH) * row(tree, tuple(others), k, end, DEPTH)
                for k in splits
            )
            return max(products, default=0)
        if isinstance(first, Tree):
            return node(first, start, end, False, depth)
        if not first.is_terminal:
            return substituted(
                tree.symbol if first.role == FOOT else first.symbol, start, end, depth
            )
        tag, form = words[start].xpos, words[start].form
        if end != start + 1 or first.symbol not in ("", tag) or first.form not in ("", form):
            return 0
        return 1 if first.form else math.exp(-inner(parser)._bonus((tag, form)))

    return substituted(START, 0, len(words), DEPTH)


DEPTH = 8  # Of substitutions over the same words; no best derivation repeats a symbol there.


@given(small_treebanks, set_ups, st.sets(st.sampled_from(["left", "right"])), st.data())
def test_viterbi_equals_brute_force(sentences, settings, adjunction, data):
    exact = {"margin": math.inf, "beam": 10**6, "adjunction": sorted(adjunction)}
    parser = train_parser(sentences * 2, backend="ltg", **settings, **exact)
    known = sorted({word for each in sentences for word in each.words})
    other = data.draw(st.lists(st.sampled_from(known), min_size=1, max_size=6))
    for words in sentences[0].words, other:
        parses = parser.nbest(Sentence(words), 3)
        assert math.exp(parses[0].score) == pytest.approx(
            brute_force(parser, words), rel=1e-6, abs=0
        )
        for parse in parses:
            assert parse.fallback or parser.score(
                parse.sentence, parse.constituents
            ) == pytest.approx(parse.score)


def test_adjunction_reaches_inner_nodes_unless_it_is_switched_off():
    texts = (
        "(ROOT (S (PRP it) (VP (VB do))))",
        "(ROOT (S (NN x) (VP (MD can) (VP (VB do) (RP up)))))",
    )
    expected = "(ROOT (S (PRP 0=it) (VP (MD 1=can) (VP (MD 2=can) (VP (VB 3=do))))))"
    sentence = from_brackets(expected)
    assert to_brackets(trained(*texts, grammar="insertion").parse(sentence).sentence) == expected
    assert trained(*texts, grammar="insertion", adjunction="right").parse(sentence).fallback


def test_phase_one_retrieves_only_trees_whose_terminals_are_there_in_order():
    search = next(inner(trained(SENTENCE, anchors="words")).searches())
    words = {word.form: (word.xpos, word.form) for word in from_brackets(SENTENCE).words}
    texts = ["the key to it will do .", "key the to it", "the key", "the key it", "it . will do"]
    assert [search.retrieved([words[form] for form in text.split()]) for text in texts] == [
        5,
        2,
        0,
        2,
        2,
    ]


def test_an_unseen_word_parses_only_by_backing_off_to_its_tag():
    unseen = Sentence([Word("the", xpos="DT"), Word("wombat", xpos="NN")])
    texts = ["(ROOT (NP (DT the) (NN key)))"] * 3
    assert trained(*texts).parse(unseen).fallback
    parser = trained(*texts, backoff="tags")
    assert -math.inf < parser.parse(unseen).score < parser.parse(from_brackets(texts[0])).score


def test_what_the_first_grammar_cannot_derive_goes_to_one_without_parents():
    texts = "(ROOT (S (NP (DT a) (NN b)) (VP (VB c) (NP (NN d)))))"
    swapped = from_brackets("(ROOT (S (NP (NN d)) (VP (VB c) (NP (DT a) (NN b)))))")
    assert trained(texts, parent_annotation=True).parse(swapped).fallback
    parser = trained(texts, parent_annotation=True, backoff="parents")
    parse = parser.parse(swapped)
    assert parse.constituents.phrases == swapped.constituents.phrases
    assert parser.score(swapped, swapped.constituents) == pytest.approx(parse.score)


def test_sisters_combine_freely_as_a_last_resort():
    texts = "(ROOT (NP (DT a) (NN b)))", "(ROOT (NP (JJ c) (NN b) (PP (IN d))))"
    new = from_brackets("(ROOT (NP (DT a) (JJ c) (JJ c) (NN b) (PP (IN d))))")
    assert trained(*texts, backoff="levels,parents").parse(new).fallback
    parser = trained(*texts, backoff="sisters")
    assert parser.parse(new).constituents.phrases == new.constituents.phrases
    assert parser.score(new, new.constituents) == pytest.approx(parser.parse(new).score)


@pytest.mark.parametrize(
    ("backend", "count", "mark"),
    [
        ("ltg", "initial_trees", "↓"),
        ("pitag", "initial_trees", "[ε]"),
        ("plcfrs", "binary_rules", "→"),
    ],
)
def test_info_counts_and_writes_every_kind_of_grammar(cli, tmp_path, backend, count, mark):
    cli("train", SAMPLE_TRAIN, "--backend", backend, "-o", tmp_path / "model")
    facts = json.loads(cli("info", tmp_path / "model", "--json").out)
    text = cli("info", tmp_path / "model", "--grammar", "-").out
    assert 20 < facts[count] <= text.count("\n")
    assert mark in text
    assert "10 all" in cli("compare", SAMPLE_DEV, tmp_path / "model").out


def test_every_real_training_tree_is_derivable(real_trees):
    sentences = real_trees("en_gum-train.mrg")
    parser = train_parser(sentences, backend="ltg", grammar="adjoining", anchors="words", **PLAIN)
    assert all(parser.score(each, each.constituents) > -math.inf for each in sentences)
    assert all(parser.info()[f"{kind}_auxiliary_trees"] for kind in ("left", "right", "wrapping"))
