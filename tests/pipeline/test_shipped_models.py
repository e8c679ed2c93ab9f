"""Each shipped model scores what its card says, on the whole of the card's dev set."""

import json
import re

import nltk
import pytest

import beamparse
from beamparse.core.storage import inflated, read_contents
from tests.support import PROJECT, assert_valid_ud, scores_from_words

COLUMNS = "token_f1", "sentence_f1", "upos", "xpos", "feats", "lemma", "uas", "las"


def card_scores(name):
    card = (PROJECT / "beamparse" / "models" / "README.md").read_text(encoding="utf-8")
    [row] = re.findall(rf"^\| `{name}` \| EWT, raw text \|(.*)\|$", card, re.M)
    return dict(zip(COLUMNS, map(float, row.split("|")), strict=True))


@pytest.mark.parametrize(("name", "fixture"), [("en", "english"), ("en-accurate", "accurate")])
def test_scores_from_raw_text(request, shared, tmp_path, name, fixture):
    gold, text = shared / "data" / "en_ewt-dev.conllu.gz", tmp_path / "dev.txt"
    beamparse.write(beamparse.read(gold), text, "text")
    parses = request.getfixturevalue(fixture).parse_text(text.read_text(encoding="utf-8"))
    scores = beamparse.evaluate(gold, parses)
    # An encoder's last digits depend on the processor, and so do a few of its decisions.
    assert {key: scores[key] for key in COLUMNS} == pytest.approx(card_scores(name), abs=0.3)


@pytest.mark.parametrize("name", ["masc", "craft"])
def test_penn_trees_score_what_the_card_says(shared, thorough, name):
    card = (PROJECT / "beamparse" / "models" / "README.md").read_text(encoding="utf-8")
    [expected] = re.findall(rf"^\| `en-penn`.* on {name.upper()} \|.*\| ([\d.]+) \|$", card, re.M)
    gold = list(beamparse.read(shared / "data" / f"en_{name}-dev.mrg.gz"))[:: 1 if thorough else 8]
    model = beamparse.load("en-penn", phrases_like=name)
    parses = model.parse_all([word.form for word in each.words] for each in gold)
    found = beamparse.evaluate(gold, parses)["f1"]
    assert found == pytest.approx(float(expected), abs=0.3 if thorough else 1)


def test_one_file_serves_two_names_and_gives_the_same_dependencies(accurate):
    penn, text = beamparse.load("en-penn"), 'The mayor (a well-known man) said, "No."'
    assert [it.info()["installed"]["name"] for it in (accurate, penn)] == ["en-accurate", "en-penn"]
    assert accurate.parse(text).sentence.constituents is None
    assert penn.parse(text).tokens == accurate.parse(text).tokens
    tree = nltk.Tree.fromstring(penn.parse(text).to_brackets())
    assert tree.leaves()[2:9] == ["-LRB-", "a", "well", "-", "known", "man", "-RRB-"]
    assert [it.label() for it in tree[0]][:2] == ["NP-SBJ", "VP"]


@pytest.fixture(scope="module")
def pitag():
    return beamparse.load("en-pitag")


def test_the_pitag_is_small_and_scores_what_the_card_says(pitag, shared, thorough):
    folder = PROJECT / "beamparse" / "models"
    assert (folder / "en-pitag.model").stat().st_size <= 12_000_000
    card = (folder / "README.md").read_text(encoding="utf-8")
    [expected] = re.findall(r"^\| `en-pitag`, on MASC \| [\d,]+ \| ([\d.]+) \|$", card, re.M)
    gold = list(beamparse.read(shared / "data" / "en_masc-dev.mrg.gz"))[:: 1 if thorough else 30]
    found = scores_from_words(pitag, gold)["f1"]
    assert found == pytest.approx(float(expected), abs=0.1 if thorough else 3)


@pytest.mark.parametrize(
    ("easy", "hard"),
    [
        ("She saw the dog", "She saw the xqzzy"),
        ("The keys to the cabinet are", "The keys to the cabinet is"),
        ("The author of the books is", "The author of the books are"),
        ("When the dog scratched , the vet took", "When the dog scratched the vet took"),
    ],
)
def test_the_pitag_is_surprised_where_a_reader_is(pitag, easy, hard):
    low, high = (pitag.stream().feed_text(text)[-1].surprisal for text in (easy, hard))
    assert high > low + 1


@pytest.fixture(scope="module")
def multi():
    return beamparse.load("multi")


def test_a_one_word_answer_is_in_the_language_of_the_others(multi):
    answers = [
        "Internet",
        "Die Stadt sollte ihre Schulen sanieren und viel mehr Lehrer*innen einstellen.",
        "Rente",
        "I moved here last year and the rents are too high.",
        "Politik",
        "Der Bus fällt ständig aus, deshalb nehme ich jeden Morgen das Auto.",
    ]
    parses = [first for first, *_ in multi.parse_documents(answers)]
    assert [it.to_dict()["lang"] for it in parses] == ["de", "de", "de", "en", "de", "de"]
    assert "Lehrer*innen" in [it.form for it in parses[1].tokens]


@pytest.mark.parametrize("name", ["ar_pud", "de_gsd", "ru_gsd", "zh_gsd"])
def test_multi_tells_the_language_and_scores_what_its_card_says(multi, shared, tmp_path, name):
    card = (PROJECT / "models" / "multi" / "README.md").read_text(encoding="utf-8")
    [row] = re.findall(rf"^\| \*\*{name}\*\* \|([\d. |]*)\|$", card, re.M)
    keys = "word_f1", "sentence_f1", "upos", "feats", "lemma", "uas", "las"
    gold, text = shared / "data" / "languages" / f"{name}-dev.conllu.gz", tmp_path / "dev.txt"
    beamparse.write(beamparse.read(gold), text, "text")
    parses = list(multi.parse_text(text.read_text(encoding="utf-8")))
    assert {parse.to_dict()["lang"] for parse in parses} == {name[:2]}
    scores, expected = beamparse.evaluate(gold, parses), map(float, row.split("|"))
    # One sentence end of these small sets is more than a point of their sentence F1.
    for key, value in zip(keys, expected, strict=True):
        assert scores[key] == pytest.approx(value, abs=3 if key == "sentence_f1" else 1), key
    beamparse.write(parses, tmp_path / "parsed.conllu")
    assert_valid_ud(tmp_path / "parsed.conllu", name[:2])


@pytest.mark.parametrize("name", ["en", "en-accurate", "en-pitag"])
def test_no_mail_address_is_shipped(name):
    manifest, arrays = read_contents(PROJECT / "beamparse" / "models" / f"{name}.model")
    texts = [json.dumps(manifest).encode()]
    texts += (
        inflated(it) for key, it in arrays.items() if re.fullmatch(r"tables|treebanks/\w+", key)
    )
    # What is left of an address is its shape, in which each letter is an x.
    assert not re.findall(rb"@[\w.]+\.(?:com|org|net|edu|gov)\b", b" ".join(texts))
