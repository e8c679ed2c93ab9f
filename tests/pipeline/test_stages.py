import beamparse
from beamparse.core.stage import TrainedStage
from beamparse.core.storage import Contents
from beamparse.pipeline import stages
from tests.support import SAMPLE_DEV


class Shouter(TrainedStage):
    """Learns the treebank's second lemma, and writes that one in capitals."""

    needs, fills = frozenset({"lemmas"}), frozenset({"lemmas"})

    def __init__(self, lemma):
        self.lemma = lemma

    def annotate(self, batch):
        batch.lemma_norms = [it.upper() if it == self.lemma else it for it in batch.lemma_norms]

    @classmethod
    def train(cls, treebanks):
        return [cls(data.tagged[0][1].lemma) for data in treebanks]

    @classmethod
    def restore(cls, contents, config, view):
        return cls(contents.manifest["lemma"])

    def contents(self):
        return Contents({"lemma": self.lemma}, {})


def test_a_new_stage_is_trained_saved_and_run_once_it_is_listed(monkeypatch, tmp_path, dev):
    kind = stages.StageKind("shouter", f"{__name__}:Shouter", lambda _: True, lambda _: None)
    monkeypatch.setitem(stages.STAGES, "shouter", kind)
    beamparse.train(SAMPLE_DEV, tmp_path / "model", epochs=1)
    loaded = beamparse.load(tmp_path / "model")
    assert loaded.info()["pipeline"]["stages"][-2:] == ["shouter", "parser"]
    parse = loaded.parse([word.form for word in dev[0].words])
    assert parse.sentence.words[1].lemma == dev[0].words[1].lemma.upper()
    without_lemmas = beamparse.train(SAMPLE_DEV, epochs=1, pipeline="tokeniser,parser")
    assert "shouter" not in without_lemmas.info()["pipeline"]["stages"]
