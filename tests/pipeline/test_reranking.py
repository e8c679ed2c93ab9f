import math

import pytest

import beamparse
from beamparse import Scorer
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN


class Informant(Scorer):
    """Knows the answers. With a negative sign it misleads, unless its weight is fitted."""

    def __init__(self, gold, sign):
        self.trees, self.sign = {each.words: each.dependencies for each in gold}, sign

    def score(self, sentence, tree):
        gold = self.trees[sentence.words]
        arcs = zip(gold.heads, gold.labels, tree.heads, tree.labels, strict=True)
        return self.sign * sum(arc[:2] == arc[2:] for arc in arcs)


@pytest.fixture(scope="module")
def weak():
    return beamparse.train(list(beamparse.read(SAMPLE_TRAIN))[:6], epochs=1, pipeline="parser")


@pytest.mark.parametrize("sign", [1, -1])
def test_fitting_finds_the_oracle_in_a_judge_who_knows_it(weak, dev, sign):
    rescored = beamparse.rescore(weak, [Informant(dev, sign)], dev)
    facts = rescored.info()
    assert facts["weights"][1] * sign > 0
    assert facts["offsets"][1] == 0  # The judge derives every tree.
    assert facts["dev"]["first"] == beamparse.evaluate(dev, weak.parse_all(dev))["las"]
    assert facts["dev"]["first"] < facts["dev"]["rescored"] == facts["dev"]["oracle"]
    assert beamparse.evaluate(dev, rescored.parse_all(dev))["las"] == facts["dev"]["oracle"]
    best, second = rescored.nbest(dev[0], 2)
    assert rescored.score(dev[0], second.dependencies) == second.score <= best.score


def test_a_judge_that_derives_nothing_changes_nothing(weak, dev):
    class Stranger(Scorer):
        def score(self, sentence, tree):
            return -math.inf

    rescored = beamparse.rescore(weak, [Stranger()], dev)
    assert rescored.info()["weights"][1] == 0
    assert list(rescored.parse_all(dev)) == list(beamparse.rescore(weak, [], dev).parse_all(dev))
    with pytest.raises(beamparse.ConfigError, match="only scores"):
        Stranger().parse(dev[0])


@pytest.mark.parametrize("backend", ["plcfrs", "pitag", "ltg"])
def test_back_ends_rescore_each_other(cli, model_path, tmp_path, backend):
    other, output = tmp_path / "model", tmp_path / "output.conllu"
    beamparse.train(SAMPLE_TRAIN, other, backend=backend, pipeline="parser")
    for parser, judge in (model_path, other), (other, model_path):
        options = "--rescore", judge, "--rescore-list", 5, "-o", output
        outcome = cli("parse", parser, SAMPLE_DEV, *options, "--dev", SAMPLE_DEV)
        las = beamparse.evaluate(SAMPLE_DEV, output)["las"]
        assert f"rescored {las:.2f}  oracle" in outcome.err
    assert "without --dev" in cli("parse", parser, SAMPLE_DEV, *options).err
