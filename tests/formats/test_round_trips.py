"""What one command writes must stay true when the next one reads it."""

import json
import os
import re
from pathlib import Path

import pytest

import beamparse
from beamparse import InputError
from tests.support import SAMPLE_DEV, saved, tabbed

DOGS = "1 Dogs dog NOUN _ _ 2 nsubj _ _\n2 bark bark VERB _ _ 0 root _ _"


def test_a_bad_sentence_of_our_json_is_named_and_the_rest_is_read(cli, tmp_path):
    lines = (
        json.dumps({"text": 5, "tokens": [{"id": 1, "form": "Go", "head": it, "deprel": "root"}]})
        for it in (0, 5, 0)
    )
    outcome = cli("check", saved(tmp_path, "\n".join(lines), "a.json"))
    assert re.fullmatch(r"error: .*a.json:2: sentence 2: .*5.*\n", outcome.err)
    assert "sentences: 2" in outcome.out


def test_the_notes_of_an_earlier_parse_go_and_a_users_own_score_stays(cli, model_path, tmp_path):
    old = "# fallback = yes\n# rank = 1\n# score = -3.5\n"
    path = saved(tmp_path, tabbed(old + DOGS) + tabbed(f"# score = 5\n{DOGS}"))
    assert [it.fallback for it in beamparse.read_parses(path)] == [True, False]
    assert re.findall("^#.*", cli("parse", model_path, path).out, re.M) == ["# score = 5"]


def test_a_document_stays_one_when_its_first_sentence_is_left_out(cli, tmp_path):
    short = "1 Go go VERB _ _ 0 root _ _"
    blocks = f"# newdoc id = A\n{short}", f"# newdoc id = B\n{DOGS}", short
    path = saved(tmp_path, "".join(map(tabbed, blocks)))
    written = cli("convert", path, "--max-length", 1, "--to", "conllu").out
    assert written == tabbed(blocks[0]) + tabbed(f"# newdoc id = B\n{short}")


@pytest.mark.parametrize(
    "opening",
    [
        "",
        '# newdoc id = "a\\nb"\n# meta::year = 1900\n',
        "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC\n# newdoc\n",
    ],
)
def test_only_a_sentence_goes_when_it_is_left_out(cli, tmp_path, opening):
    short = "1 Go go VERB _ _ 0 root _ _"
    path = saved(tmp_path, tabbed(opening + DOGS) + tabbed(short))
    assert cli("convert", path, "--max-length", 1, "--to", "conllu").out == tabbed(opening + short)


@pytest.mark.parametrize("reader", [beamparse.read, beamparse.read_parses])
def test_python_keeps_the_fields_of_a_table_of_words(cli, tmp_path, reader):
    given = saved(tmp_path, "stars,review\n5,Yes.\n1,No.\n")
    cli("parse", "en", given, "--text-field", "review", "-o", tmp_path / "a.csv")
    beamparse.write(reader(tmp_path / "a.csv"), tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == (tmp_path / "a.csv").read_text()


def test_a_parse_that_is_read_keeps_its_language_and_is_no_fallback_unless_it_says_so(tmp_path):
    [parse] = beamparse.read_parses(
        saved(tmp_path, tabbed(f"# lang = en\n# fallback = no\n{DOGS}"))
    )
    assert (parse.to_dict()["lang"], parse.fallback) == ("en", False)


@pytest.mark.parametrize(
    ("format", "ids"), [("export", r"#BOS (\S+)"), ("tiger", r'<s id="(.*?)"')]
)
def test_trees_of_several_files_get_different_ids(cli, model_path, tmp_path, format, ids):
    trees = cli("convert", saved(tmp_path, tabbed(DOGS)), "--to", "export").out
    paths = [saved(tmp_path, trees, name) for name in ("a.export", "b.export")]
    assert re.findall(ids, cli("parse", model_path, *paths, "--to", format).out) == ["1", "2"]


@pytest.mark.parametrize("command", ["convert", "parse"])
def test_a_graph_belongs_to_the_tree_whose_crossings_were_resolved(cli, tmp_path, command):
    given = [command, "en", SAMPLE_DEV] if command == "parse" else [command, SAMPLE_DEV]
    cli(*given, "--resolve-crossing", "-o", tmp_path / "resolved.conllu")
    expected = cli("convert", tmp_path / "resolved.conllu", "--enhanced", "--to", "conllu").out
    assert cli(*given, "--resolve-crossing", "--enhanced", "--to", "conllu").out == expected


def test_the_nodes_of_several_trees_of_a_sentence_have_ids_of_their_own(cli, model_path):
    written = cli("parse", model_path, SAMPLE_DEV, "--nbest", 2, "--to", "tiger").out
    ids = re.findall(r' id="([^"]*)"', written)
    assert len(set(ids)) == len(ids) > 200


def test_a_table_refuses_sentences_with_other_columns(english, tmp_path):
    parses = english.parse("We left.", enhanced=True), english.parse("We left.")
    with pytest.raises(InputError, match="fit no one table"):
        beamparse.write(parses, tmp_path / "words.csv")


def test_names_of_any_length_and_encoding(cli, tmp_path):
    folder, output = tmp_path / "in", tmp_path / f"{'語' * 80}.conllu"
    folder.mkdir()
    try:
        Path(folder, os.fsdecode(b"caf\xe9.txt")).write_text("We left.")
    except (OSError, UnicodeError):
        pytest.skip("this system takes only Unicode names")
    assert cli("parse", "en", folder, "-o", output).status == 0
    assert output.read_text(encoding="utf-8").startswith("# newdoc id = caf\ufffd.txt\n")


def test_an_empty_name_is_not_the_working_folder(cli):
    assert cli("parse", "en", "").err == "error: the name of an input is empty\n"
