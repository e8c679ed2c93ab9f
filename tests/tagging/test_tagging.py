import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Sentence, Word
from beamparse.core.stage import annotated
from beamparse.core.training import Run
from beamparse.linear.labeller import Hyperparameters
from beamparse.pipeline.backends import configure
from beamparse.pipeline.stages import word_by_word
from beamparse.pipeline.training import TrainingCorpus, train_stages
from beamparse.tagging.edits import Edit, EditClassifier, EditTask
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import retagged
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, saved, tabbed

letters = st.text("abAßİ'", min_size=1, max_size=8)


@given(letters, letters)
def test_an_edit_rule_gives_its_target(source, target):
    assert Edit.between(source, target).apply(source) == target


@pytest.mark.parametrize(
    ("source", "target", "other", "expected"),
    [
        ("Cities", "city", "Ponies", "pony"),
        ("gemacht", "machen", "gesagt", "sagen"),
        ("don't", "do n't", "mustn't", "must n't"),
        ("cats", "cat", "dog", None),
    ],
)
def test_an_edit_rule_carries_over(source, target, other, expected):
    assert Edit.between(source, target).apply(other) == expected


def test_the_lemmatiser_knows_its_training_words_and_generalises():
    words = [word for sentence in beamparse.read(SAMPLE_TRAIN) for word in sentence.words]
    cases = [(word._replace(lemma="_"), word.lemma) for word in words]
    [lemmatiser] = EditClassifier.train(
        [EditTask(cases)], Hyperparameters.read("labellers", "lemmatiser", Word), 1
    )
    assert lemmatiser.rewrite([word for word, _ in cases]) == [word.lemma for word in words]
    assert lemmatiser.rewrite([Word("blorks", xpos="NNS", feats="Number=Plur")]) == ["blork"]


@pytest.fixture(scope="module")
def model():
    return beamparse.train(SAMPLE_DEV, epochs=2)


def test_bare_words_get_every_column(model, dev):
    for sentence in dev:
        assert model.parse([word.form for word in sentence.words]).sentence.words == sentence.words


@pytest.mark.parametrize(
    "missing", [("lemma",), ("xpos",), ("upos",), ("feats",), ("upos", "feats")]
)
def test_a_missing_column_is_filled(model, dev, missing):
    given = [word._replace(**dict.fromkeys(missing, "_")) for word in dev[1].words]
    assert model.parse(given).sentence.words == dev[1].words


def test_what_the_user_gave_is_kept_and_guides_the_rest(model, dev):
    first, second, *others = dev[1].words
    given = [Word(first.form, "mine"), Word(second.form, upos="VERB"), *others]
    parsed = model.parse(given).sentence.words
    assert (parsed[0], parsed[2:]) == (first._replace(lemma="mine"), tuple(others))
    assert (parsed[1].upos, parsed[1].xpos[:2]) == ("VERB", "VB")


@pytest.mark.filterwarnings("ignore:.*FEATS")
def test_tagged_words_that_have_no_features_get_none(model):
    words = (Word(".", ".", "PUNCT", "."), Word("story", "_", "ADP", "IN"))
    assert model.parse(words).sentence.words == words


def test_universal_tags_from_conll09_are_not_copied_into_xpos(cli, tmp_path, dev):
    cli("convert", SAMPLE_DEV, "--to", "conll09", "--tags", "upos", "-o", tmp_path / "train")
    model = beamparse.train(tmp_path / "train", epochs=2)
    expected = tuple(word._replace(xpos="_") for word in dev[0].words)
    assert model.parse(expected).sentence.words == expected
    assert model.parse([word.form for word in expected]).sentence.words == expected


def jackknifed(sentences, share):
    """A function that runs the trained stages on words, and the parser's training data."""
    setup = configure(None, None, {"jackknife": share})
    [(*_, stages, mixed)] = train_stages([TrainingCorpus(sentences)], setup, Run())
    return lambda words: list(annotated(word_by_word(stages), [Sentence(words)])[0].words), mixed


