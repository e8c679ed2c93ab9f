from dataclasses import replace

import pytest

from beamparse import BeamparseWarning, Sentence, Word
from beamparse.core.columns import TrainedColumns


def changed(sentences, change):
    return [
        replace(each, words=[word._replace(**change(word)) for word in each.words])
        for each in sentences
    ]


def adapt(columns, sentences):
    return columns.adapt([each.words for each in sentences])


def tags(adapted):
    return [(word.upos, word.xpos) for words in adapted for word in words]


@pytest.mark.parametrize("column", ["upos", "xpos"])
def test_a_single_tag_set_is_found_in_either_column(dev, column):
    single = changed(dev, lambda word: {"upos": "_", "xpos": getattr(word, column)})
    found = [main for main, _ in tags(adapt(TrainedColumns.learn(single), dev))]
    assert found == [getattr(word, column) for each in dev for word in each.words]


@pytest.mark.parametrize("column", ["upos", "xpos"])
def test_a_missing_tag_set_is_inferred_from_the_other(dev, column):
    columns = TrainedColumns.learn(dev)
    single = changed(dev, lambda word: {"upos": "_", "xpos": getattr(word, column)})
    with pytest.warns(BeamparseWarning, match="inferring them"):
        assert tags(adapt(columns, single)) == tags(adapt(columns, dev))


def test_a_tag_that_both_sets_have_stays_in_both_columns():
    sentences = [Sentence([Word("+", "+", "SYM", "SYM")]), Sentence([Word("a", "a", "DET", "DT")])]
    assert tags(adapt(TrainedColumns.learn(sentences), sentences[:1])) == [("SYM", "SYM")]


@pytest.mark.parametrize(("known", "expected"), [("NN", "WRB"), ("NOUN", "SCONJ")])
def test_a_streamed_word_with_unknown_tags_has_the_models_kind_of_tag(known, expected):
    columns = TrainedColumns.learn([Sentence([Word("dog", xpos=known)])])
    assert columns.adapt_last([Word("When", "when", "SCONJ", "WRB")]).upos == expected


def test_foreign_tags_give_a_warning(dev):
    with pytest.warns(BeamparseWarning, match=r"no column holds the model's tags \(NOUN, "):
        adapt(TrainedColumns.learn(dev), changed(dev, lambda word: {"upos": "n", "xpos": "v"}))


@pytest.mark.parametrize("column", ["lemma", "feats"])
def test_an_empty_column_gives_a_warning_only_if_training_had_it(dev, column):
    emptied = changed(dev, lambda word: {column: "_"})
    with pytest.warns(BeamparseWarning, match=f"trained with {column.upper()}"):
        adapt(TrainedColumns.learn(dev), emptied)
    assert adapt(TrainedColumns.learn(emptied), emptied) == [each.words for each in emptied]


def test_words_in_the_tag_column_give_a_warning():
    with pytest.warns(BeamparseWarning, match="are columns shifted"):
        TrainedColumns.learn([Sentence([Word("a", "a", f"word{n}")]) for n in range(500)])


@pytest.mark.filterwarnings("ignore:.*inferring them")
def test_mixed_formats_share_the_tag_set_that_both_have(dev):
    penn_only = changed(dev, lambda word: {"upos": "_"})
    columns = TrainedColumns.learn(dev + penn_only)
    assert set(columns.main.counts) == {word.xpos for each in dev for word in each.words}
    assert tags(adapt(columns, penn_only)) == tags(adapt(columns, dev))


def test_one_sentence_without_morphology_is_no_empty_column(dev):
    short, longer = (Sentence([Word("!", "!", "PUNCT", ".")] * length) for length in (2, 5))
    assert adapt(TrainedColumns.learn([*dev, short]), [longer]) == [longer.words]
