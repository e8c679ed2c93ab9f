"""What real text holds and treebanks do not, with both shipped models."""

import itertools
import unicodedata

import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse.tagging.tokeniser import abbreviations
from beamparse.trees.normalisation import FULL_VIEW
from tests.release.recording import V1
from tests.support import SAMPLE_DEV, saved


def analyses(model, text):
    return [
        [(it.lemma, it.upos, it.xpos, it.feats, it.head, it.deprel) for it in parse.tokens]
        for parse in model.parse_text(text)
    ]


def forms(model, text):
    return [[token.form for token in parse.tokens] for parse in model.parse_text(text)]


def texts(model, text):
    return [parse.text for parse in model.parse_text(text)]


PLAIN = "\"They'd finished -- hadn't they?\" "
PLAIN += "Well... the first-rate caf\u00e9 is Zo\u00eb's. It opened."


@pytest.mark.parametrize(
    "odd",
    [
        PLAIN.replace("'", "\u2019").replace('"T', "\u201cT").replace('"', "\u201d"),
        PLAIN.replace("--", "\u2014").replace("-", "\u2011").replace("...", "\u2026"),
        PLAIN.replace("?", "\uff1f").replace("fi", "\ufb01").replace(" the", "\u00a0the"),
        PLAIN.replace("ish", "i\u00adsh")
        .replace(". ", ".\u200b ")
        .replace(" is", " \u2060 \u200eis"),
        unicodedata.normalize("NFD", PLAIN),
    ],
)
def test_typography_changes_no_analysis_and_stays_in_the_text(shipped, odd):
    assert analyses(shipped, odd) == analyses(shipped, PLAIN)
    assert " ".join(texts(shipped, odd)) == odd
    written = "".join(it.to_conllu().metadata["text"] for it in shipped.parse_text(odd))
    assert "".join(written.split()) == "".join(unicodedata.normalize("NFC", odd).split())


def test_an_ellipsis_is_read_as_its_three_stops(english):
    text = "It was fine.....we had so many berries....do try them -- or not ---- ok"
    odd = text.replace("...", "\u2026").replace("--", "\u2014")
    assert analyses(english, odd) == analyses(english, text)


def test_only_a_known_contraction_is_parted(shipped):
    [found] = forms(shipped, "The bakers cannot knit at the regatta, and the horses dont care.")
    assert " ".join(found) == "The bakers can not knit at the regatta , and the horses do nt care ."


def test_given_words_get_the_same_view(shipped):
    curly, straight = (shipped.parse(["We", f"{mark}ll", "go"]) for mark in "\u2019'")
    assert curly.sentence.words[1] == straight.sentence.words[1]._replace(form="\u2019ll")
    assert curly.dependencies == straight.dependencies


@pytest.mark.parametrize(
    "address",
    [
        "https://a.example/b-c/d_(e)?f=1&g=h%20i#j-k",
        "www.my-site.example/A/b.html",
        "first.o'last+tag@mail-host.example",
        "/usr/local/lib-2/a.so",
        "C:\\Users\\me\\notes-1.txt",
        "docs/read-me.md",
        "10.1000/xyz-123",
        "@some_one",
        "#new-build",
        "</em>",
        "&quot;",
        ":tada:",
    ],
)
@pytest.mark.parametrize("frame", ["Try {} first.", "It is at {}.", "Look ({}), then go."])
def test_an_address_is_one_token_without_the_sentences_punctuation(english, address, frame):
    [parse] = english.parse_text(frame.format(address))
    assert address in [token.form for token in parse.tokens]


@pytest.mark.parametrize(
    "text",
    [
        "I saw Capt. Reed and Msgr. Dunn there.",
        "As Lund et al. (1999) show in Fig. 3 and on pp. 10-12, it works.",
        "Ask J. K. Moss or Eve R. tomorrow.",
        "Some fruit, e.g. Fuji apples, keeps approx. 6 months.",
        "He left Acme Ltd. in Feb. 2001.",
    ],
)
def test_an_abbreviation_keeps_its_stop_and_ends_no_sentence(shipped, text):
    [found] = forms(shipped, text)
    assert found.index(".") == len(found) - 1


@pytest.mark.parametrize(
    "first", ["We bought nails, glue, etc.", "She moved to the U.S.", "He said no."]
)
def test_an_abbreviation_may_still_end_a_sentence(shipped, first):
    assert texts(shipped, f"{first} They were glad.") == [first, "They were glad."]


def test_users_add_their_own_abbreviations(cli, english, tmp_path):
    text, listed = (
        "We asked Kapitein. Olsen about it.",
        saved(tmp_path, "# Mine\nKapitein.\n", "mine.txt"),
    )
    assert len(texts(english, text)) == 2
    model = beamparse.load("en", abbreviations=[str(listed)])
    model.save(tmp_path / "model")
    listed.unlink()
    assert forms(beamparse.load(tmp_path / "model"), text)[0][2:4] == ["Kapitein.", "Olsen"]
    assert (
        cli("parse", "en", saved(tmp_path, text), "--set", "abbreviations=Kapitein.,x.").out.count(
            "# text"
        )
        == 1
    )


