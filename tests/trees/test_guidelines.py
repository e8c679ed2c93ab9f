import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import DependencyTree, Sentence, Word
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
