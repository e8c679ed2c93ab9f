import pickle
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import ConfigError
from beamparse.core.training import Checkpoint, Monitor
from beamparse.pipeline.job import Job
from beamparse.pipeline.treebank import memberships
from beamparse.pipeline.treebanks import _changed, _changes
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, relabelled, scores_from_words

SWAPPED = {"nsubj": "obj", "obj": "nsubj", "det": "spec"}


@pytest.fixture(scope="module")
def treebanks(dev):
    """The same words, with labels that are swapped or new, other tags, and lemmas in capitals."""
    other = [
        replace(
            each,
            words=tuple(
                it._replace(lemma=it.lemma + "o", xpos=it.xpos.lower()) for it in each.words
            ),
        )
        for each in relabelled(dev, lambda label: SWAPPED.get(label, label))
    ]
    return {"plain": dev, "other": other}


@pytest.fixture(scope="module")
def both(treebanks, tmp_path_factory):
    path = tmp_path_factory.mktemp("treebanks") / "both.model"
    beamparse.train(treebanks, path, dev=treebanks, jackknife=0, guidelines=False)
    return path


def test_conventions_tag_sets_and_label_sets_do_not_blur(both, treebanks):
    for name, gold in treebanks.items():
        model = beamparse.load(both, treebank=name)
        scores = scores_from_words(model, gold)
        assert min(scores[key] for key in ("las", "xpos", "lemma")) > 97
        assert {*model.info()["labels"]} == {it for each in gold for it in each.dependencies.labels}
        assert model.info()["treebanks"][name]["dev"]["las"] == scores["las"]


def test_the_first_is_the_default_and_the_choice_is_saved_and_pickled(both, dev, tmp_path):
    def labels(model):
        return model.parse([word.form for word in dev[0].words]).dependencies.labels

    other = beamparse.load(both, treebank="other")
    other.save(tmp_path / "model")
    assert labels(beamparse.load(both)) == dev[0].dependencies.labels != labels(other)
    assert labels(beamparse.load(tmp_path / "model")) == labels(other)
    assert labels(pickle.loads(pickle.dumps(other))) == labels(other)
    assert (
        labels(beamparse.load(tmp_path / "model", treebank="plain")) == dev[0].dependencies.labels
    )
    with pytest.raises(ConfigError, match="did you mean 'other'"):
        beamparse.load(both, treebank="othr")


def test_shared_weights_are_stored_once(both):
    from beamparse.core.storage import read_contents

    own = [key for key in read_contents(both).arrays if key.startswith("treebanks/other/")]
    assert not [key for key in own if "tagger" in key or "lemmatiser" in key or key.count("/") == 2]


def test_one_treebank_of_several_goes_on(both, treebanks):
    gold = treebanks["other"]
    model = beamparse.train(gold[:2], initial=beamparse.load(both, treebank="other"), epochs=1)
    assert scores_from_words(model, gold)["las"] > 97


def test_the_command_takes_names_and_shows_each_ones_scores(cli, tmp_path):
    phrases = [from_brackets("(ROOT (S (NP (DT The) (NN dog)) (VP (VBD sat))))")] * 3
    beamparse.write(phrases, tmp_path / "penn.mrg")
    named = "--treebank", f"penn={tmp_path / 'penn.mrg'}", "--dev", f"penn={tmp_path / 'penn.mrg'}"
    model = tmp_path / "model"
    outcome = cli("train", SAMPLE_TRAIN, *named, "--dev", SAMPLE_DEV, "-o", model, "--epochs", 3)
    assert "default, from gold tokens: dev UAS" in outcome.err
    assert "penn, from gold tokens: dev UAS 100.00  LAS 100.00  F1 100.00" in outcome.err
    parsed = cli("parse", model, tmp_path / "penn.mrg", "--set", "treebank=penn").out
    assert parsed == (tmp_path / "penn.mrg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the training files"),
        (["--treebank", "nameless.conllu"], "expected --treebank NAME=PATH"),
        (["--treebank", f"a b={SAMPLE_DEV}"], "a treebank's name"),
        (["--treebank", f"ab={SAMPLE_DEV}", "--dev", f"ac={SAMPLE_DEV}"], "there are ab"),
        ([SAMPLE_DEV, "--treebank", f"b={SAMPLE_DEV}", "--backend", "ltg"], "only the beam"),
    ],
)
def test_bad_usage(cli, tmp_path, arguments, message):
    outcome = cli("train", *arguments, "-o", tmp_path / "model")
    assert (outcome.status, message in outcome.err) == (2, True)


def test_a_small_treebank_is_shown_more_often_and_borrows_from_a_relative(dev):
    clashing = relabelled(dev, str.upper)
    small, large, odd = memberships({"small": dev, "large": dev * 30, "odd": clashing})
    assert (small.relative, large.relative, large.repeats, large.is_dominant) == (
        "large",
        None,
        1,
        True,
    )
    assert 2 < small.repeats < 30
    assert small.own_rate < 0.1 < odd.own_rate


@pytest.mark.slow
def test_a_related_language_helps_more_with_an_id_than_without(real_trees):
    danish, norwegian = (
        real_trees(f"languages/{it}-train.conllu") for it in ("da_ddt", "no_bokmaal")
    )
    own, other, unseen = danish[:100], norwegian[:600], danish[-200:]
    alone, mixed, named = (
        scores_from_words(beamparse.train(data, dev=danish[100:130], epochs=3), unseen)
        for data in (own, own + other, {"da": own, "no": other})
    )
    assert named["las"] > max(alone["las"], mixed["las"])
    assert named["lemma"] > mixed["lemma"] + 5


def test_training_resumes_inside_an_epoch(treebanks, tmp_path, monkeypatch):
    class Killer(Monitor):
        batches = 0

        def advanced(self, words):
            self.batches += 1
            if self.batches == 5:
                raise KeyboardInterrupt

        def resumed(self, epoch, sentences):
            resumptions.append((epoch, sentences))

    monkeypatch.setattr(Checkpoint, "seconds_apart", 0)
    jobs = [Job(treebanks, tmp_path / name, settings={"epochs": 3}) for name in "ab"]
    killer, resumptions = Killer(), []
    with pytest.raises(KeyboardInterrupt):
        jobs[0].run(killer)
    jobs[0].run(killer)
    jobs[1].run(Monitor())
    assert resumptions == [(1, 16)]
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


values = st.recursive(
    st.none() | st.integers(0, 2) | st.lists(st.integers(0, 1), max_size=1),
    lambda inner: st.dictionaries(st.sampled_from("abc"), inner),
)


@given(values, values)
def test_a_manifest_is_rebuilt_from_what_differs_in_its_own_order(old, new):
    assert repr(_changed(old, _changes(old, new))) == repr(new)
