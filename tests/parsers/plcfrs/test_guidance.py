"""The chart with an encoder's scores, which are made up here."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamparse import Sentence
from beamparse.core.training import ParserTask, Run
from beamparse.parsers.plcfrs.grammar import Grammar, Rule, relative_frequencies
from beamparse.parsers.plcfrs.guidance import Guidance, tree_of_spans
from beamparse.parsers.plcfrs.guided_parser import GuidanceSpec, GuidedParser
from beamparse.parsers.plcfrs.parser import PlcfrsSpec
from beamparse.pipeline.backends import configure
from beamparse.trees.batch import DEPTH, ArcScores, Batch, SpanScores
from beamparse.trees.constituency import bottom_up, freeze, thaw
from beamparse.trees.conversion import to_constituents
from beamparse.trees.spans import Span, block_label, collapse_chains, expand_chain, spans_of
from tests.parsers.plcfrs.test_search import grammars, instances, tagged
from tests.support import from_brackets, trees

LABELS = ("A", "S", *(block_label(label, place) for label in "BC" for place in (0, 1)))


def without_cycles(grammar, *, gaps=True):
    kept = {
        rule: share
        for rule, share in grammar.rules.items()
        if (len(rule.rhs) == 2 or rule.rhs[0] in "ab" or rule.fan_out(0) > len(rule.pattern))
        and (gaps or {"B", "C"}.isdisjoint([rule.lhs, *rule.rhs]))
    }
    kept.setdefault(Rule("A", ("a",), ((0,),)), 0.1)
    return Grammar("ROOT", relative_frequencies(kept | {Rule("ROOT", ("S",), ((0,),)): 1}))


def random_scores(length, rng, weight):
    """Some spans and some heads of each word are listed."""
    ends = np.array([rng.permutation(np.arange(1, 4) + start) for start in range(length)], np.intc)
    ends[:, -1] = length * (ends[:, :-1] != length).all(1)
    ends[ends > length] = 0
    odds = rng.normal(0, 3, (length, 3, len(LABELS))).astype(np.float32)
    heads = np.array([rng.permutation(length + 1)[:2] for _ in range(length)], np.intc)
    arcs = ArcScores(heads, rng.uniform(0, 4, (length, 2, 2)).astype(np.float32), ("x", "y"))
    return SpanScores(ends, odds, LABELS, np.zeros((length, 3, 1), np.float32), (), weight), arcs


def brute_force(grammar, tags, spans, arcs, head_sides):
    """The best score of any derivation, from the top down and for each head word."""

    def odds(label, start, end):
        ranks = np.flatnonzero(spans.ends[start] == end)
        return spans.odds[start, ranks[0], LABELS.index(label)] if len(ranks) else -DEPTH

    def phrase(symbol, ranges):
        if symbol in "BC":
            return min(odds(block_label(symbol, n), *it) for n, it in enumerate(ranges))
        return odds(symbol, *ranges[0]) if symbol in "AS" else 0

    def arc(word, head):
        return max([0, *arcs.scores[word][arcs.heads[word] == head + 1].flat]) if head_sides else 0

    @functools.cache
    def best(symbol, ranges):
        if any(a[1] == b[0] for a, b in itertools.pairwise(ranges)):
            return {}
        [(start, end), *_] = ranges
        found = {start: 0.0} if end == start + 1 and tags[start] == symbol else {}
        for number, (rule, score) in enumerate(grammar.scored_rules()):
            side = head_sides[number] if head_sides and len(rule.rhs) == 2 else 0
            for children in instances(rule, ranges) if rule.lhs == symbol else ():
                below = (best(*child).items() for child in zip(rule.rhs, children, strict=True))
                for choice in itertools.product(*below):
                    head = choice[side][0]
                    total = score + spans.weight * float(phrase(symbol, ranges))
                    total += sum(own + (word != head) * arc(word, head) for word, own in choice)
                    found[head] = max(total, found.get(head, -math.inf))
        return found

    return max(own + arc(word, -1) for word, own in best("ROOT", ((0, len(tags)),)).items())


def best_score(grammar, tags, spans, arcs, head_sides, **chosen):
    spec = PlcfrsSpec(config=configure("plcfrs", "paper", chosen).config)
    parser = GuidedParser(grammar, spec, None, GuidanceSpec(head_sides=head_sides, is_penn=False))
    batch = Batch.of([tagged(tags)])
    batch.span_scores, batch.arc_scores = [spans], [arcs]
    return parser.parse_batch(batch)[0].score


@settings(max_examples=150)
@given(grammars(), st.text("ab", min_size=1, max_size=6), st.integers(0, 999), st.booleans())
def test_the_chart_with_spans_and_arcs_equals_brute_force(grammar, tags, seed, has_arcs):
    grammar, rng = without_cycles(grammar), np.random.default_rng(seed)
    sides = rng.integers(2, size=len(grammar.rules)).tolist() if has_arcs else []
    case = grammar, tags, *random_scores(len(tags), rng, weight=0.7), sides
    assert best_score(*case, search="exact") == pytest.approx(brute_force(*case), abs=1e-4)


@settings(max_examples=150)
@given(grammars(), st.text("ab", min_size=1, max_size=6), st.integers(0, 999))
def test_without_gaps_the_coarse_chart_leads_straight_to_the_best_tree(grammar, tags, seed):
    scores = random_scores(len(tags), np.random.default_rng(seed), weight=1.5)
    case = without_cycles(grammar, gaps=False), tags, *scores, []
    found = best_score(*case, search="pruned", margin=0.001, span_margin=100)
    assert found == pytest.approx(brute_force(*case), abs=0.01)


def test_a_grammar_that_could_gain_for_ever_is_refused():
    rules = [Rule(lhs, (child,), ((0,),)) for lhs, child in ("SA", "AD", "DA", "Aa")]
    with pytest.raises(ValueError, match="cycle"):
        Guidance(Grammar("S", dict.fromkeys(rules, 0.5)), [], is_for_dependencies=False)


def test_a_chain_is_one_span_and_a_phrase_with_a_gap_is_two():
    tree = from_brackets("(ROOT (S-TPC (VP (V go) (ADVP-DIR (R home)))))").constituents
    assert set(spans_of(tree)) == {Span(0, 2, "S\tVP", "TPC\t--"), Span(1, 2, "ADVP", "DIR")}
    gapped = from_brackets("(ROOT (S (VP (P 0=what) (V 2=eat)) (N 1=we)))").constituents
    assert {it[:3] for it in spans_of(gapped)} == {
        (0, 3, "S"),
        (0, 1, block_label("VP", 0)),
        (2, 3, block_label("VP", 1)),
    }


def test_chains_come_apart_as_they_were():
    tree = from_brackets("(ROOT (SBAR-NOM (S (VP-X (V a) (NP (NP-Y (N b)))))))").constituents
    root = thaw(tree, "VN")
    collapse_chains(root)
    assert len(freeze(root).phrases) == 3
    for node in bottom_up(root):
        expand_chain(node)
    assert freeze(root) == tree


def scores_for(length, odds_by_span, labels, functions=(), weight=2.0):
    ends = np.zeros((length, length), np.intc)
    odds = np.full((length, length, len(labels)), -DEPTH, np.float32)
    ranking = np.zeros((length, length, len(functions) + 1), np.float32)
    for (start, end, label, *function), value in odds_by_span.items():
        ends[start, end - 1], odds[start, end - 1, labels.index(label)] = end, value
        if (label, *function) in functions:
            ranking[start, end - 1, functions.index((label, *function))] = 1
    return SpanScores(ends, odds, labels, ranking, functions, weight)


def test_without_a_grammar_the_surer_of_two_crossing_spans_wins():
    odds = {(0, 4, "S"): 9, (0, 2, "NP"): 1, (1, 3, "VP"): 2, (3, 4, "NP"): 3, (1, 2, "NP"): -1}
    tree = freeze(tree_of_spans(scores_for(4, odds, ("S", "NP", "VP"))))
    assert tree.brackets()[:-1] == [("VP", (1, 2)), ("NP", (3,)), ("S", (0, 1, 2, 3))]


LOW = "(ROOT (S (NP-SBJ (N I)) (VP (V saw) (NP (NP (N men)) (PP (P with) (NP (N hats)))))))"
HIGH = "(ROOT (S (NP-SBJ (N I)) (VP (V saw) (NP (N men)) (PP-MNR (P with) (NP (N hats))))))"
CHAINED = "(ROOT (S-IMP (VP (V see) (NP (N men)))))"


def trained(sentences, **chosen):
    setup = configure("plcfrs", None, chosen)
    return setup.backend.train([ParserTask(sentences, has_encoder=True)], setup.config, Run())[0]


def favouring(sentence, known, weight=2.0):
    """Make a batch whose encoder finds the sentence's own spans likely, and all others unlikely."""
    seen = [span for each in known for span in spans_of(each.constituents)]
    labels = tuple(sorted({it.label for it in seen}, key=lambda it: (" " in it, it)))
    length, functions = len(sentence), tuple({it[2:] for it in seen if it.function})
    spans = itertools.combinations(range(length + 1), 2)
    odds = {(*span, label): -3 for span in spans for label in labels}
    odds |= dict.fromkeys(spans_of(sentence.constituents), 3)
    batch = Batch.of([Sentence(sentence.words)])
    batch.span_scores = [scores_for(length, odds, labels, functions, weight)]
    return batch


