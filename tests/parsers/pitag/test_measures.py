import csv
import io
import itertools
import math
import string

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Word
from beamparse.parsers.pitag.spelling import SpelledEmissions, Speller
from tests.support import from_brackets, saved

# This grammar has no recursion, so that all its trees can be listed.
FINITE = [
    "(ROOT (S (NP (N dogs)) (VP (V bark))))",
    "(ROOT (S (NP (N dogs)) (VP (V chase) (OBJ (N cats)))))",
    "(ROOT (S (NP (N cats) (N dogs)) (VP (V chase) (OBJ (N bark)))))",
    "(ROOT (FRAG (NP (N bark)) (V chase)))",
]
HORSE, PAST = "(NP (DT The) (NN horse))", "(PP (IN past) (NP (DT the) (NN barn)))"
GARDEN = [
    f"(ROOT (S {HORSE} (VP (VBD raced) {PAST}) (. .)))",
    f"(ROOT (S (NP {HORSE} (VP (VBN raced) {PAST})) (VP (VBD fell)) (. .)))",
    f"(ROOT (S {HORSE} (VP (VBD did) (RB n't) (, ,) (VP (VB fall))) (. .)))",
]


@pytest.fixture(scope="module")
def finite():
    return beamparse.train(
        list(map(from_brackets, FINITE)), backend="pitag", pipeline="parser", margin=99, h=3
    )


@pytest.fixture(scope="module")
def garden(tmp_path_factory):
    path = tmp_path_factory.mktemp("garden") / "model"
    beamparse.train(
        list(map(from_brackets, GARDEN[:1] * 30 + GARDEN[1:] * 2)), path, backend="pitag"
    )
    return path


def updates(model, words):
    stream = model.stream()
    return [stream.feed(word) for word in words]


def test_entropy_is_that_of_all_trees_that_begin_with_the_words_so_far(finite):
    strings = (it for size in range(1, 7) for it in itertools.product("NV", repeat=size))
    trees = [
        (tags, math.exp(parse.score))
        for tags in strings
        for parse in finite.nbest([Word("w", xpos=tag) for tag in tags], 20)
        if not parse.fallback
    ]
    assert sum(share for _, share in trees) == pytest.approx(1)

    def entropy(prefix):
        shares = np.array([share for tags, share in trees if tags[: len(prefix)] == tuple(prefix)])
        return -(shares / shares.sum()) @ np.log2(shares / shares.sum())

    for tags in "NVN", "NNVN":
        for length, update in enumerate(updates(finite, [Word("w", xpos=it) for it in tags]), 1):
            before, now = entropy(tags[: length - 1]), entropy(tags[:length])
            assert update.entropy == pytest.approx(now, abs=1e-6)
            assert update.entropy_reduction == pytest.approx(max(before - now, 0), abs=1e-6)
            assert (update.lexical_surprisal, update.syntactic_surprisal) == (0, update.surprisal)


def test_syntactic_surprisal_is_how_far_a_word_moves_the_belief_about_its_tag(finite):
    first = Word("dogs", xpos="N")
    prior = np.array(
        [2 ** -updates(finite, [first, Word("w", xpos=it)])[1].surprisal for it in "NV"]
    )
    scores = SpelledEmissions(finite._parser.parser.spec.words).scores("bark")
    joint = prior * np.exp([scores["N"], scores["V"]])
    posterior, update = joint / joint.sum(), updates(finite, [first, "bark"])[1]
    assert update.surprisal == pytest.approx(-math.log2(joint.sum()))
    assert update.syntactic_surprisal == pytest.approx(posterior @ np.log2(posterior / prior))
    assert update.syntactic_surprisal + update.lexical_surprisal == pytest.approx(update.surprisal)


def test_phrases_are_counted_in_the_likeliest_tree_and_a_garden_path_shows(garden):
    found = updates(beamparse.load(garden), [word.form for word in from_brackets(GARDEN[1]).words])
    counts = [(it.depth, it.opened, it.closed) for it in found]
    assert counts[:6] == [(2, 2, 0), (2, 0, 0), (2, 1, 1), (3, 1, 0), (4, 1, 0), (4, 0, 0)]
    assert counts[6:] == [(2, 1, 4), (1, 0, 1)]
    assert found[6].syntactic_surprisal > 3 + max(it.syntactic_surprisal for it in found[:6])


@given(st.lists(st.tuples(st.text("ab", min_size=1, max_size=3), st.integers(0, 1)), max_size=6))
def test_the_spellings_of_a_tag_sum_to_at_most_one(words):
    speller = Speller(words, 2)
    strings = ("".join(it) for size in range(7) for it in itertools.product("ab", repeat=size))
    totals = sum(np.exp(speller.scores(form)) for form in strings)
    assert totals.max() <= 1 + 1e-9
    assert len(words) < 4 or totals.min() > 0.3


