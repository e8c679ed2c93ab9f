import itertools
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Sentence, Word
from beamparse.parsers.grammars.emissions import Emissions, count_words
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import OpenNode, Step, adjunction_sites, decompose, derive
from beamparse.parsers.pitag.transform import restore, tag_symbol, transformed
from beamparse.pipeline.backends import configure
from beamparse.trees.constituency import freeze
from beamparse.trees.conversion import nodes_of
from tests.parsers.pitag.paper import parser_for
from tests.support import (
    SAMPLE_TRAIN,
    from_brackets,
    inner_stream,
    is_tree,
    small_treebanks,
    train_parser,
)

transforms = st.fixed_dictionaries(
    {"parent_annotation": st.booleans(), "left_factoring": st.booleans(), "h": st.integers(0, 2)}
)


def transformed_roots(sentences, settings):
    config = configure("pitag", None, settings)[1]
    return [transformed(nodes_of(each), config, one_head_word=False) for each in sentences]


def assert_rebuilt(sentences, settings):
    roots = transformed_roots(sentences, settings)
    sites = adjunction_sites(roots)
    for sentence, root in zip(sentences, roots, strict=True):
        rebuilt = derive(root.label, decompose(root, sites), sites)
        restore(rebuilt)
        assert freeze(rebuilt).phrases == sentence.constituents.phrases


@given(small_treebanks, transforms)
def test_extraction_then_derivation_rebuilds_a_tree(sentences, settings):
    assert_rebuilt(sentences, settings)


def test_extraction_then_derivation_rebuilds_every_real_tree(real_trees):
    assert_rebuilt(real_trees("en_gum-train.mrg"), {})


def test_equations_2_to_4():
    texts = "(ROOT (X (X (a w)) (b w)))", "(ROOT (X (a w)))", "(ROOT (X (b w)))"
    plain = {"parent_annotation": False, "left_factoring": False}
    assert sorted(Grammar.extract(transformed_roots(map(from_brackets, texts), plain)).lines()) == [
        "0.25 : [X* b]X",
        "0.3333333333333333 : [[b]X]ROOT",
        "0.6666666666666666 : [[a]X]ROOT",
        "0.75 : nil X",
    ]


def partial_trees(grammar, tags):
    """Every derivation of the tags, one by one: its steps, its open nodes and its probability."""
    found = [((), (OpenNode(grammar.start, False),), 1.0)]
    for tag in tags:
        before, found = found, []
        for steps, stack, probability in before:
            for closed, node in enumerate(reversed(stack)):
                for (place, tree), rng in grammar.probabilities.items():
                    if place == node and tree and tree.anchor == tag_symbol(tag):
                        after = (*stack[: -closed - 1], *tree.open_nodes(grammar.sites))
                        found.append(((*steps, Step(closed, tree)), after, probability * rng))
                probability *= grammar.probabilities.get((node, None), 0)
                if not probability:
                    break
    return found


@given(small_treebanks, transforms, st.floats(0.05, 1))
def test_validity_surprisal_and_nbest_equal_brute_force(sentences, settings, threshold):
    grammar = Grammar.extract(transformed_roots(sentences, settings))
    parser = parser_for(grammar, beam=10**6, margin=math.inf, **settings)
    words = max(sentences, key=len).words[:5]
    stream, previous_total = parser.stream(threshold), 1
    for length, word in enumerate(words, 1):
        update = stream.feed(word)
        trees = partial_trees(grammar, [each.xpos for each in words[:length]])
        total = sum(probability for _, _, probability in trees)
        assert update.surprisal == pytest.approx(math.log2(previous_total / total), abs=1e-9)
        validity = Counter()
        for (steps, _, probability), end in itertools.product(trees, range(length + 1)):
            validity[steps[:end]] += probability / total
        longest = max(len(each) for each in validity if validity[each] >= threshold - 1e-9)
        prefix = inner_stream(stream)._lattice.longest_valid(threshold)
        assert prefix.length == longest
        assert prefix.validity == pytest.approx(
            max(v for each, v in validity.items() if len(each) == longest)
        )
        assert prefix.validity == pytest.approx(
            validity[tuple(inner_stream(stream)._lattice.steps(*prefix[:2]))]
        )
        previous_total = total
    complete = sorted(
        filter(math.isfinite, (grammar.score(steps) for steps, _, _ in trees)), reverse=True
    )
    if complete:
        assert [score for score, _ in inner_stream(stream)._lattice.derivations()] == pytest.approx(
            complete
        )
        best = stream.close()
        assert parser.score(best.sentence, best.constituents) == pytest.approx(complete[0])


def test_emissions_are_distributions():
    known = (
        [(f"w{n}ing", "VBG") for n in range(20)]
        + [("the", "DT")] * 30
        + [("run", "NN"), ("run", "VBG")]
    )
    emissions = Emissions(count_words(known))
    one_unknown_of_each_class = ["x9ing", "other"]
    forms = [*dict(known), *one_unknown_of_each_class]
    totals = {
        tag: sum(math.exp(emissions.scores(form)[tag]) for form in forms) for tag in ("DT", "VBG")
    }
    # The two coarser classes of the -ing words can be reached only by other unknown words.
    totals = {
        tag: total + sum(math.exp(emissions.scores(form)[tag]) for form in ("9g", "9"))
        for tag, total in totals.items()
    }
    assert totals == pytest.approx({"DT": 1, "VBG": 1})
    assert max(emissions.scores("x9ing").items(), key=lambda each: each[1])[0] == "VBG"


def test_bare_words_are_tagged_and_parsed():
    parser = train_parser(SAMPLE_TRAIN, backend="pitag")
    parse = parser.parse(Sentence(["The", "wombat", "found", "a", "key", "."]))
    assert [word.xpos for word in parse.sentence.words] == ["DT", "NN", "VBD", "DT", "NN", "."]
    assert parse.dependencies.heads == (2, 3, 0, 5, 3, 3)


@pytest.mark.parametrize("tags", [". . DT", "DT NN VBD . . . DT NN", "DT", "CC CC"])
def test_a_dead_beam_recovers_and_says_so(tags):
    parser = train_parser(SAMPLE_TRAIN, backend="pitag")
    stream = parser.stream()
    updates = [stream.feed(Word("w", xpos=tag)) for tag in tags.split()]
    assert [each.recovered for each in updates] == [each.surprisal == math.inf for each in updates]
    assert any(each.recovered for each in updates) or tags == "DT"
    parse = stream.close()
    assert parse.fallback
    assert is_tree(parse.dependencies.heads)
    assert parse.dependencies.heads.count(0) == parse.dependencies.labels.count("root") == 1
    assert parse == parser.parse(parse.sentence)


def test_a_real_treebank(real_trees):
    parser = train_parser(real_trees("en_gum-train.mrg", 1500), backend="pitag")
    short = [sentence for sentence in real_trees("en_gum-dev.mrg", 300) if len(sentence) <= 20]
    assert beamparse.evaluate(short, parser.parse_all(short))["f1"] > 75


def test_a_stuck_beam_begins_afresh():
    stream = train_parser(SAMPLE_TRAIN, backend="pitag").stream()
    tags = ["DT", "NN", "VBD", ".", ".", "DT", "NN", "VBD", "DT", "NN", "."]
    recovered = [stream.feed(Word("w", xpos=tag)).recovered for tag in tags]
    assert recovered == [False] * 4 + [True] * 2 + [False] * 5
    parse = stream.close()
    assert (parse.dependencies.heads[5:7], set(parse.confidences)) == ((7, 8), {0})
