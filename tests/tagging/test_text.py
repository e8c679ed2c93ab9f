"""From raw text, mostly with the shipped English model."""

import json
import re
import unicodedata

import conllu
import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Word
from beamparse.formats import passages
from beamparse.pipeline.catalogue import model_file
from beamparse.trees.sentence import source_of
from tests.support import assert_valid_ud, from_brackets, run_python, saved, tabbed

TEXT = "She didn't read the book that I gave her. Mr. Smith\npaid  $3.50!\n\n\nWhy not?"


def rebuilt(parses):
    """The text, from tokens and their spacing as a second reader finds them."""
    text = ""
    for parse in parses:
        covered = 0
        for token in parse.to_conllu():
            first, *_, last = token["id"] if isinstance(token["id"], tuple) else [token["id"]] * 2
            if first > covered:
                misc, covered = token["misc"] or {}, last
                spaces = misc.get("SpacesAfter", " " * ("SpaceAfter" not in misc))
                text += token["form"] + spaces.replace("\\s", " ").encode().decode("unicode_escape")
    return text


def test_the_one_line_command(tmp_path):
    text = b"She didn't read the book that I gave her.\n"
    result = run_python("-m", "beamparse", "parse", "en", input=text, cwd=tmp_path)
    [tokens] = conllu.parse(result.stdout.decode())
    assert (tokens[1]["form"], result.stderr) == ("didn't", b"")
    words = tokens.filter(id=lambda number: isinstance(number, int))
    assert [each["lemma"] for each in words][:4] == ["she", "do", "not", "read"]
    assert [each["head"] for each in words] == [4, 4, 4, 0, 6, 4, 9, 9, 6, 9, 4]
    assert_valid_ud(saved(tmp_path, result.stdout), "en")
    assert model_file("en").stat().st_size < 20_000_000


def test_sentences_paragraphs_and_spacing(english):
    parses = list(english.parse_text(TEXT))
    assert [each.to_conllu().metadata["text"] for each in parses] == [
        "She didn't read the book that I gave her.",
        "Mr. Smith paid $3.50!",
        "Why not?",
    ]
    assert [word.form for word in parses[1].sentence.words][:5] == [
        "Mr.",
        "Smith",
        "paid",
        "$",
        "3.50",
    ]
    assert rebuilt(parses) == TEXT.replace("\n\n\n", " ") + " "


@given(st.text("aB9 .'-\t\u00a0é中👍\u200d\u0301", min_size=1, max_size=40))
def test_any_text_is_rebuilt(english, text):
    # CoNLL-U has no escape for a no-break space, nor a place for a joiner between two spaces.
    found, expected = rebuilt(english.parse_text(text)), text.replace("\u00a0", " ")
    found, expected = (
        unicodedata.normalize("NFC", it.replace("\u200d", "")) for it in (found, expected)
    )
    assert found.strip() == expected.strip()


def test_a_long_paragraph_is_split_in_parts_with_the_same_result(english, monkeypatch):
    text = "The dog didn't bark. It slept\nall day in the garden. " * 20
    whole = list(english.parse_text(text))
    monkeypatch.setattr(passages, "LONGEST_PASSAGE", 300)
    monkeypatch.setattr(passages, "CONTEXT", 60)
    parts = list(english.parse_text(text, threads=2))
    assert parts == whole
    assert [source_of(it.sentence) for it in parts] == [source_of(it.sentence) for it in whole]
    assert [source_of(each.sentence).first_line for each in whole[:4]] == [1, 1, 2, 2]


def test_a_sentence_keeps_its_text_and_offsets(english):
    texts = [source_of(each.sentence).text for each in english.parse_text(TEXT)]
    assert texts[1].text == "Mr. Smith\npaid  $3.50!"
    assert all(TEXT[it.start : it.end] == it.form for each in texts for it in each.tokens)


def test_a_model_without_a_tokeniser_keeps_the_lines_of_a_long_paragraph(model_path, monkeypatch):
    monkeypatch.setattr(passages, "LONGEST_PASSAGE", 100)
    monkeypatch.setattr(passages, "CONTEXT", 10)
    lines = [f"Dog {n} found {'a very ' * (n % 5)}old key ." for n in range(40)]
    parses = beamparse.load(model_path).parse_text("\n".join(lines))
    assert [" ".join(word.form for word in each.sentence.words) for each in parses] == lines


@pytest.mark.parametrize(
    ("format", "lengths"), [("text", [3, 4]), ("lines", [5, 2]), ("tokens", [4, 1])]
)
def test_what_a_line_means(cli, tmp_path, format, lengths):
    outcome = cli("parse", "en", saved(tmp_path, "She left. He stayed\nhome.\n"), "--from", format)
    assert [len(each) for each in conllu.parse(outcome.out)] == lengths