def test_abbreviations_are_learned_from_unlabelled_text(tmp_path):
    text = "Kpt. Olsen sang. It weighs 3 kgr. or so. Then he sang too, and sang well. " * 4
    assert abbreviations.in_text([text]) == ["Kpt.", "kgr."]
    model = beamparse.train(SAMPLE_DEV, epochs=1, unlabelled=saved(tmp_path, text))
    assert "Kpt." in forms(model, "We asked Kpt. Berg.")[0]


@pytest.mark.parametrize(
    "emoji",
    ["\U0001f680", "\u2764\ufe0f", "\U0001f1f8\U0001f1ea", "\U0001f469\U0001f3fd\u200d\U0001f52c"],
)
def test_an_emoji_is_a_symbol_and_its_own_lemma(shipped, emoji):
    tokens = [it for parse in shipped.parse_text(f"Nice{emoji}{emoji} work") for it in parse.tokens]
    assert [(it.form, it.lemma, it.upos) for it in tokens[1:3]] == [(emoji, emoji, "SYM")] * 2


@pytest.mark.parametrize(
    ("text", "lemmas"),
    [
        ("THE WOLVES CHASED WOMEN AND CHILDREN.", "the wolf chase woman and child ."),
        ("They were fined and then dined.", "they be fine and then dine ."),
        ("Rinse the KNIVES first.", "rinse the knife first ."),
        ("Thank Lee B. now.", "thank Lee B. now ."),
    ],
)
def test_lemmas(shipped, text, lemmas):
    assert [token.lemma for token in shipped.parse(text).tokens] == lemmas.split()


@pytest.mark.parametrize(
    "name",
    [
        "accurate",
        pytest.param(
            "english", marks=pytest.mark.xfail(reason="`en` takes the verb for a name", strict=True)
        ),
    ],
)
def test_the_lemma_of_a_rare_imperative(request, name):
    tokens = request.getfixturevalue(name).parse("Sharpen the KNIVES first.").tokens
    assert [token.lemma for token in tokens] == ["sharpen", "the", "knife", "first", "."]


@pytest.mark.parametrize(
    "lines",
    [
        ["# Getting started", "Install it first"],
        ["You will need:", "- two eggs", "- some flour", "3. a pan"],
        ["From: Ida Berg", "Subject: lunch"],
        ["[09:14] ida: are you in", "[09:15] tom: not yet"],
        ["00:00:01,000 --> 00:00:03,500", "where were you"],
        ["id\tnote", "1\tnever again", "2\ttoo dear"],
        ["name,note", "ida,called twice", 'tom,"no answer"'],
        ["you wrote:", "> can we meet", ">> maybe"],
        ["2031-05-06 07:08:09 disk is full", "2031-05-06 07:08:10 giving up"],
    ],
)
def test_lines_that_stand_apart(shipped, lines):
    ends = set(itertools.accumulate(len(each) + 1 for each in lines))
    assert ends <= {parse.tokens[-1].end + 1 for parse in shipped.parse_text("\n".join(lines))}


def test_wrapped_lines_run_on_and_a_hyphenated_word_is_whole(shipped):
    text = (
        "The committee, which met in\nParis, finally reached an unani-\nmous and well-\nknown view."
    )
    [found] = forms(shipped, text)
    assert {"unani-\nmous", "well", "known"} <= set(found)


ODD = [*"aB9.'-/@ \t\n\r\u0301\u200b\u200d\u00ad\ufeff\u00a0\u2028\ufb01", "can't", "Dr."]
ODD += "\U0001f1f3\U0001f44d\U0001f3fd\u1100\u1161\u0e33\u4e2d"


@given(st.lists(st.sampled_from(ODD), max_size=25).map("".join))
def test_offsets_give_the_token_and_never_cut_a_grapheme_cluster(english, text):
    tokens = [token for parse in english.parse_text(text) for token in parse.tokens]
    assert all(text[it.start : it.end] == it.form for it in tokens)
    assert all(one.end <= other.start for one, other in itertools.pairwise(tokens))
    assert {it.end for it in tokens} <= {each.end() for each in regex.finditer(r"\X", text)}
    seen = (
        FULL_VIEW.aligned("".join(it.split())).text
        for it in ("".join(it.form for it in tokens), text)
    )
    assert len(set(seen)) == 1


@pytest.mark.filterwarnings("ignore:no column")
def test_a_released_model_gets_the_view_too():
    model = beamparse.load(V1 / "default.model")
    assert analyses(model, "The sto\u00adry didn\u2019t appear.") == analyses(
        model, "The story didn't appear."
    )
