import random
from dataclasses import replace

import pytest
from udtools import udeval

import beamparse
from beamparse import BeamparseWarning, ConfigError, DependencyTree, InputError
from tests.support import saved, tabbed

GOLD = tabbed("""
    1 A     _ DET   _ _ 2 det       _ _
    2 man   _ NOUN  _ _ 3 nsubj     _ _
    3 came  _ VERB  _ _ 0 root      _ _
    4 who   _ PRON  _ _ 5 nsubj     _ _
    5 sings _ VERB  _ _ 2 acl:relcl _ _
    6 .     _ PUNCT _ _ 3 punct     _ _
""")
SYSTEM = GOLD.replace("acl:relcl", "acl").replace("3\tpunct", "5\tpunct").replace("det", "amod")


def scores(folder, gold=GOLD, system=SYSTEM, **options):
    return beamparse.evaluate(
        saved(folder, gold, "gold"), saved(folder, system, "system"), **options
    )


@pytest.mark.parametrize(
    ("options", "words", "heads", "arcs"),
    [
        ({}, 6, 5, 4),
        ({"punctuation": False}, 5, 5, 4),
        ({"preset": "conll09"}, 6, 5, 3),
        ({"preset": "conllx"}, 5, 5, 3),
    ],
)
def test_conventions(tmp_path, options, words, heads, arcs):
    report = scores(tmp_path, **options)
    assert report["words"] == words
    assert (report["uas"], report["las"]) == pytest.approx(
        (100 * heads / words, 100 * arcs / words)
    )


def test_breakdowns_and_exact_match(tmp_path):
    report = scores(tmp_path, GOLD * 2, SYSTEM + GOLD)
    assert (report["sentences"], report["exact"]) == (2, 50)
    assert report["by_projectivity"]["non-projective"] == {"words": 2, "uas": 100, "las": 100}
    assert report["by_label"]["det"] == {"words": 2, "uas": 100, "las": 50}
    assert report["by_length"]["3-6"] == {"words": 4, "uas": 75, "las": 75}


def test_max_length_leaves_long_sentences_out(tmp_path):
    short = tabbed("1 Hi _ X _ _ 0 root _ _")
    report = scores(tmp_path, GOLD + short, SYSTEM + short, max_length=5)
    assert (report["sentences"], report["las"]) == (1, 100)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (GOLD * 2, "system:8: sentence 2: the gold data ends after 1"),
        ("", "gold:1: sentence 1: the system output ends after 0"),
        (GOLD.replace("man", "boy"), "system:2: sentence 1: word 2 is 'boy', but 'man'"),
        (GOLD[: GOLD.index("6\t.")], "gold:6: sentence 1: the system output ends"),
    ],
)
def test_files_that_do_not_match_are_refused(tmp_path, system, message):
    with pytest.raises(InputError, match=message):
        scores(tmp_path, system=system)


def test_it_is_said_which_of_two_trees_was_scored(tmp_path):
    def conll09(label, predicted_label):
        return tabbed(f"1 Ja _ _ _ _ _ _ 0 0 {label} {predicted_label} _ _")

    gold = conll09("ROOT", "ROOT")
    with pytest.warns(BeamparseWarning, match="copy of the gold ones, so its PHEAD"):
        assert scores(tmp_path, gold, conll09("ROOT", "wrong"))["las"] == 0
    with pytest.warns(BeamparseWarning, match="HEAD and DEPREL were scored"):
        assert scores(tmp_path, gold, conll09("wrong", "ROOT"))["las"] == 0
    assert scores(tmp_path, gold, conll09("ROOT", "wrong"), system_columns="head")["las"] == 100
    assert scores(tmp_path, gold, conll09("wrong", "ROOT"), system_columns="phead")["las"] == 100


@pytest.mark.parametrize(
    ("language", "punctuation", "counts"),
    [
        ("English", True, (488, 413, 436)),
        ("English", False, (432, 366, 389)),
        ("German", True, (7668, 6408, 6768)),
        ("German", False, (6683, 5619, 5979)),
        ("Spanish", True, (1693, 1415, 1501)),
        ("Spanish", False, (1434, 1204, 1290)),
    ],
)
def test_equals_the_official_conll09_scorer(shared, language, punctuation, counts):
    path = shared / "samples" / "conll2009" / f"CoNLL2009-ST-{language}-trial.txt"
    report = beamparse.evaluate(path, path, punctuation=punctuation, system_columns="phead")
    words = report["words"]
    assert (words, report["las"] * words / 100, report["uas"] * words / 100) == pytest.approx(
        counts
    )


@pytest.mark.parametrize("treebank", ["en_ewt", "de_gsd", "hu_szeged"])
@pytest.mark.filterwarnings("ignore:the input's DEPS are kept")
def test_equals_udtools(shared, tmp_path, treebank):
    rng = random.Random(1)

    def spoiled(sentence):
        heads, labels = sentence.dependencies.heads, sentence.dependencies.labels
        root = heads.index(0) + 1
        heads = [root if head and rng.random() < 0.2 else head for head in heads]
        labels = [rng.choice([label, label, f"{label}:x", "nmod"]) for label in labels]
        return replace(sentence, dependencies=DependencyTree(heads, labels))

    gold = list(beamparse.read(shared / "data" / f"{treebank}-dev.conllu.gz"))
    paths = tmp_path / "gold", tmp_path / "system"
    beamparse.write(gold, paths[0])
    beamparse.write(map(spoiled, gold), paths[1])
    ours = beamparse.evaluate(*paths)
    theirs = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in paths))
    assert (ours["uas"], ours["las"]) == pytest.approx(
        (100 * theirs["UAS"].f1, 100 * theirs["LAS"].f1)
    )
    assert 50 < ours["las"] < ours["uas"] < 95


def test_a_mistyped_choice_of_columns_is_an_error(tmp_path):
    with pytest.raises(ConfigError, match="unknown columns 'PHEAD'"):
        scores(tmp_path, system_columns="PHEAD")
    with pytest.raises(ConfigError, match="did you mean 'gold'"):
        beamparse.read(tmp_path, columns="Gold")


def test_scoring_nothing_is_not_silent(tmp_path):
    with pytest.warns(BeamparseWarning, match="nothing to score of 2 words"):
        scores(tmp_path, max_length=2)
