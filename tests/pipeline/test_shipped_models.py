"""Each shipped model scores what its card says, on the whole of the card's dev set."""

import re

import pytest

import beamparse
from tests.support import PROJECT

COLUMNS = "token_f1", "sentence_f1", "upos", "xpos", "feats", "lemma", "uas", "las"


def card_scores(name):
    card = (PROJECT / "beamparse" / "models" / "README.md").read_text(encoding="utf-8")
    [row] = re.findall(rf"^\| `{name}` \| EWT, raw text \|(.*)\|$", card, re.M)
    return dict(zip(COLUMNS, map(float, row.split("|")), strict=True))


@pytest.mark.parametrize(("name", "fixture"), [("en", "english"), ("en-accurate", "accurate")])
def test_scores_from_raw_text(request, shared, tmp_path, name, fixture):
    gold, text = shared / "data" / "en_ewt-dev.conllu.gz", tmp_path / "dev.txt"
    beamparse.write(beamparse.read(gold), text, "text")
    parses = request.getfixturevalue(fixture).parse_text(text.read_text(encoding="utf-8"))
    scores = beamparse.evaluate(gold, parses)
    # An encoder's last digits depend on the processor, and so do a few of its decisions.
    assert {key: scores[key] for key in COLUMNS} == pytest.approx(card_scores(name), abs=0.3)
