"""The main job on CoNLL-2009 data whose annotation is not UD's."""

import json
import warnings

import pytest
from hypothesis import given

import beamparse
from beamparse import BeamparseWarning, DependencyTree, InputError, Sentence
from beamparse.evaluation.attachment import CONVENTIONS, AttachmentScores
from beamparse.evaluation.schemes import Usage, heads_differ
from tests.support import SAMPLE_DEV, relabelled, saved, sentence_for, tabbed, trees


def function_headed(sentence):
    """Let each preposition head its phrase, and keep UD's labels."""
    heads, labels = list(sentence.dependencies.heads), list(sentence.dependencies.labels)
    prepositions = {head: word for word, head in enumerate(heads, 1) if labels[word - 1] == "case"}
    for noun, word in prepositions.items():
        if noun not in prepositions.values():
            heads[word - 1], heads[noun - 1] = heads[noun - 1], word
            labels[word - 1], labels[noun - 1] = labels[noun - 1], "case"
    return Sentence(sentence.words, DependencyTree(heads, labels))


@pytest.fixture(scope="module")
def gold(real_trees):
    return real_trees("fr_sequoia-dev.conllu")[:120]


def test_a_flipped_arc_is_forgiven_as_schwartz_et_al_define():
    words = ["want", "to", "eat"]
    gold, flipped, wrong = ([0, 3, 1], [0, 1, 2], [2, 3, 0])
    sentences = [Sentence(words, DependencyTree(it, "aaa")) for it in (gold, flipped, wrong)]
    found = [beamparse.evaluate(sentences[:1], [it]) for it in sentences[1:]]
    keys = "uas", "undirected", "ned"
    assert [[round(3 * it[key] / 100) for key in keys] for it in found] == [[1, 2, 3], [1, 1, 2]]


@given(trees(), trees())
def test_the_lenient_scores_equal_their_definitions(one, other):
    if len(one) == len(other):
        scores = AttachmentScores(CONVENTIONS["ud"])
        scores.add(sentence_for(one), sentence_for(other))
        edges = [frozenset(arc) for arc in enumerate(one.heads, 1)]
        found = [frozenset(arc) in edges for arc in enumerate(other.heads, 1)]
        above = [one.heads[head - 1] if head else None for head in one.heads]
        assert scores.undirected == sum(found)
        assert scores.neutral == sum(map(lambda a, b, c: a or b == c, found, above, other.heads))


def test_other_heads_are_told_from_the_trees_even_under_the_same_labels(gold):
    with pytest.warns(BeamparseWarning, match="different annotation schemes") as caught:
        report = beamparse.evaluate(gold, list(map(function_headed, gold)))
    assert (report["heads_differ"], report["labels_differ"]) == (True, False)
    assert report["uas"] < report["undirected"] < report["ned"] > 95
    [message] = (str(each.message) for each in caught)
    for part in "'de'", "are heads in the system's", "depends on 'de'", "NED", "--treebank":
        assert part in message


def test_other_labels_alone_leave_uas_standing(gold):
    with pytest.warns(BeamparseWarning, match="LAS means nothing.*UAS may still be fair"):
        report = beamparse.evaluate(gold, relabelled(gold, str.upper))
    assert (report["heads_differ"], report["labels_differ"], report["uas"]) == (False, True, 100)


@pytest.mark.parametrize("name", ["hu_szeged", "la_perseus", "zh_gsd", "vi_vtb", "de_gsd"])
def test_two_parts_of_one_treebank_do_not_differ(real_trees, name):
    sentences = real_trees(f"{name}-dev.conllu", 130)
    for size in 2, 5, 15, 60:
        assert not heads_differ(Usage.of(sentences[:size]), Usage.of(sentences[size:]))


def test_ned_chooses_the_epoch_and_compare_shows_it(cli, gold, tmp_path):
    train, dev, model = tmp_path / "train.conll09", tmp_path / "dev.conllu", tmp_path / "model"
    beamparse.write(map(function_headed, gold[:80]), train)
    beamparse.write(gold[80:], dev)
    log = cli("train", train, "--dev", dev, "-o", model, "--epochs", 3, "--set", "pipeline=parser")
    assert "NED chooses the epoch" in " ".join(log.err.split())
    epochs = [line.split() for line in log.err.splitlines() if line.startswith("epoch")]
    assert not any("UAS" in line or "LAS" in line for line in epochs)
    scores = [float(line[line.index("NED") + 1]) for line in epochs]
    assert scores[beamparse.load(model).info()["training"]["best_epoch"] - 1] == max(scores)
    outcome = cli("compare", dev, model, dev, "--html", tmp_path / "report.html")
    assert "NED" in outcome.out
    assert "different annotation schemes" in (tmp_path / "report.html").read_text()


