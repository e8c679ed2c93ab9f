import beamparse
from beamparse.core.stage import Stage
from beamparse.core.storage import Contents
from beamparse.pipeline import model, stages, training
from beamparse.trees.sentence import with_words
from tests.support import SAMPLE_DEV


class Shouter(Stage):
    """Learns the treebank's second lemma, and writes that one in capitals."""

    name, needs, fills = "shouter", frozenset({"lemmas"}), frozenset({"lemmas"})

    def __init__(self, lemma):
        self.lemma = lemma

    def __call__(self, batch):
        return [with_words(each, list(map(self.shouted, each.words))) for each in batch]

    def shouted(self, word):
        return word._replace(lemma=word.lemma.upper()) if word.lemma == self.lemma else word

    @classmethod
    def is_wanted(cls, config):
        return True

    @classmethod
    def train(cls, data):
        return cls(data.tagged[0][1].lemma)

    @classmethod
    def restore(cls, contents, config):
        return cls(contents.manifest["lemma"])

    def contents(self):
        return Contents({"lemma": self.lemma}, {})


def test_a_new_stage_is_trained_saved_and_run_once_it_is_listed(monkeypatch, tmp_path, dev):
    for module in model, training:
        monkeypatch.setattr(module, "STAGES", (*stages.STAGES, Shouter))
    beamparse.train(SAMPLE_DEV, tmp_path / "model", epochs=1)
    loaded = beamparse.load(tmp_path / "model")
    assert loaded.info()["pipeline"]["stages"][-2:] == ["shouter", "parser"]
    parse = loaded.parse([word.form for word in dev[0].words])
    assert parse.sentence.words[1].lemma == dev[0].words[1].lemma.upper()
    without_lemmas = beamparse.train(SAMPLE_DEV, epochs=1, pipeline="tokeniser,parser")
    assert "shouter" not in without_lemmas.info()["pipeline"]["stages"]
