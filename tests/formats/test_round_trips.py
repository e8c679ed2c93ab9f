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