@pytest.mark.parametrize(
    "text",
    [
        "(This is a remark.) And more.",
        "# Title\n\nSome text.",
        "1 2 3 go!",
        "<b>Hi</b> you.",
        "# A title",
        "<s> A dog . </s>",
        "(I agree)",
        "(AP Photo)\nA dog.",
    ],
)
def test_text_is_not_taken_for_a_treebank(cli, tmp_path, text):
    texts = re.findall("# text = (.*)", cli("parse", "en", saved(tmp_path, text)).out)
    assert "".join("".join(texts).split()) == "".join(text.split())


def test_lists_strings_token_lists_and_brackets(english):
    parse = english.parse(["Dogs", Word("bark"), "(", "loudly", ")"])
    assert english.parse("Dogs bark (loudly)").sentence == parse.sentence
    assert english.parse(parse.to_conllu()).sentence == parse.sentence
    leaves = nltk.Tree.fromstring(parse.to_brackets()).leaves()
    assert leaves == ["Dogs", "bark", "-LRB-", "loudly", "-RRB-"]
    for wrong in "", [], [1]:
        with pytest.raises(beamparse.InputError):
            english.parse(wrong)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'He left (at 3.30), "sadly." Did\nyou?',
            ['He left ( at 3.30 ) , " sadly . "', "Did you ?"],
        ),
        (
            "See www.a.org/b, e.g. Kim's page... Fine!",
            ["See www.a.org/b , e.g. Kim's page ...", "Fine !"],
        ),
        ("Cafe\u0301s shut, alas", ["Caf\u00e9s shut , alas"]),
        ("Mr. Li left , e.g. now .\nand so on", ["Mr. Li left , e.g. now .", "and so on"]),
    ],
)
@pytest.mark.filterwarnings("ignore:this model has no tokeniser")
def test_rules_cut_the_text_of_a_model_without_a_tokeniser_if_it_needs_it(
    model_path, text, expected
):
    parses = list(beamparse.load(model_path).parse_text(text))
    assert [" ".join(word.form for word in it.sentence.words) for it in parses] == expected
    assert all(text[it.start : it.end] == it.form for parse in parses for it in parse.tokens)


@pytest.mark.filterwarnings("ignore:this model has no tokeniser")
def test_the_rules_know_the_treebanks_clitics_and_abbreviations():
    forms = ["Dr.", "Li", "'s", "dog", "did", "n't", "bark", "."]
    tree = from_brackets(f"(S {' '.join(f'(X {form})' for form in forms)})")
    [parse] = beamparse.train([tree], epochs=1).parse_text("Dr. Li's dog didn't bark.")
    assert [token.form for token in parse.tokens] == forms


def test_a_model_without_a_tokeniser_says_so(cli, model_path, tmp_path):
    outcome = cli("parse", model_path, saved(tmp_path, "The dog barked.\n"))
    assert "no tokeniser" in outcome.err
    assert "tokeniser" not in beamparse.load(model_path).info()["pipeline"]["stages"]


@pytest.mark.parametrize(("treebank", "words", "las"), [("zh_gsd", 82, 25), ("de_gsd", 99, 58)])
def test_other_languages(cli, shared, tmp_path, treebank, words, las):
    train, dev = (shared / "data" / f"{treebank}-{part}.conllu.gz" for part in ("train", "dev"))
    model, text, parsed = tmp_path / "model", tmp_path / "text", tmp_path / "parsed.conllu"
    cli("train", train, "-o", model, "--config", "fast", "--epochs", 3, "--set", "jackknife=0")
    cli("convert", dev, "--to", "text", "-o", text)
    assert cli("parse", model, text, "-o", parsed).err == ""
    assert_valid_ud(parsed, treebank[:2])
    report = json.loads(cli("evaluate", dev, parsed, "--json").out)
    assert report["word_f1"] > words
    assert report["las"] > las
    assert bool(re.search(r"^\d+-\d+\t", parsed.read_text(), re.M)) == (treebank == "de_gsd")


def test_the_neighbours_decide_whether_a_token_is_one_word_or_two(tmp_path):
    whole = "1 vois _ VERB _ _ 0 root _ _\n2 des _ DET _ _ 3 det _ _\n3 chats _ NOUN _ _ 1 obj _ _"
    parted = """1 lait _ NOUN _ _ 0 root _ _
    2-3 des _ _ _ _ _ _ _ _
    2 de _ ADP _ _ 4 case _ _
    3 les _ DET _ _ 4 det _ _
    4 chats _ NOUN _ _ 1 nmod _ _"""
    model = beamparse.train(saved(tmp_path, (tabbed(whole) + tabbed(parted)) * 5), epochs=1)
    assert [len(model.parse(f"{it} des chats").tokens) for it in ("vois", "lait")] == [3, 4]