@pytest.mark.parametrize("cycles", [0, 1])
def test_the_encoder_outweighs_the_grammar_and_names_the_functions(cycles):
    treebank = list(map(from_brackets, [LOW] * 6 + [HIGH, CHAINED]))
    parser = trained(treebank, cycles=cycles)
    for text in LOW, HIGH, CHAINED:
        [parse] = parser.parse_batch(favouring(from_brackets(text), treebank))
        assert parse.to_brackets() == text
    [alone] = parser.parse_batch(favouring(from_brackets(HIGH), treebank, weight=0))
    assert alone.constituents.phrases == treebank[0].constituents.phrases
    one = favouring(from_brackets(HIGH), treebank)
    listed = parser.nbest(one, 3)
    assert len(listed) > 1
    assert parser.score_all(one, [it.constituents for it in listed]) == [it.score for it in listed]


def test_where_the_grammar_has_no_tree_the_encoder_gives_its_own():
    treebank = list(map(from_brackets, [LOW, HIGH]))
    odd = from_brackets("(ROOT (S (PP (P with) (P for)) (NP (P to))))")
    [parse] = trained(treebank).parse_batch(favouring(odd, treebank))
    assert parse.fallback
    assert parse.constituents.phrases == odd.constituents.phrases


def test_blocks_decide_a_phrase_with_a_gap():
    apart = from_brackets("(ROOT (S (NP (N 0=men) (R 2=who)) (V 1=came)))")
    flat = from_brackets("(ROOT (S (NP (N 0=men)) (V 1=came) (R 2=who)))")
    parser = trained([flat] * 9 + [apart], cycles=0)
    for sentence in apart, flat:
        [parse] = parser.parse_batch(favouring(sentence, [apart, flat]))
        assert parse.constituents.phrases == sentence.constituents.phrases


@settings(max_examples=40)
@given(trees(max_size=6, single_root=True), trees(max_size=6, single_root=True))
def test_arcs_alone_lead_a_grammar_of_dependencies_to_their_tree(tree, other):
    sentences = [Sentence(tagged("a" * len(it)).words, it) for it in (tree, other)]
    parser = trained(sentences, cycles=0, search="exact")
    batch, labels = Batch.of([Sentence(sentences[0].words)]), ("a", "b", "c")
    batch.span_scores = [scores_for(len(tree), {}, labels, weight=0)]
    right = np.array([[[100 * (it == own) for it in labels]] for own in tree.labels], np.float32)
    batch.arc_scores = [ArcScores(np.array(tree.heads, np.intc)[:, None].copy(), right, labels)]
    assert parser.parse_batch(batch)[0].constituents.phrases == to_constituents(tree).phrases