def test_the_next_words_probabilities_sum_to_at_most_one_and_nonsense_is_surprising(garden):
    model = beamparse.load(garden)
    known = {word.form for text in GARDEN for word in from_brackets(text).words}
    known |= {"".join(it) for size in (1, 2) for it in itertools.product("aehlrT.", repeat=size)}
    forms = known | {change(it) for it in known for change in (str.upper, str.title, str.lower)}
    for prefix in [], ["The"], ["The", "horse"]:
        bits = {it: updates(model, [*prefix, it])[-1].surprisal for it in [*forms, string.digits]}
        assert 0.9 < sum(2**-it for it in bits.values()) <= 1
        assert bits[string.digits] > bits["barn"] + 20


def measure(cli, *arguments):
    return list(csv.DictReader(io.StringIO(cli("measure", *arguments).out)))


TABLES = [
    'id,condition,sentence\n7,"=1+1","The horse didn\'t, fall."\n',
    '\ufeffsep=;\r\nid;condition;Sentence\r\n;;\r\n7;=1+1;"The horse\r\ndidn\'t, fall."\r\n',
    "id\tcondition\tsentence\t\n7\t=1+1\t The horse  didn\u2019t, fall.\n\n",
]


@pytest.mark.parametrize("table", TABLES)
def test_a_word_as_the_reader_saw_it_sums_its_tokens(cli, garden, tmp_path, table):
    rows = measure(cli, garden, saved(tmp_path, table, "items.csv"))
    assert [row["word"].replace("\u2019", "'") for row in rows] == [
        "The",
        "horse",
        "didn't,",
        "fall.",
    ]
    assert {(row["id"], row["condition"]) for row in rows} == {("7", "'=1+1")}
    tokens = updates(beamparse.load(garden), ["The", "horse", "did", "n't", ",", "fall", "."])
    assert float(rows[2]["surprisal"]) == pytest.approx(
        sum(it.surprisal for it in tokens[2:5]), abs=1e-5
    )
    assert float(rows[3]["entropy"]) == pytest.approx(tokens[6].entropy, abs=1e-5)
    assert [rows[3][key] for key in ("position", "depth", "opened", "closed")] == [
        "4",
        "3",
        "1",
        "2",
    ]


def test_a_named_column_is_found_as_parse_finds_it(cli, garden, tmp_path):
    path = saved(tmp_path, "Experiment 1\nitem,my_text\n1,The horse\n", "items.csv")
    outcome = cli("measure", garden, path, "--text-field", "My Text")
    assert "the header is on line 2" in outcome.err
    assert [row["word"] for row in csv.DictReader(outcome.out.splitlines())] == ["The", "horse"]


@pytest.mark.parametrize("mark", ["|", " | ", " / "])
def test_marks_between_regions_change_no_measure(cli, garden, tmp_path, mark):
    model, regions = beamparse.load(garden), ["The horse", "didn't,", "fall."]
    path = saved(tmp_path, mark.join(regions))
    assert "--regions takes them out" in cli("measure", garden, path).err
    rows = model.measure(mark.join(regions), regions=mark.strip())
    printed = measure(cli, garden, path, "--regions", mark.strip())
    assert [{key: str(it) for key, it in row.items()} for row in rows] == [
        {key: row[key] for key in rows[0]} for row in printed
    ]
    assert [row.pop("region") for row in rows] == [1, 1, 2, 3]
    assert rows == model.measure(" ".join(regions))


@pytest.mark.parametrize("field", ["word", "sentence"])
def test_a_table_of_reading_times_draws_a_warning(cli, garden, tmp_path, field):
    rows = "".join(f"The horse fell,{word},300\n" for word in ("The", "horse", "fell"))
    path = saved(tmp_path, f"sentence,word,time\n{rows}", "times.csv")
    assert "give each stimulus whole" in cli("measure", garden, path, "--text-field", field).err
    assert "cannot write .xlsx" in cli("measure", garden, path, "-o", tmp_path / "a.xlsx").err


def test_each_sentence_of_a_plain_line_starts_afresh(cli, garden, tmp_path):
    rows = measure(cli, garden, saved(tmp_path, "\nThe horse didn't, fall. The horse\n"))
    assert [(row["item"], row["position"]) for row in rows] == [("2", str(n)) for n in range(1, 7)]
    assert rows[4]["surprisal"] == rows[0]["surprisal"]


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        ("a,b\n1,The horse\n", [], "items.csv:1: name the one column"),
        ("a,b\n1,The horse\n", ["--text-field", "c"], "unknown column"),
        ("a,text\n1,Yes\n2,The horse, then\n", [], "items.csv:3: this row has 3 cells"),
        ('a,text\n1,"The horse\n2,Yes\n', [], "items.csv:2: a quote"),
        ('a\ttext\n1\t"Yes\n2\tNo"\n', [], "items.csv:2: a quote opens"),
        ("The horse fell.\nYes.\n", [], "items.csv:1: name the one column"),
        ("a,text\n", [], "no stimuli"),
    ],
)
def test_a_bad_table_gets_its_line_and_cause(cli, garden, tmp_path, table, more, message):
    outcome = cli(
        "measure", garden, saved(tmp_path, table, "items.csv"), *more, "-o", tmp_path / "out"
    )
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_model_without_measures_says_which_has_them(cli, tmp_path):
    text = saved(tmp_path, "Dogs bark.\n")
    assert "pitag" in cli("measure", "en", text).err
    assert "pitag" in cli("stream", "en", text, "--json").err
