"""A tiny model of two made-up languages stands in for `multi`."""

import codecs
import json
import pickle
import re
from dataclasses import replace

import pytest

import beamparse
from beamparse import BeamparseWarning, ConfigError, ModelError
from beamparse.core.scorer import parser_of
from beamparse.integrations.server.protocol import model_named
from beamparse.parsers.transition.labels import columns_of
from beamparse.pipeline import catalogue
from tests.support import SAMPLE_DEV, relabelled, saved

GREEK = str.maketrans("abcdefghijklmnopqrstuvwxy", "".join(map(chr, range(0x3B1, 0x3B1 + 25))))


def disguised(sentence):
    words = (
        it._replace(form=codecs.encode(it.form, "rot13"), lemma=codecs.encode(it.lemma, "rot13"))
        for it in sentence.words
    )
    return beamparse.Sentence(tuple(words), sentence.dependencies)


@pytest.fixture(scope="module")
def texts(dev):
    english = " ".join(" ".join(it.form for it in each.words) for each in dev[:4])
    return {
        "en": english,
        "de": codecs.encode(english, "rot13"),
        "und": english.lower().translate(GREEK),
    }


@pytest.fixture(scope="module")
def path(dev, tmp_path_factory):
    folder = tmp_path_factory.mktemp("languages")
    beamparse.write(relabelled(list(map(disguised, dev)), "{}:de".format), folder / "de.conllu")
    other = relabelled(dev, "{}:other".format)
    treebanks = {"en_other": other, "en_main": SAMPLE_DEV, "de_made": folder / "de.conllu"}
    beamparse.train(treebanks, folder / "tiny.model", languages="en_main,de_made", epochs=3, beam=2)
    return folder / "tiny.model"


@pytest.fixture(scope="module")
def model(path):
    return beamparse.load(path)


@pytest.fixture
def installed(path, monkeypatch):
    found = catalogue.installed_models("en") | {
        "multi": catalogue.InstalledModel(path, ("de", "en"), "MIT", "1")
    }
    monkeypatch.setattr(catalogue, "installed_models", lambda wanted=None: found)


def languages(parses):
    return [parse.to_dict()["lang"] for parse in parses]


def subtypes(parses):
    return {it.deprel.rpartition(":")[2] for parse in parses for it in parse.tokens} - {"dep"}


def test_each_long_paragraph_has_its_language_and_a_short_one_follows_the_last(model, texts):
    text = "\n\n".join(["1", texts["de"], "A", texts["en"], "2"])
    parses = list(model.parse_text(text))
    assert (
        "".join(languages(parses)).replace("de", "d").replace("en", "e").lstrip("d").strip("e")
        == ""
    )
    assert [(it.text, it.to_dict()["lang"]) for it in parses if len(it.text) == 1] == [
        ("1", "de"),
        ("A", "de"),
        ("2", "en"),
    ]
    assert subtypes(it for it in parses if it.to_dict()["lang"] == "de") == {"de"}
    assert "other" not in subtypes(parses)


def test_the_language_is_written_and_does_not_depend_on_threads(cli, path, texts, tmp_path):
    file = saved(tmp_path, "\n\n".join([texts["de"], "Bx", texts["en"], "Ok"] * 40))
    alone, together = (cli("parse", path, file, "--threads", count) for count in (1, 2))
    assert alone == together
    assert alone.out.count("# lang = ") == alone.out.count("# sent_id")
    assert {*re.findall("# lang = (.*)", alone.out)} == {"de", "en"}


@pytest.mark.parametrize(
    "asked", [{"language": "de"}, {"language": "German"}, {"treebank": "de_made"}]
)
def test_a_language_that_is_named_stands_also_when_saved_or_pickled(path, texts, tmp_path, asked):
    chosen = beamparse.load(path, **asked)
    chosen.save(tmp_path / "again")
    for each in chosen, beamparse.load(tmp_path / "again"), pickle.loads(pickle.dumps(chosen)):
        assert subtypes(each.parse_text(texts["en"])) == {"de"}


def test_given_words_are_judged_too_unless_a_comment_names_their_language(cli, path, dev, tmp_path):
    assert languages([beamparse.load(path).parse(disguised(max(dev, key=len)))]) == ["de"]
    marked = SAMPLE_DEV.read_text().replace("# text", "# lang = de\n# text")
    printed = cli("parse", path, saved(tmp_path, marked)).out
    assert (printed.count("# lang = de"), printed.count("root:de")) == (len(dev), len(dev))


