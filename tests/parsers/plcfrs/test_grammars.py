"""The paper's examples, extraction, binarisation and written grammars."""

import itertools
import math
from collections import Counter

import pytest
from hypothesis import given

from beamparse import ConfigError, InputError, Sentence, Word
from beamparse.parsers.plcfrs import notation
from beamparse.parsers.plcfrs.binarisation import binarise, child_order, optimal_order, reduction
from beamparse.parsers.plcfrs.extraction import Extractor
from beamparse.parsers.plcfrs.grammar import Grammar, Rule
from beamparse.pipeline.backends import configure
from beamparse.trees.conversion import nodes_of, to_constituents
from tests.support import (
    SAMPLE_TRAIN,
    from_brackets,
    inner,
    saved,
    sentence_for,
    to_brackets,
    train_parser,
    trees,
)
from tests.trees.test_constituency import FIGURE_22

FIGURE_4 = "A(ab, cd) → ε\nA(aXb, cYd) → A(X, Y)\nS(XY) → A(X, Y)"
FIGURE_5 = """
0.2 : S(X) → A(X)
0.8 : S(XY) → B(X, Y)
0.7 : A(aX) → A(X)
0.3 : A(a) → ε
0.8 : B(aX, aY) → B(X, Y)
0.2 : B(a, a) → ε
"""
FIGURE_8 = "S(XYZUVW) → A(X, U) B(Y, V) C(Z, W)\n" + "".join(
    f"{x.upper()}({x}X, {x}Y) -> {x.upper()}(X, Y)\n{x.upper()}({x}, {x}) -> eps\n" for x in "abc"
)
BINARISATIONS = ["deterministic", "left-to-right", "head-driven", "km", "optimal"]


def written(folder, text, **settings):
    return train_parser(saved(folder, text), config="plcfrs-paper", **settings)


def letters(text):
    return Sentence(map(Word, text))


def test_the_language_of_figure_4(tmp_path):
    parser = written(tmp_path, FIGURE_4)
    sorted_strings = (
        each for n in range(1, 13) for each in itertools.combinations_with_replacement("abcd", n)
    )
    strings = {*sorted_strings, *itertools.product("abcd", repeat=4)}
    accepted = {"".join(each) for each in strings if not parser.parse(letters(each)).fallback}
    assert accepted == {"abcd", "aabbccdd", "aaabbbcccddd"}
    assert not parser.parse(letters("a" * 40 + "b" * 40 + "c" * 40 + "d" * 40)).fallback


@pytest.mark.parametrize("estimate", ["none", "coarse", "ln", "lr", "sx", "full-sx"])
def test_the_two_derivations_of_figure_6(tmp_path, estimate):
    parser = written(tmp_path, FIGURE_5, estimate=estimate)
    nested, right_linear = parser.nbest(letters("aa"), 5)
    assert (math.exp(nested.score), math.exp(right_linear.score)) == pytest.approx((0.16, 0.042))
    assert to_brackets(nested.sentence) == "(ROOT (S (B (_ 0=a) (_ 1=a))))"
    assert to_brackets(right_linear.sentence) == "(ROOT (S (A (_ 0=a) (A (_ 1=a)))))"
    assert parser.score(letters("aa"), right_linear.constituents) == right_linear.score


def test_the_binarisation_of_figure_8(tmp_path):
    rule = Rule("S", ("A", "B", "C"), ((0, 1, 2, 0, 1, 2),))
    assert list(binarise(rule, str)) == [
        Rule("S", ("A", "S|<1>_2"), ((0, 1, 0, 1),)),
        Rule("S|<1>_2", ("B", "C"), ((0, 1), (0, 1))),
    ]
    parser = written(tmp_path, FIGURE_8)
    assert [parser.parse(letters(each)).fallback for each in ("aabcaabc", "aabcabc")] == [
        False,
        True,
    ]


def test_reduction_and_the_optimal_order():
    rule = Rule("VP", ("VP", "V", "N"), ((0,), (1, 0, 2)))  # Section 3.1.2
    assert [reduction(rule.pattern, child) for child in (0, 1)] == [((1,), (2,)), ((0,), (0, 2))]
    wrapped = Rule("S", ("A", "B", "C"), ((0, 1, 0, 2),))
    assert optimal_order(wrapped)[0] == 2


def test_the_head_outward_orders():
    rule = Rule("X", tuple("abhcd"), (tuple(range(5)),))
    orders = (
        "".join(rule.rhs[each] for each in child_order(name, rule, 2))
        for name in ("head-driven", "km")
    )
    assert list(orders) == ["dcabh", "abdch"]


def extracted(*texts, **settings):
    config = configure("plcfrs", "paper", {"splits": [], "v": 1, "min_split_count": 1} | settings)[
        1
    ]
    sentences = list(map(from_brackets, texts))
    words = [[Word(word.form, upos=word.xpos) for word in each.words] for each in sentences]
    return Extractor(
        config, list(zip(map(nodes_of, sentences), words, strict=True)), None
    ).grammar()


def test_the_rules_of_figure_23():
    assert [line.partition(" : ")[2] for line in notation.write(extracted(FIGURE_22))][2:] == [
        "ROOT(X1) → S(X1)",
        "S(X1 X2 X3) → VP_2(X1, X3) VMFIN(X2)",
        "VP_2(X1, X2 X3) → VP_2(X1, X2) VAINF(X3)",
        "VP_2(X1, X2) → PROAV(X1) VVPP(X2)",
    ]