def test_compare_in_python_takes_models_files_and_parses(cli, model_path, dev):
    model = beamparse.load(model_path)
    systems = {"model": model, "file": model_path, "parses": model.parse_all(dev), "gold": dev}
    reports = beamparse.compare(SAMPLE_DEV, systems)
    [expected] = json.loads(cli("compare", SAMPLE_DEV, model_path, "--json").out)
    assert [it["model"] for it in reports] == list(systems)
    assert [it["las"] for it in reports] == [*[expected["las"]] * 3, 100]
    assert reports[1].keys() == expected.keys()
    assert beamparse.compare(dev, [model], max_length=8)[0]["sentences"] < len(dev)


ROLES = """1 Ada Ada Ada NNP NNP _ _ 2 2 SBJ SBJ _ _ A0 A0|R,x
2 hopes hope hope VBZ VBZ _ _ 0 0 ROOT ROOT Y hope.01 _ _
3 to to to TO TO _ _ 2 2 OPRD OPRD _ _ A1 _
4 win win win VB VB _ _ 3 3 IM IM Y win=50%.01 _ _

1 Go go go VB VB _ _ 0 0 ROOT ROOT Y _

1 No no no UH UH _ _ 0 0 ROOT ROOT _ _"""


def there_and_back(path, folder):
    beamparse.write(beamparse.read(path), folder / "between.conllu")
    beamparse.write(beamparse.read(folder / "between.conllu"), folder / "back.conll09")
    texts = (each.read_text(encoding="utf-8") for each in (path, folder / "back.conll09"))
    return [[line.split()[12:] for line in text.splitlines() if line.strip()] for text in texts]


def test_semantic_roles_survive_conllu(tmp_path):
    before, after = there_and_back(saved(tmp_path, tabbed(ROLES), "roles.conll09"), tmp_path)
    assert before == after
    between = (tmp_path / "between.conllu").read_text()
    assert "\tPredicate=hope.01\n" in between
    with pytest.raises(InputError, match="Roles names word 3, which has no Predicate"):
        beamparse.write(
            beamparse.read(saved(tmp_path, between.replace("=2:A1", "=3:A1"))),
            tmp_path / "x.conll09",
        )


@pytest.mark.parametrize("language", ["English", "German", "Spanish"])
def test_the_roles_of_real_files_survive(shared, tmp_path, language):
    path = shared / "samples" / "conll2009" / f"CoNLL2009-ST-{language}-trial.txt"
    with warnings.catch_warnings(action="ignore"):
        before, after = there_and_back(path, tmp_path)
    assert before == after


def test_a_parse_is_scored_by_its_own_tree_and_not_by_an_old_phead(english, tmp_path):
    rows = """1 Dogs dog dog NNS NNS _ _ 2 0 nsubj root _ _
    2 run run run VBP VBP _ _ 0 1 root dep _ _"""
    gold = list(beamparse.read(saved(tmp_path, tabbed(rows), "gold.conll09")))
    with warnings.catch_warnings(action="ignore"):
        parses = list(english.parse_all(gold))
    assert beamparse.evaluate(gold, parses)["las"] == 100
    assert beamparse.compare(gold, [parses])[0]["las"] == 100


def test_a_treebank_without_spacing_teaches_a_tokeniser(real_trees, tmp_path):
    beamparse.write(real_trees("fr_sequoia-train.conllu")[:900:2], tmp_path / "train.conll09")
    model = beamparse.train(tmp_path / "train.conll09", epochs=1, pipeline="tokeniser,parser")
    with warnings.catch_warnings(action="ignore"):
        parses = list(model.parse_text("M. Roux l'a dit (hier). Qu'en dit-il, alors?"))
    assert [" ".join(it.form for it in parse.tokens) for parse in parses] == [
        "M. Roux l' a dit ( hier ) .",
        "Qu' en dit -il , alors ?",
    ]
