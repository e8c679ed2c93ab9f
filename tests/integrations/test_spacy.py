import pickle
import shutil

import pytest

from tests.support import run_python, saved

pytestmark = pytest.mark.xdist_group("torch")  # spaCy imports torch, which is slow.


def pipeline(**config):
    import spacy

    nlp = spacy.blank("en")
    nlp.add_pipe("beamparse", config=config)
    return nlp


@pytest.fixture(scope="module", params=["en", "en-accurate"])
def nlp(request):
    return pipeline(model=request.param, threads=2)


def test_the_spacy_component(nlp):
    from spacy.tokens import Doc

    doc = nlp(" She read  the books. Dogs bark.")
    assert [token.head.i for token in doc] == [1, 2, 2, 2, 5, 2, 2, 8, 8, 8]
    assert [token.dep_ for token in doc[1:6]] == ["nsubj", "ROOT", "dep", "det", "obj"]
    assert (doc[5].lemma_, doc[5].pos_, str(doc[5].morph)) == ("book", "NOUN", "Number=Plur")
    assert doc[3].pos_ == "SPACE"
    assert [each.text for each in doc.sents][1] == "Dogs bark."
    given = Doc(nlp.vocab, ["Go", "home"], sent_starts=[True, True], pos=["X", "X"])
    assert [(token.dep_, token.pos_) for token in nlp(given)] == [("ROOT", "X")] * 2
    assert (len(nlp("")), len(nlp(" "))) == (0, 1)


def test_a_flag_decides_only_its_own_place(nlp):
    doc = nlp.make_doc("We ate. They left and we slept. It rained. It snowed.")
    doc[5].is_sent_start, doc[12].is_sent_start = True, False
    expected = ["We ate.", "They left", "and we slept.", "It rained. It snowed."]
    assert [each.text for each in nlp(doc).sents] == expected


def test_noun_chunks_have_objects_and_obliques(nlp):
    doc = nlp("Mary Smith gave my old dog a red ball and two bones in the car park.")
    expected = ["Mary Smith", "my old dog", "a red ball", "two bones", "the car park"]
    assert [chunk.text for chunk in doc.noun_chunks] == expected
    assert [chunk.text for chunk in doc[6:12].noun_chunks] == expected[2:4]


def test_the_matcher_and_displacy(nlp):
    from spacy import displacy
    from spacy.matcher import DependencyMatcher

    doc, matcher = nlp("The cats chased mice."), DependencyMatcher(nlp.vocab)
    verb = {"RIGHT_ID": "verb", "RIGHT_ATTRS": {"LEMMA": "chase"}}
    prey = {"LEFT_ID": "verb", "REL_OP": ">", "RIGHT_ID": "prey", "RIGHT_ATTRS": {"DEP": "obj"}}
    matcher.add("hunt", [[verb, prey]])
    assert [places for _, places in matcher(doc)] == [[2, 3]]
    assert "nsubj" in displacy.render(doc)


def test_pipe_and_pickle_give_the_same_docs(nlp):
    texts = [f"Team {n} won. We cheered." for n in range(7)] + [""]
    expected = [nlp(text).to_json() for text in texts]
    assert [doc.to_json() for doc in nlp.pipe(texts, batch_size=3)] == expected
    assert pickle.loads(pickle.dumps(nlp))(texts[0]).to_json() == expected[0]


SCRIPT = """
import multiprocessing, sys, spacy
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    for doc in spacy.load(sys.argv[1]).pipe(["We saw them."] * 2, n_process=2, batch_size=1):
        print(*doc.noun_chunks)
"""


@pytest.mark.slow
def test_a_saved_pipeline_has_its_model_and_runs_in_spawned_processes(tmp_path):
    from beamparse.pipeline.catalogue import model_file

    path = shutil.copy(model_file("en"), tmp_path / "mine.model")
    pipeline(model=str(path)).to_disk(tmp_path / "saved")
    path.unlink()
    assert not hasattr(pipeline(model=str(path)).get_pipe("beamparse"), "model")
    result = run_python(saved(tmp_path, SCRIPT, "script.py"), tmp_path / "saved", text=True)
    assert result.stdout == "We them\n" * 2


def test_a_sourced_component_has_chunks_fills_every_lemma_and_is_scored():
    import spacy
    from spacy.training import Example

    nlp, text = spacy.blank("en"), "The farmers sold their geese in Leeds."
    ruler = nlp.add_pipe("attribute_ruler")
    ruler.add([[{"ORTH": "geese"}]], {"POS": "NOUN"})
    ruler.add([[{"ORTH": "Leeds"}]], {"LEMMA": "LEEDS"})
    nlp.add_pipe("beamparse", source=pipeline())
    doc = nlp(text)
    assert [chunk.text for chunk in doc.noun_chunks] == ["The farmers", "their geese", "Leeds"]
    assert [token.lemma_ for token in doc[4:7]] == ["goose", "in", "LEEDS"]
    doc[0].dep_ = "amod"
    scores = nlp.evaluate([Example(nlp.make_doc(text), doc)])
    assert (scores["dep_uas"], scores["dep_las"], scores["pos_acc"]) == (1, 7 / 8, 1)