def test_probabilities_are_relative_frequencies():
    rules = extracted("(NP (NN a))", "(NP (NN a))", "(NP (DT a) (NN b))").rules
    assert rules[Rule("NP", ("NN",), ((0,),))] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"h": 2}, {"NP|<B,A>", "NP|<C,B>"}),
        ({"h": 0}, {"NP|<>"}),
        ({"h": 1, "v": 2}, {"NP^S|<B>", "NP^S|<C>"}),
        ({"h": 0, "splits": "np"}, {"NP^@SB|<>"}),
        ({"h": 0, "splits": "relative-clause"}, {"NP|<>"}),
        ({"h": 0, "splits": "NP:head,phrases:parent"}, {"NP^NN^S|<>"}),
    ],
)
def test_markovisation_and_splits(settings, expected):
    tree = "(S (NP-SB (A a) (B b) (C c) (NN d)))"
    symbols = extracted(tree, binarisation="left-to-right", **settings).symbols
    assert {symbol for symbol in symbols if "|<" in symbol} == expected


def test_splits_are_undone_on_output():
    sentence = from_brackets("(ROOT (S (NP-SB (NN a) (S-RC (PRELS b) (VVFIN c))) (VVFIN d)))")
    splits = "relative-clause,np,tags:word,tags:parent,phrases:unary"
    parser = train_parser([sentence], config="plcfrs-paper", splits=splits, v=3, min_split_count=1)
    assert "S^NP^S^@RC" in inner(parser).grammar.symbols
    assert parser.parse(sentence).constituents == sentence.constituents
    with pytest.raises(ConfigError, match="did you mean 'function'"):
        train_parser([sentence], config="plcfrs-paper", splits="NP:funtion")


@pytest.mark.parametrize("binarisation", BINARISATIONS)
@given(tree=trees(max_size=7, labels=["a", "ROOT", "b_2", "N", "^|<"]))
def test_a_grammar_derives_its_own_tree(binarisation, tree):
    sentence = sentence_for(tree)
    parser = train_parser([sentence], config="plcfrs-paper", binarisation=binarisation)
    totals = Counter()
    for rule, probability in inner(parser).grammar.rules.items():
        totals[rule.lhs] += probability
    assert list(totals.values()) == pytest.approx([1] * len(totals))
    best = parser.parse(sentence)
    assert -math.inf < parser.score(sentence, tree) <= best.score + 1e-9
    assert best.constituents == to_constituents(best.dependencies)


@pytest.mark.parametrize("style", ["paper", "rules"])
def test_a_grammar_is_saved_as_text_and_loaded_again(cli, tmp_path, style, dev):
    parser = train_parser(SAMPLE_TRAIN, tmp_path / "model", config="plcfrs-paper", splits=[])
    cli("info", tmp_path / "model", "--grammar", tmp_path / "text", "--notation", style)
    again = train_parser(tmp_path / "text", config="plcfrs-paper")
    assert inner(again).grammar.rules == pytest.approx(inner(parser).grammar.rules)
    assert again.parse(dev[0]).constituents.phrases == parser.parse(dev[0]).constituents.phrases


def test_touching_is_true_or_false(tmp_path):
    assert not inner(written(tmp_path, f"touching = False\n{FIGURE_5}")).grammar.touching
    with pytest.raises(InputError, match=":1: touching must be true or false"):
        written(tmp_path, f"touching = no\n{FIGURE_5}")


def test_terminals_survive_writing(tmp_path):
    grammar = inner(written(tmp_path, FIGURE_5 + 'N(dog) → ε\nP("New York" X, ",") → N(X)')).grammar
    assert {"=dog", "=New%20York", "=,"} <= set(grammar.preterminals)
    assert inner(written(tmp_path, "\n".join(notation.write(grammar)))).grammar == grammar
    assert Grammar.restore(grammar.dump()) == grammar


def test_the_commands_on_a_written_grammar(cli, tmp_path):
    model, scores = tmp_path / "model", tmp_path / "scores"
    cli("train", saved(tmp_path, FIGURE_5, "grammar"), "--backend", "plcfrs", "-o", model)
    outcome = cli(
        "parse", model, saved(tmp_path, "a a\nb\n"), "--set", "search=exact", "--scores", scores
    )
    assert outcome.out == "(ROOT (S (B (_ 0=a) (_ 1=a))))\n(ROOT (_ 0=b))\n"
    assert "fallback tree: 1" in outcome.err
    assert list(map(float, scores.read_text().split())) == pytest.approx(
        [math.log(0.16), -math.inf]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S(X) → A(X)\nA(X, Y) → B(X) B(Y)", "2: A has 2 components here, but 1"),
        ("S(X X) → A(X)", "1: each variable must occur exactly once"),
        ("S(Y X) → A(X, Y)", "1: a child's variables must have the same order"),
        ("S(a) → ε\nS(ε) → ε", "2: a component is empty"),
        ("0.7 : S(a) → ε\n0.7 : S(b) → ε", "2: the probabilities of S add up to more"),
        ("S(a) → ε\nS a", "2: expected a rule"),
        ("S\tA\tB\t01\t1\nS\tA\t01\t1", "2: the yield 01 does not fit"),
        ("S\tA\t0\t0", "1: the weight '0' is not a positive"),
    ],
)
def test_a_fault_in_a_grammar_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"input:{message}"):
        written(tmp_path, text)
