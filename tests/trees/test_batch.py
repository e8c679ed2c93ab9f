from dataclasses import fields

from hypothesis import given
from hypothesis import strategies as st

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
    for name in {each.name for each in fields(Batch)} - of_text - {"ends"}:
        shares = [item for one in batch.each() for item in getattr(one, name)]
        assert list(map(id, shares)) == list(map(id, getattr(batch, name))), name
