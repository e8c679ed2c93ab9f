"""What people build on: tokens, offsets, JSON, and objects that travel between processes."""

import json
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import beamparse
from beamparse import InputError
from tests.support import SAMPLE_TRAIN, saved

TEXT = "\U0001f389  The cafe\u0301 won\u2019t open.\r\n\r\nWe left."


def test_walking_a_tree(english):
    parse = english.parse("The old dog chased a ball.")
    the, old, dog, chased, *_ = parse.tokens
    assert (dog.id, dog.head, dog.deprel, dog.start, dog.end) == (3, 4, "nsubj", 8, 11)
    assert dog.parent is chased
    assert (chased.parent, dog.children, dog.subtree) == (None, (the, old), (the, old, dog))
    assert chased.subtree == parse.tokens
    assert repr(parse).startswith("<Parse 'The old dog chased a ball.', score ")
    assert str(parse).splitlines()[3].split() == ["3", "dog", "dog", "NOUN", "NN", "4", "nsubj"]


def test_offsets_count_the_very_string(english):
    tokens = [token for parse in english.parse_text(TEXT) for token in parse.tokens]
    assert [TEXT[it.start : it.end] for it in tokens[2:5]] == ["cafe\u0301", "wo", "n\u2019t"]
    assert (tokens[-1].start, tokens[-1].end) == (len(TEXT) - 1, len(TEXT))
    assert english.parse("\n We\tleft").tokens[1].start == 5
    assert english.parse(["We", "left"]).tokens[1].start is None


def test_words_that_do_not_spell_their_token_share_its_range(tmp_path):
    rows = (
        "1-2\tzum"
        + "\t_" * 8
        + "\n1\tzu\t_\tADP\t_\t_\t3\tcase\t_\t_\n2\tdem\t_\tDET\t_\t_\t3\tdet\t_\t_\n"
    )
    model = beamparse.train(
        saved(tmp_path, rows + "3\tZoo\t_\tNOUN\t_\t_\t0\troot\t_\t_\n\n"), epochs=1
    )
    assert [(it.form, it.start, it.end) for it in model.parse("zum Zoo").tokens[:2]] == [
        ("zu", 0, 3),
        ("dem", 0, 3),
    ]


def test_the_command_line_gives_the_same_offsets_and_records(cli, english, tmp_path):
    path, parses = saved(tmp_path, TEXT), list(english.parse_text(TEXT))
    lines = cli("parse", "en", path, "--to", "json").out.splitlines()
    ids = ({"doc_id": None, "sent_id": str(n), "metadata": {}} for n in range(1, len(parses) + 1))
    assert list(map(json.loads, lines)) == [parse.to_dict() | next(ids) for parse in parses]
    keys = "id form lemma upos xpos feats head deprel start end"
    assert " ".join(parses[0].to_dict()["tokens"][0]) == keys
    rows = [line.split("\t") for line in cli("parse", "en", path, "--offsets").out.splitlines()]
    ranges = {row[1]: row[-1] for row in rows if row[1:]}
    assert (ranges["won\u2019t"], ranges["wo"]) == ("TokenRange=13:18", "_")


def test_parses_and_models_pickle(shipped):
    [parse] = shipped.parse_text("Birds don't bark.")
    tokens, copy = parse.tokens, pickle.loads(pickle.dumps(parse))
    assert (copy, hash(copy), copy.tokens, copy.text) == (parse, hash(parse), tokens, parse.text)
    assert pickle.loads(pickle.dumps(tokens[0])).parent == tokens[0].parent
    assert pickle.loads(pickle.dumps(shipped)).parse(parse.text) == parse


def test_models_and_rerankers_work_in_spawned_processes(model_path, dev):
    model = beamparse.load(model_path, beam=3)
    rescored = beamparse.rescore(model, [beamparse.train(SAMPLE_TRAIN, backend="plcfrs")], k=3)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for scorer in model, rescored:
            assert pool.map(scorer.parse, dev) == list(scorer.parse_all(dev))


def test_one_model_serves_many_threads(shipped):
    sentences = [f"Team {n} didn't win {'the big ' * (n % 4)}cup." for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(shipped.parse, sentences)) == list(shipped.parse_all(sentences))


@pytest.mark.parametrize("bad", ["", " \u200b", [], None, [3]])
def test_a_bad_item_of_a_batch_is_named_by_its_index(english, bad):
    with pytest.raises(InputError, match="item 2 of the batch"):
        list(english.parse_all(["Go.", ["Stay"], bad]))