def test_an_unseen_language_gets_a_parse_and_a_warning(model, path, texts):
    with pytest.warns(BeamparseWarning, match="in no language that the model has learned"):
        parses = list(model.parse_text(texts["und"]))
    assert {*languages(parses)} == {"und"}
    assert {(":" in it.deprel, it.feats) for each in parses for it in each.tokens} == {(False, "_")}
    with pytest.warns(BeamparseWarning, match="has not learned Hungarian"):
        assert languages([beamparse.load(path, language="hu").parse("Esik .")]) == ["hu"]


def test_bad_choices_are_refused(path, model, dev):
    with pytest.raises(ConfigError, match="did you mean 'German'"):
        beamparse.load(path, language="Germn")
    with pytest.raises(ConfigError, match="is for English, not for de"):
        beamparse.load("en", language="de")
    with pytest.raises(ConfigError, match="give --language"):
        model.stream()
    with pytest.raises(ConfigError, match="unknown treebank 'de'"):
        beamparse.train({"en": dev, "fr": dev}, languages=["de"])


def test_the_treebanks_share_one_table_of_weights(model):
    first, second = map(parser_of(model).named, ["de_made", "en_main"])
    assert first.parser.weights.values is second.parser.weights.values


def test_a_languages_name_stands_for_the_model(installed, cli, texts, tmp_path):
    for name in "de", "german":
        printed = cli("parse", name, saved(tmp_path, texts["en"]), "--to", "json").out
        assert {json.loads(line)["lang"] for line in printed.splitlines()} == {"de"}
    with pytest.raises(ModelError, match="no model has learned Hungarian"):
        beamparse.load("hu")
    for mistyped in "en-acurate", "de_tuned":
        with pytest.raises(ModelError, match="no model of this name"):
            beamparse.load(mistyped)


def test_without_the_model_one_line_says_what_to_install(cli, monkeypatch):
    shipped = catalogue.installed_models("en")
    monkeypatch.setattr(catalogue, "installed_models", lambda wanted=None: shipped)
    [line] = cli("parse", "de", SAMPLE_DEV).err.splitlines()
    assert re.search(
        "German.*pip install ./models/multi.*en, en-accurate, en-penn.*beamparse train", line
    )


@pytest.mark.parametrize("name", ["de", "german", "deu", "german-made-ud-2.15", "de_made"])
def test_the_server_finds_a_language(model, english, name):
    found, parser = model_named(name, {"en": parser_of(english), "multi": parser_of(model)})
    assert (found, parser.chosen.treebank) == ("multi", "de_made")
    assert model_named("english", {"en": parser_of(english), "multi": parser})[0] == "en"


def test_spacy_finds_the_model_of_its_language(installed, texts):
    import spacy

    nlp = spacy.blank("de")
    nlp.add_pipe("beamparse")
    assert {token.dep_.rpartition(":")[2] for token in nlp(texts["en"])} - {"dep"} == {"de", "ROOT"}


def test_training_goes_on_from_the_treebank_of_the_same_language(path, dev, cli, tmp_path):
    beamparse.write(relabelled(list(map(disguised, dev)), "{}:de".format), tmp_path / "de.conllu")
    outcome = cli(
        "train", tmp_path / "de.conllu", "--initial", path, "-o", tmp_path / "m", "--epochs", 1
    )
    assert "goes on from de_made" in outcome.err
    assert beamparse.load(tmp_path / "m").info()["pipeline"]["config"]["language"] == "de"
    greek = [
        replace(
            it, words=[word._replace(form=word.form.lower().translate(GREEK)) for word in it.words]
        )
        for it in dev
    ]
    model = beamparse.train(greek, initial=path, epochs=3)
    assert beamparse.evaluate(greek, model.parse_all(greek))["las"] > 90


def test_labels_that_no_treebank_has_together_share_a_column():
    own = [["root", *(f"{name}{number}" for number in range(50))] for name in "abc"]
    names = columns_of(own, [(), (), ()])
    assert [(len(each), each[0]) for each in names] == [(51, "root")] * 3
    assert list(map(set, names)) == list(map(set, own))
    assert columns_of([["b", "c"], ["d"]], [("a", "b")] * 2) == [("a", "b", "c", "d")] * 2