@pytest.mark.parametrize(("share", "changed"), [(0, 0), (0.5, 4), (1, 8)])
def test_a_jackknifed_sentence_is_tagged_by_a_tagger_that_has_not_seen_it(share, changed):
    sentences = [Sentence([Word(f"w{n}", xpos=f"T{n}")]) for n in range(8)]
    annotate, mixed = jackknifed(sentences, share)
    assert sum(map(Sentence.__ne__, sentences, mixed)) == changed
    assert annotate([Word("w3")])[0].xpos == "T3"


def test_the_tagger_learns_conll09s_gold_tags_and_the_parser_its_predicted_ones(tmp_path):
    line = tabbed("1 dogs dog dog NNS VBZ _ _ 0 0 root root _ _")
    sentences = list(beamparse.read(saved(tmp_path, line * 8)))
    annotate, mixed = jackknifed(sentences, 1)
    assert annotate([Word("dogs")]) == [Word("dogs", "dog", xpos="NNS")]
    assert {each.words[0].xpos for each in mixed} == {"VBZ"}


@pytest.mark.parametrize("backend", ["plcfrs", "pitag", "ltg"])
def test_every_back_end_parses_text(backend, dev):
    model = beamparse.train(SAMPLE_DEV, backend=backend)
    assert model.parse(" ".join(word.form for word in dev[1].words)) == model.parse(dev[1])


def test_a_stream_tags_a_word_once_two_more_have_come(model, dev):
    with pytest.warns(beamparse.BeamparseWarning, match="calibrate"):
        stream = model.stream(0.1)
    for sentence in dev[:3]:
        updates = [stream.feed(word.form) for word in sentence.words]
        assert [each.position for each in updates] == list(range(1, len(sentence) + 1))
        assert any(each.new for each in updates) or len(sentence) < 8
        assert stream.close() == model.parse(sentence)
    stream.feed("story")
    assert stream.close().sentence.words[0].upos != "_"


def test_a_parser_alone_has_no_stages_and_a_mistyped_stage_is_refused():
    assert "pipeline" not in beamparse.train(SAMPLE_DEV, epochs=1, pipeline="parser").info()
    with pytest.raises(beamparse.ConfigError, match="ends in the parser"):
        beamparse.train(SAMPLE_DEV, pipeline="tagger")
    with pytest.raises(beamparse.ConfigError, match="did you mean 'jackknife'"):
        beamparse.train(SAMPLE_DEV, jacknife=1)


def test_a_prediction_leaves_conll09s_gold_columns_alone(model, tmp_path):
    rows = """1 A a a DT DT A=b A=b _ _ _ _ _ _
    2 story GOLD _ NNP _ Gold=1 _ _ _ _ _ _ _
    3 appeared _ appear _ VBD _ A=b _ _ _ _ _ _"""
    source = saved(tmp_path, tabbed(rows))
    beamparse.write(model.parse_all(beamparse.read(source)), tmp_path / "output")
    fields = (tmp_path / "output").read_text().splitlines()[1].split("\t")
    assert fields[2:8] == ["GOLD", "story", "NNP", "NN", "Gold=1", "Number=Sing"]
    assert beamparse.evaluate(tmp_path / "output", tmp_path / "output")["xpos"] < 70


def test_a_single_column_is_filled_from_the_tag_set_that_it_holds(model):
    words = [Word("A", xpos="DET"), Word("story"), Word("appeared", xpos="VERB")]
    with pytest.warns(beamparse.BeamparseWarning, match="inferring"):
        assert [word.xpos for word in model.parse(words).sentence.words] == ["DET", "NOUN", "VERB"]


def test_untagged_training_sentences_teach_no_empty_tag(dev):
    bare = [Sentence([word.form for word in each.words], each.dependencies) for each in dev]
    annotate, mixed = jackknifed([*bare, *bare, *dev], 0)
    assert mixed == dev * 3
    assert annotate(bare[0].words) == list(dev[0].words)


def test_heads_of_constituents_are_found_by_the_treebanks_own_tags():
    sentence = from_brackets("(S (NP (NN dog) (RB there)) (VP (VBD sat)))")
    swapped = [Word("dog", xpos="RB"), Word("there", xpos="NN"), sentence.words[2]]
    assert dependency_view(retagged(sentence, swapped)).heads == (3, 1, 0)
