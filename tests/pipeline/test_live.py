"""Streams that take raw text, change their mind, or read with an encoder."""

import copy
import json

import pytest

import beamparse
from beamparse import InputError, Word
from beamparse.core.scorer import parser_of
from beamparse.pipeline.live import tokenised, with_speech_ends
from beamparse.pipeline.speech import is_speech
from tests.support import SAMPLE_TRAIN, saved

WORDS = ["The", "children", "who", "came", "fed", "the", "geese", "in", "the", "park", "."]


@pytest.fixture(scope="module", params=["en", "en-accurate", "pitag"])
def model(request):
    if request.param == "pitag":
        return beamparse.train(SAMPLE_TRAIN, backend="pitag")
    return beamparse.load(request.param)


def fed(stream, words):
    return [stream.feed(word) for word in words]


@pytest.mark.parametrize("fork", [beamparse.Stream.fork, copy.copy, copy.deepcopy])
def test_a_fork_goes_on_as_its_original_would_and_shares_nothing(model, fork):
    whole, stream = model.stream(), model.stream()
    expected = fed(whole, WORDS), whole.close()
    fed(stream, WORDS[:7])
    other = fork(stream)
    fed(stream, ["yesterday", "!"])
    assert (fed(other, WORDS[7:]), other.close()) == (expected[0][7:], expected[1])
    assert [it.form for it in stream.close().tokens] == [*WORDS[:7], "yesterday", "!"]


def test_undo_withdraws_what_a_word_gave_and_leaves_no_trace(model):
    expected, stream = fed(model.stream(0.5), WORDS), model.stream(0.5)
    with pytest.raises(InputError, match="no word to undo"):
        stream.undo()
    for word, update in zip(WORDS, expected, strict=True):
        wrong = stream.feed("barked")
        undone = stream.undo()
        assert (undone.position, set(undone.withdrawn)) == (wrong.position - 1, set(wrong.new))
        assert set(undone.new) >= set(wrong.withdrawn)
        assert stream.feed(word) == update


def test_a_stream_cuts_raw_text(cli, english, tmp_path):
    text = saved(tmp_path, "She didn't call, did she? Mr. Lee (of the U.S. army) left.\n")
    lines = map(json.loads, cli("stream", "en", text, "--json").out.splitlines())
    assert [" ".join(it["words"]) for it in lines if "end" in it] == [
        "She did n't call , did she ?",
        "Mr. Lee ( of the U.S. army ) left .",
    ]
    assert "didn't\t" in cli("stream", "en", text, "--from", "tokens").out.replace("\n", "\t")
    stream = english.stream()
    assert [it.position for it in stream.feed_text("She didn't") + stream.feed_text("go.")] == [
        1,
        2,
        3,
        4,
        5,
    ]


def test_an_encoder_gives_arcs_early_and_closes_with_the_tree_of_parse(accurate):
    stream = accurate.stream()
    given = {
        (arc.word, arc.head, arc.label): it.position for it in fed(stream, WORDS) for arc in it.new
    }
    assert given[1, 2, "det"] <= 3
    assert given[7, 5, "obj"] <= 8
    parse = stream.close()
    assert parse == accurate.parse(WORDS)
    assert min(parse.confidences) > 0.5


def test_an_encoder_reads_a_bounded_window_of_a_long_sentence(accurate):
    words = ["We", "saw", *["a", "red", "car", "and"] * 15, "a", "blue", "van", "near", "it"]
    arcs = {
        (it.word, it.head, it.label) for each in fed(accurate.stream(), words) for it in each.new
    }
    assert {(1, 2, "nsubj"), (len(words) - 3, len(words) - 2, "amod")} <= arcs
    assert [word for word, head, _ in arcs if head == 0] == [2]


@pytest.mark.parametrize("stop", "\u06d4\u1362\u0589\uff01\u0964.,\u201c(")
def test_text_with_any_scripts_punctuation_is_no_speech(stop):
    assert not is_speech(["a", "b", "c", "d", stop] * 5)
    assert is_speech(["a", "b", "c", "d", "-"] * 5)


def test_a_stream_loses_no_word_where_words_may_hold_spaces():
    text = "Tôi đang sống tại thành phố Hà Nội ."
    stream = parser_of(beamparse.load("vi")).incremental()
    words = filter(None, tokenised(stream, text.split(), finds_ends=False))
    assert " ".join(word.form for word in words) == text


def test_tagged_words_are_never_cut_as_speech(english):
    stream = parser_of(english).incremental()
    stream.speech_starts = lambda words: [True] * len(words)
    assert None in with_speech_ends(stream, [Word("so")] * 30)
    assert None not in with_speech_ends(stream, [Word("so", upos="ADV")] * 30)


def test_a_long_sentence_that_ends_in_an_abbreviation_is_no_speech(accurate):
    text = """"I can't," said Mr. O'Neil (the well-known mayor), "come before 5 p.m.\""""
    assert [it.text for it in accurate.parse_text(text)] == [text]
