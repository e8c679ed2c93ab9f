import csv
import functools
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beamparse
from beamparse import ConfigError, Model, Sentence, Word
from beamparse.parsers.plcfrs.grammar import Grammar, Rule, relative_frequencies
from beamparse.parsers.plcfrs.parser import PlcfrsParser, PlcfrsSpec
from beamparse.pipeline.backends import configure
from tests.support import SAMPLE_TRAIN, assert_valid_ud, inner, is_tree, train_parser

FAN_OUTS = {"S": 1, "A": 1, "B": 2, "C": 3, "a": 1, "b": 1}
ESTIMATES = ["none", "coarse", "ln", "lr", "sx", "full-sx"]


@st.composite
def grammars(draw):
    """Random rules, on top of a few that let most sentences parse."""
    counts = {
        Rule("S", (tag, *more), ((0, 1)[: 1 + len(more)],)): 1 for tag in "ab" for more in ("", "S")
    }
    counts |= {Rule("B", ("a", "b"), ((0,), (1,))): 1, Rule("C", ("B", "a"), ((0,), (1,), (0,))): 1}
    for _ in range(draw(st.integers(5, 14))):
        rhs = draw(st.lists(st.sampled_from(list(FAN_OUTS)), min_size=1, max_size=2))
        steps = draw(
            st.permutations([n for n, each in enumerate(rhs) for _ in range(FAN_OUTS[each])])
        )
        lhs = draw(st.sampled_from([each for each in "SABC" if FAN_OUTS[each] <= len(steps)]))
        cuts = sorted(draw(st.permutations(range(1, len(steps))))[: FAN_OUTS[lhs] - 1])
        pattern = tuple(tuple(steps[a:b]) for a, b in itertools.pairwise([0, *cuts, len(steps)]))
        counts[Rule(lhs, tuple(rhs), pattern).in_yield_order()] = draw(st.integers(2, 30))
    counts.setdefault(Rule("A", ("a",), ((0,),)), 1)
    return Grammar("S", relative_frequencies(counts), touching=draw(st.booleans()))


def instances(rule, ranges):
    """Every way to cut the ranges of the left-hand side into those of the children."""
    per_component = [
        [
            list(zip(component, itertools.pairwise([start, *cuts, end]), strict=True))
            for cuts in itertools.combinations(range(start + 1, end), len(component) - 1)
        ]
        for component, (start, end) in zip(rule.pattern, ranges, strict=True)
    ]
    for choice in itertools.product(*per_component):
        pieces = list(itertools.chain(*choice))
        yield [
            tuple(span for owner, span in pieces if owner == child)
            for child in range(len(rule.rhs))
        ]


def brute_force(grammar, tags, k):
    """The `k` best derivations' scores, top-down, with unary chains of up to `k + 4` rules."""

    @functools.cache
    def best(symbol, ranges, unary_left):
        if not grammar.touching and any(a[1] == b[0] for a, b in itertools.pairwise(ranges)):
            return []
        [(start, end), *_] = ranges
        scores = [0.0] if symbol in "ab" and end == start + 1 and tags[start] == symbol else []
        for rule, score in grammar.scored_rules():
            left = unary_left - 1 if len(rule.rhs) == 1 else k + 4
            if rule.lhs == symbol and left >= 0:
                for children in instances(rule, ranges):
                    below = [best(*child, left) for child in zip(rule.rhs, children, strict=True)]
                    scores += [score + sum(each) for each in itertools.product(*below)]
        return sorted(scores, reverse=True)[:k]

    return best("S", ((0, len(tags)),), k + 4)


def parser_for(grammar, **settings):
    return Model(
        PlcfrsParser(grammar, PlcfrsSpec(config=configure("plcfrs", "paper", settings)[1]))
    )


def tagged(tags):
    return Sentence([Word("w", xpos=tag) for tag in tags])


