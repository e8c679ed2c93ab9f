import pytest

import beamparse
from beamparse import ConfigError, Sentence
from beamparse.core.training import Distilled, Monitor, Run
from beamparse.pipeline import distillation
from beamparse.pipeline.distillation import Unlabelled
from beamparse.pipeline.job import Job
from tests.support import SAMPLE_DEV, from_brackets, saved

TEXT = "Clever otters crack shells. Tired bakers knead dough.\n\n" * 150


def test_a_student_learns_words_that_only_its_teacher_knew(cli, tmp_path, english):
    texts = [saved(tmp_path, TEXT, name) for name in "ab"]
    command = "train", SAMPLE_DEV, "--epochs", 3, "--unlabelled", *texts, "--teacher", "en"
    assert cli(*command, "-o", tmp_path / "model").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "model"]
    student, sentence = beamparse.load(tmp_path / "model"), "Tired bakers knead dough."
    words = sum(len(parse.tokens) for parse in english.parse_text(TEXT))
    assert student.info()["training"]["distilled_words"] == 2 * words
    expected = [(it.upos, it.head, it.deprel) for it in english.parse(sentence).tokens]
    assert [(it.upos, it.head, it.deprel) for it in student.parse(sentence).tokens] == expected
    alone = beamparse.train(SAMPLE_DEV, epochs=3)
    assert [(it.upos, it.head, it.deprel) for it in alone.parse(sentence).tokens] != expected


def test_a_killed_run_goes_on_without_its_teacher_to_the_same_model(tmp_path, monkeypatch):
    class Killer(Monitor):
        def epoch_finished(self, report):
            raise KeyboardInterrupt

    text = Unlabelled([saved(tmp_path, TEXT)], "en")
    whole, broken = (
        Job(SAMPLE_DEV, tmp_path / it, settings={"epochs": 2}, unlabelled=text) for it in "ab"
    )
    whole.run(Monitor())
    with pytest.raises(KeyboardInterrupt):
        broken.run(Killer())
    monkeypatch.delattr(distillation, "_parsed")
    broken.run(Monitor())
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_teachers_phrases_are_not_taken_up_by_a_student_of_dependencies(tmp_path):
    text = Unlabelled([saved(tmp_path, "Seals dive.")], "en-penn")
    for has_arcs in False, True:
        taught = distillation.distil(text, tmp_path / "spool", 1, Run(), for_dependencies=has_arcs)
        [[sentence]] = taught.sample(100)
        assert (sentence.constituents is None) == has_arcs


def test_a_first_sentence_without_heads_does_not_make_a_treebank_one_of_phrases(tmp_path):
    trees = list(beamparse.read(SAMPLE_DEV))[:5]
    student = beamparse.train(
        [Sentence(trees[0].words), *trees],
        partial=True,
        unlabelled=saved(tmp_path, "Seals dive. " * 20),
        teacher="en-penn",
        epochs=2,
    )
    assert [it.deprel for it in student.parse("Seals dive.").tokens] == ["nsubj", "root", "punct"]


def test_phrases_are_distilled_too(tmp_path):
    trees = [from_brackets("(ROOT (S (NP (NNS Otters)) (VP (VBP swim))))")] * 3
    text, teacher = saved(tmp_path, "Seals dive\n" * 9), beamparse.train(trees, backend="plcfrs")
    student = beamparse.train(trees, unlabelled=text, teacher=teacher)
    assert student.parse("Seals dive").constituents == trees[0].constituents


def test_the_epochs_share_the_passes_and_each_has_the_whole_treebank():
    text = Distilled(lambda number: [number], 10, 100, passes=2, seed=1, fingerprint="")
    epochs = [list(text.mixed_into("abc", epoch, 4)) for epoch in range(1, 5)]
    assert all([it for it in each if isinstance(it, str)] == list("abc") for each in epochs)
    assert sorted(it for each in epochs for it in each if isinstance(it, int)) == sorted(
        [*range(10)] * 2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "needs text"), ({"unlabelled": SAMPLE_DEV, "backend": "ltg"}, "only the beam")],
)
def test_a_teacher_that_cannot_be_used(options, message):
    with pytest.raises(ConfigError, match=message):
        beamparse.train(SAMPLE_DEV, teacher="en", **options)
