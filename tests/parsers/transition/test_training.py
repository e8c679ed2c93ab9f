import pytest

import beamparse
from beamparse import BeamparseWarning, ConfigError, DependencyTree, Sentence, Word
from beamparse.core.training import Monitor
from beamparse.parsers.transition.spec import SYSTEMS
from beamparse.pipeline.job import Job
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    assert_valid_ud,
    is_tree,
    saved,
    sentence_for,
    train_parser,
)


class Recorder(Monitor):
    def __init__(self, kill_after=None):
        self.reports, self.kill_after = [], kill_after

    def epoch_finished(self, report):
        self.reports.append(report)
        if report.epoch == self.kill_after:
            raise KeyboardInterrupt


def trained(path, monitor=None, threads=1, **settings):
    settings = {"epochs": 4} | settings
    Job(SAMPLE_TRAIN, path, SAMPLE_DEV, settings=settings, threads=threads).run(
        monitor or Monitor()
    )
    return path.read_bytes()


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("update", ["early", "max-violation"])
def test_it_learns_the_training_trees_with_their_crossing_arcs(system, update):
    parser = train_parser(SAMPLE_TRAIN, system=system, update=update, epochs=25)
    report = beamparse.evaluate(SAMPLE_TRAIN, parser.parse_all(beamparse.read(SAMPLE_TRAIN)))
    assert report["las"] > 98
    assert report["by_projectivity"]["non-projective"]["las"] > 80


def test_one_seed_gives_one_model_whatever_the_threads(tmp_path):
    model = trained(tmp_path / "a")
    assert trained(tmp_path / "b", threads=3) == model
    other = beamparse.train(SAMPLE_TRAIN, dev=SAMPLE_DEV, epochs=4, seed=2)
    sentence = next(beamparse.read(SAMPLE_DEV))
    assert other.parse(sentence).score != beamparse.load(tmp_path / "a").parse(sentence).score


def test_a_killed_run_resumes_to_the_same_model(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "killed", Recorder(kill_after=2))
    assert [path.name for path in tmp_path.iterdir()] == ["killed.checkpoint"]
    second_run = Recorder()
    assert trained(tmp_path / "killed", second_run) == trained(tmp_path / "whole")
    assert [report.epoch for report in second_run.reports] == [3, 4]
    assert not (tmp_path / "killed.checkpoint").exists()


def test_a_checkpoint_of_other_settings_is_not_used(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "model", Recorder(kill_after=2), seed=5)
    with pytest.warns(BeamparseWarning, match="starts afresh"):
        assert trained(tmp_path / "model") == trained(tmp_path / "fresh")


def test_the_best_epoch_is_kept(dev):
    # Dev trees that contradict the training ones get worse as the model learns.
    first_epoch = train_parser(SAMPLE_TRAIN, epochs=1)
    contrary = [parse.sentence for parse in first_epoch.parse_all(dev)]
    parser = train_parser(SAMPLE_TRAIN, dev=contrary, epochs=8)
    assert parser.info()["training"]["best_epoch"] < 8
    assert beamparse.evaluate(contrary, parser.parse_all(contrary))["las"] == 100


def test_the_root_label_is_learned_and_labels_only_the_root(model_path):
    words = [Word(f"w{n}", f"w{n}", "_", tag, "A=b") for n, tag in enumerate(["VB", "NN", "?"] * 9)]
    for parse in beamparse.load(model_path).nbest(Sentence(words), 30):
        tree = parse.dependencies
        assert tree.heads.count(0) == 1
        assert [head == 0 for head in tree.heads] == [label == "root" for label in tree.labels]


@pytest.mark.parametrize("system", SYSTEMS)
def test_several_roots_are_learned_from_the_data(system):
    sentence = sentence_for(DependencyTree([0, 1, 0], ["Pred", "Obj", "AuxK"]))
    parser = train_parser([sentence], system=system)
    assert parser.parse(sentence).dependencies == sentence.dependencies