@settings(max_examples=60)
@given(grammar=grammars(), tags=st.text("ab", min_size=1, max_size=6))
def test_exact_search_equals_brute_force_under_every_estimate(grammar, tags):
    expected = brute_force(grammar, tags, k=4)
    for estimate in ESTIMATES:
        parser = parser_for(grammar, search="exact", estimate=estimate)
        assert parser.parse(tagged(tags)).score == pytest.approx(expected[0]), estimate
        parses = parser.nbest(tagged(tags), 4)
        assert [parse.score for parse in parses] == pytest.approx(expected), estimate
    assert (
        parser_for(grammar, search="pruned", margin=0.5).parse(tagged(tags)).score
        <= expected[0] + 1e-9
    )


def test_finer_estimates_make_fewer_items(shared, reference_model):
    sentences = [each for each, _ in reference_scores(shared, "viterbi") if len(each) == 5]

    def items(estimate):
        parser = beamparse.load(reference_model, search="exact", estimate=estimate)
        return sum(parser.parse(each) and inner(parser).search.chart.size for each in sentences)

    none, coarse, ln, lr, sx, full = map(items, ESTIMATES)
    assert none > ln > lr > sx > full
    assert ln > coarse


def test_a_table_that_would_not_fit_is_refused():
    parser = train_parser(SAMPLE_TRAIN, config="plcfrs-paper", search="exact", estimate="full-sx")
    with pytest.raises(ConfigError, match="full-sx estimate would not fit: 300 words"):
        parser.parse(Sentence([Word("a", "a", "_", "NN", "Number=Sing")] * 300))


def test_past_the_budget_a_sentence_gets_a_marked_fallback(cli, tmp_path, dev):
    train_parser(SAMPLE_TRAIN, tmp_path / "model", config="plcfrs-paper")
    beamparse.write(dev, tmp_path / "input")
    arguments = "parse", tmp_path / "model", tmp_path / "input", "-o", tmp_path / "output"
    assert "fallback tree: 10" in cli(*arguments, "--set", "max_items=5").err
    assert (tmp_path / "output").read_text().count("# fallback = yes") == 10
    assert_valid_ud(tmp_path / "output", "en")


@pytest.mark.parametrize("copies", [1, 25])
def test_a_fallback_is_a_tree_with_one_root_and_the_phrases_that_were_found(dev, copies):
    words = [word for sentence in dev for word in sentence.words] * copies
    parse = train_parser(SAMPLE_TRAIN, config="plcfrs-paper").parse(Sentence(words))
    assert parse.fallback
    assert is_tree(parse.dependencies.heads)
    assert parse.dependencies.heads.count(0) == parse.dependencies.labels.count("root") == 1
    assert parse.dependencies.heads[0] == 2 or copies > 1


@pytest.fixture(scope="module")
def reference_model(shared, tmp_path_factory):
    path = tmp_path_factory.mktemp("reference") / "model"
    train_parser(shared / "reference" / "alpino-h2v1.rules.gz", path, config="plcfrs-paper")
    return path


def reference_scores(shared, name):
    with (shared / "reference" / f"dev.{name}.tsv").open() as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            yield (
                tagged(row["tags"].split()),
                float(row["logprob_rules"].replace("NOPARSE", "-inf")),
            )


def test_exact_scores_equal_disco_dops(shared, reference_model):
    parser = beamparse.load(reference_model, search="exact")
    for sentence, expected in reference_scores(shared, "viterbi"):
        parse = parser.parse(sentence)
        assert parse.score == pytest.approx(expected, abs=1e-6)
        assert parser.score(sentence, parse.constituents) == pytest.approx(expected, abs=1e-6)


def test_longer_sentences_score_no_less_than_by_disco_dops_pruned_search(
    shared, reference_model, thorough
):
    parser = beamparse.load(reference_model, search="exact")
    bounds = [each for each in reference_scores(shared, "lowerbound") if 15 < len(each[0]) <= 25]
    assert len(bounds) == 260
    for sentence, bound in bounds[:: 1 if thorough else 26]:
        assert parser.parse(sentence).score >= bound - 1e-6


def test_a_real_treebank(real_trees):
    parser = train_parser(real_trees("nl_alpino-train.export", 2000), config="plcfrs-paper")
    short = [sentence for sentence in real_trees("nl_alpino-dev.export") if len(sentence) <= 15]
    parses = list(parser.parse_all(short))
    assert beamparse.evaluate(short, parses)["f1"] > 73.5
    assert beamparse.evaluate(short, parses, preset="conll09")["las"] > 70
