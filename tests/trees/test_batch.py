from dataclasses import fields

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import Sentence, Word
from beamparse.core.scorer import parser_of
from beamparse.trees.batch import GIVEN_FEATS, GIVEN_LEMMA, GIVEN_TAG, Batch
from beamparse.trees.text import Passage
from tests.support import from_brackets, sentence_for, trees

PASSAGE = Passage("She didn\u2019t go. Did you?", "letter.txt", 1, 0)


@given(st.lists(trees().map(sentence_for), max_size=4))
def test_sentences_come_out_of_the_columns_as_they_went_in(sentences):
    sentences += [Sentence([Word("Bare")]), from_brackets("(ROOT (S (N Dogs) (V bark)))")]
    batch = Batch.of(sentences)
    assert batch.sentences() == sentences
    assert [one.sentences() for one in batch.each()] == [[each] for each in sentences]


def test_the_mask_says_what_each_word_came_with():
    words = [Word("a"), Word("b", "b"), Word("c", xpos="N"), Word("d", "d", "X", feats="A=B")]
    expected = [0, GIVEN_LEMMA, GIVEN_TAG, GIVEN_LEMMA | GIVEN_TAG | GIVEN_FEATS]
    assert Batch.of([Sentence(words)]).given == expected


def test_a_word_keeps_its_form_beside_the_one_that_models_read(english):
    [batch] = parser_of(english).tokenise([PASSAGE])
    parser_of(english).annotate(batch)
    assert (batch.forms[2], batch.norms[2], batch.lemmas[2]) == ("n\u2019t", "n't", "not")
    assert (batch.token_ends, batch.ends) == ([4, 7], [5, 8])


def test_one_sentence_takes_its_share_of_every_column_along(accurate):
    [batch] = parser_of(accurate).tokenise([PASSAGE])
    parser_of(accurate).annotate(batch)
    of_text = {"passages", "passage_ends", "tokens", "token_ends", "end_margins"}
    for name in {each.name for each in fields(Batch)} - of_text - {"ends", "is_tagged", "guide"}:
        shares = [item for one in batch.each() for item in getattr(one, name)]
        assert list(map(id, shares)) == list(map(id, getattr(batch, name))), name


def test_words_may_be_strings_of_a_subclass(shipped):
    forms = ["The", "zorbs", "GLIMMED", "."]
    assert shipped.parse(list(np.array(forms))) == shipped.parse(forms)


def test_a_treebank_may_have_strings_of_a_subclass(dev, tmp_path):
    odd = [Sentence([Word(*np.array(it)) for it in each.words], each.dependencies) for each in dev]
    model = beamparse.train(odd, tmp_path / "model", epochs=1)
    assert model.parse(dev[0].words[1].form).tokens[0].lemma == dev[0].words[1].lemma


def test_a_users_own_kind_of_sentence_reaches_their_scorer_and_can_be_scored():
    class Marked(Sentence):
        pass

    class Echo(beamparse.Scorer):
        def score(self, sentence, tree):
            return 0

        def nbest(self, sentence, k):
            return [beamparse.Parse(sentence, 0)]

    tree = from_brackets("(ROOT (S (N Dogs) (V bark)))")
    own = Marked(tree.words, None, tree.constituents)
    assert Echo().parse(own).sentence is own
    assert beamparse.evaluate([own], [own])["f1"] == 100
