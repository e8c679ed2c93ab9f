"""The beam beyond whole, tagged sentences: other readings, prefixes, and speech."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import DependencyTree
from beamparse.core.scorer import parser_of
from beamparse.core.stage import annotated
from beamparse.parsers.transition.prefixes import prefix_tree
from beamparse.trees.sentence import source_of
from beamparse.trees.words import untagged
from tests.support import bare, is_tree, saved, trees

pytestmark = pytest.mark.xdist_group("prefixes")  # Each worker would train the model again.


@pytest.fixture(scope="module")
def gold(real_trees):
    return real_trees("en_ewt-dev.conllu")[:1000:5]


@pytest.fixture(scope="module")
def path(real_trees, tmp_path_factory):
    path, sentences = tmp_path_factory.mktemp("early") / "model", real_trees("en_ewt-train.conllu")
    settings = {"prefixes": 1, "epochs": 3, "beam": 4, "folds": 2}
    beamparse.train(sentences[:600], path, dev=sentences[900:1000], **settings)
    return path


@pytest.fixture(scope="module")
def model(path):
    return beamparse.load(path)


@given(trees(single_root=True).filter(lambda tree: len(tree) > 1), st.data())
def test_a_prefix_keeps_the_arcs_among_its_words_and_is_a_tree(tree, data):
    length = data.draw(st.integers(1, len(tree) - 1))
    found = prefix_tree(tree, length)
    assert is_tree(found.heads)
    assert found.heads.count(0) == 1
    assert found.labels[:-1] == tree.labels[:length]
    for head, old in zip(found.heads[:-1], tree.heads, strict=False):
        assert head == (old if old <= length else length + 1)


def test_the_placeholder_stands_where_the_next_words_phrase_would():
    she_saw_the_old_dog = DependencyTree([2, 0, 5, 5, 2], ["nsubj", "root", "det", "amod", "obj"])
    expected = DependencyTree([2, 0, 4, 2], ["nsubj", "root", "det", "obj"])
    assert prefix_tree(she_saw_the_old_dog, 3) == expected


def test_the_parser_overrules_the_tagger_but_only_with_one_of_its_readings(model, gold):
    inputs, changed = [beamparse.Sentence(untagged(each.words)) for each in gold], 0
    stages = parser_of(model).stages
    tagged = annotated([parser_of(model).view, stages["tagger"]], inputs)
    for before, parse in zip(tagged, model.parse_all(inputs), strict=True):
        offered = {(it.position, it.word.xpos) for it in source_of(before).readings}
        for place, (old, new) in enumerate(zip(before.words, parse.sentence.words, strict=True), 1):
            changed += (place, new.xpos) in offered and new.xpos != old.xpos
    assert changed > 5
    for sentence, parse in zip(gold, model.parse_all(gold), strict=True):
        assert [it.xpos for it in parse.sentence.words] == [it.xpos for it in sentence.words]


def test_with_readings_parse_nbest_score_and_a_closed_stream_agree(model, gold):
    stream = model.stream()
    for words in bare(gold[:40]):
        parse, ranked = model.parse(words), model.nbest(words, 3)
        assert ranked[0] == parse
        for each in ranked:
            assert model.score(words, each.dependencies) == pytest.approx(each.score, abs=1e-4)
        for word in words:
            stream.feed(word)
        closed = stream.close()
        assert closed.sentence == parse.sentence
        assert len(closed.confidences) == len(words)


def test_arcs_come_a_word_after_their_later_end_and_are_mostly_right(model, gold):
    stream, delays, right = model.stream(0.8), [], []
    for sentence in gold:
        for word in sentence.words:
            update = stream.feed(word.form)
            delays += [update.position - max(arc.word, arc.head) for arc in update.new]
            right += [sentence.dependencies.heads[arc.word - 1] == arc.head for arc in update.new]
        stream.close()
    assert min(delays) == 1
    assert sum(delays) / len(delays) < 2
    assert sum(right) > 0.8 * len(right) > 300


def test_a_stream_goes_on_past_its_window(model):
    stream, given = model.stream(0.5), []
    for word in ["the", "man", "saw", "the", "dog", "and"] * 12:
        given += stream.feed(word).new
    assert any(arc.word > 60 and (arc.label, arc.head) == ("det", arc.word + 1) for arc in given)


def spoken(sentences):
    words = ([it.form.lower() for it in each.words if it.form.isalpha()] for each in sentences)
    return [" ".join(own) for own in words if len(own) > 3]


def test_speech_is_cut_into_sentences_and_other_text_is_not(path, model, gold):
    sentences = spoken(gold)
    text = " ".join(sentences)
    found = [parse.text for parse in model.parse_text(text)]
    assert " ".join(found) == text
    assert 0.5 < len(found) / len(sentences) < 2
    assert len(set(found) & set(sentences)) > 5
    plain = beamparse.load(path, speech=False)
    written = " ".join(f"{each.capitalize()}." for each in sentences)
    assert list(model.parse_text(written)) == list(plain.parse_text(written))
    title = sentences[0].title() + " " + " ".join(text.split()[50:75])
    assert list(model.parse_text(title)) == list(plain.parse_text(title))


def test_a_stream_of_speech_ends_sentences_and_loses_no_word(cli, path, gold, tmp_path):
    text = " ".join(spoken(gold[:40]))
    lines = cli("stream", path, saved(tmp_path, text + "\n"), "--json").out.splitlines()
    ends = [each["words"] for each in map(json.loads, lines) if each.get("end")]
    assert "".join(word for words in ends for word in words) == text.replace(" ", "")
    assert len(ends) > 10
