import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import DependencyTree, Parse, Sentence, Word
from beamparse.core.scorer import parser_of
from beamparse.pipeline.model import _mended
from beamparse.trees.batch import Batch
from beamparse.trees.guidelines import Guidelines, follows_guidelines
from tests.support import is_tree, trees


def sentence_of(text):
    """From words written as `TAG/head/label`."""
    tags, heads, labels = zip(*(each.split("/") for each in text.split()), strict=True)
    return Sentence([Word("w", upos=tag) for tag in tags], DependencyTree(map(int, heads), labels))


def mended(sentence, predicted):
    batch = Batch.of([sentence])
    for place, is_predicted in enumerate(predicted):
        batch.given[place] = 0 if is_predicted else batch.given[place]
    Guidelines().annotate(batch)
    return batch.sentences()[0]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("NOUN/3/nsubj PRON/3/nsubj VERB/0/root", "NOUN/3/dep PRON/3/nsubj VERB/0/root"),
        ("NOUN/3/nsubj:outer PRON/3/nsubj VERB/0/root", None),
        ("VERB/0/root NOUN/1/obj NOUN/1/obj", "VERB/0/root NOUN/1/obj NOUN/1/dep"),
        ("ADJ/2/amod ADP/3/case NOUN/0/root", "ADJ/3/amod ADP/3/case NOUN/0/root"),
        ("PROPN/2/flat PROPN/0/root", "PROPN/2/compound PROPN/0/root"),
        ("VERB/0/root NOUN/1/obj NOUN/2/obl", "VERB/0/root NOUN/1/obj NOUN/2/nmod"),
        ("ADJ/2/det NOUN/0/root", "DET/2/det NOUN/0/root"),
        (
            "VERB/0/root ADJ/4/amod PUNCT/1/punct NOUN/1/obj",
            "VERB/0/root ADJ/4/amod PUNCT/2/punct NOUN/1/obj",
        ),
    ],
)
def test_what_is_mended(given, expected):
    sentence = sentence_of(given)
    assert mended(sentence, [True] * len(sentence)) == sentence_of(expected or given)


def test_given_tags_stand():
    sentence = sentence_of("ADJ/2/det NOUN/0/root")
    assert mended(sentence, [False, True]) == sentence


@given(
    trees(labels=["punct", "case", "fixed", "goeswith", "nsubj", "conj"], single_root=True),
    st.sampled_from(["X", "PUNCT"]),
)
def test_a_tree_stays_a_tree_with_one_root(tree, tag):
    heads = mended(
        Sentence([Word("w", upos=tag)] * len(tree), tree), [True] * len(tree)
    ).dependencies.heads
    assert is_tree(heads)
    assert heads.count(0) == 1


def test_only_a_treebank_that_keeps_the_guidelines_gets_them(dev):
    kept = [each for each in dev if mended(each, ()) == each]
    assert follows_guidelines(kept)
    assert not follows_guidelines([*kept, sentence_of("PROPN/2/flat PROPN/0/root")])
    assert beamparse.train(kept, epochs=1).info()["pipeline"]["config"]["guidelines"] is True


def test_a_mended_tag_gets_features_that_fit_it(english):

    parse = english.parse("He said that it works")
    batch = Batch.of([parse.sentence])
    batch.given = [0] * len(batch)
    batch.upos[2], batch.xpos[2], batch.feats[2] = "PRON", "WDT", "PronType=Rel"
    parser_of(english)._guidelines[-1].annotate(batch)
    assert batch.sentences()[0].words[2][2:] == ("SCONJ", "IN", "_")


def test_given_features_stay_and_only_real_auxiliaries_are_such(accurate, english):

    what = Word("what", "what", "PRON", "WP", "PronType=Int")
    assert accurate.parse(["Do", what, "ever", "you", "want", "."]).sentence.words[1] == what
    tokens = english.parse("Ill go there later.").tokens
    assert [it.form for it in tokens if it.upos == "AUX" or it.deprel == "aux"] == []


def test_a_mended_arc_does_not_keep_its_confidence():

    old, new = (DependencyTree([2, 0, 2], [it, "root", "obj"]) for it in ("obj", "dep"))
    parse = Parse(Sentence([*"abc"], old), 0, confidences=(0.9, 0.8, 0.7))
    assert _mended(parse, Sentence([*"abc"], new)).confidences == (0.01, 0.8, 0.7)


def test_a_tagger_without_upos_is_given_none_and_keeps_its_features():
    words = [Word("der", xpos="ART", feats="Nom|Sg"), Word("Hund", xpos="NN")]
    sentence = Sentence(words, DependencyTree((2, 0), ("det", "root")))
    assert mended(sentence, [True, True]).words == sentence.words