def test_the_filter_allows_only_labels_seen_with_the_tags():
    sentence = sentence_for(DependencyTree([0, 1, 1], ["root", "of-verb", "of-adjective"]))

    def labels_of_second_word(**settings):
        parses = train_parser([sentence], **settings).nbest(sentence, 100)
        return {each.dependencies.labels[1] for each in parses if each.dependencies.heads[1] == 1}

    assert labels_of_second_word() == {"of-verb"}
    assert labels_of_second_word(label_filter=False) == {"of-verb", "of-adjective"}


def test_a_very_long_sentence_with_a_very_long_word(model_path, dev):
    words = [word for sentence in dev for word in sentence.words] * 9 + [Word("x" * 9000)]
    assert is_tree(beamparse.load(model_path).parse(Sentence(words)).dependencies.heads)


def test_a_model_carries_its_own_templates(tmp_path, dev):
    text = '[[transition]]\nname = "mine"\nlabelled = ["s0.tag b0.tag", "s0.prefix2 b0-1.shape"]'
    templates = saved(tmp_path, text, "mine.toml")
    parser = train_parser(SAMPLE_TRAIN, tmp_path / "model", templates=str(templates))
    templates.unlink()
    loaded = beamparse.load(tmp_path / "model")
    assert loaded.info()["templates"] == 2
    assert list(loaded.parse_all(dev)) == list(parser.parse_all(dev))


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("s0.lema", "unknown attribute 'lema'; did you mean 'lemma'"),
        ("s9.tag", "unknown word 's9'"),
        ("distanse", "did you mean 'distance'"),
        ("s0+3.tag", "more than 2 words away"),
        ("", "empty template"),
    ],
)
def test_a_bad_template_is_named(tmp_path, template, message):
    path = saved(tmp_path, f'[[transition]]\nname = "mine"\nplain = ["{template}"]', "mine.toml")
    with pytest.raises(ConfigError, match=f"mine.toml: .*{message}"):
        train_parser(SAMPLE_TRAIN, templates=str(path))


def test_the_german_trial_file(shared):
    sentences = list(beamparse.read(shared / "samples/conll2009/CoNLL2009-ST-German-trial.txt"))
    with pytest.warns(beamparse.BeamparseWarning, match="sentence 49: it has several roots"):
        parser = train_parser(sentences[:350], epochs=4, threads=2)
    assert (
        beamparse.evaluate(
            sentences[350:], parser.parse_all(sentences[350:]), system_columns="head"
        )["las"]
        > 65
    )


def test_trained_on_conll09_it_parses_conllu_to_valid_ud(real_trees, cli, tmp_path):
    converted, dev, model, parsed = (tmp_path / name for name in ("train", "dev", "model", "out"))
    beamparse.write(real_trees("en_ewt-train.conllu", 1500), converted, "conll09")
    beamparse.write(real_trees("en_ewt-dev.conllu", 400), dev)
    cli("train", converted, "-o", model, "--epochs=2", "--config=fast", "--set=pipeline=parser")
    status, printed, said = cli("parse", model, dev, "-o", parsed, "--threads", 2)
    assert (status, printed, len(said.splitlines())) == (0, "", 1)
    assert "DEPS are kept" in said
    assert beamparse.evaluate(dev, parsed)["las"] > 70
    assert_valid_ud(parsed, "en")


def test_fewer_weight_bits_make_a_smaller_model_that_scores_much_the_same(tmp_path, dev):
    fine, coarse = (
        beamparse.train(dev, tmp_path / str(bits), pipeline="parser", weight_bits=bits)
        for bits in (8, 6)
    )
    assert (tmp_path / "6").stat().st_size < (tmp_path / "8").stat().st_size
    assert coarse.parse(dev[0]).dependencies == fine.parse(dev[0]).dependencies
    assert coarse.parse(dev[0]).score == pytest.approx(fine.parse(dev[0]).score, rel=0.1)
