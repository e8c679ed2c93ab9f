"""Scores of output with other tokens than gold's, against the official scorer."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from udtools import udeval

import beamparse
from tests.support import saved, tabbed

KEYS = {"las": "LAS", "uas": "UAS", "upos": "UPOS", "xpos": "XPOS", "feats": "UFeats"}
KEYS |= {"lemma": "Lemmas", "token_f1": "Tokens", "word_f1": "Words", "sentence_f1": "Sentences"}


def assert_equal_to_udtools(gold, system):
    official = udeval.evaluate(*map(udeval.load_conllu_file, map(str, (gold, system))))
    report = beamparse.evaluate(gold, system)
    expected = {key: 100 * official[name].f1 for key, name in KEYS.items()}
    # The official scorer also scores a column that neither file fills.
    words = [word for path in (gold, system) for it in beamparse.read(path) for word in it.words]
    for column in "upos", "xpos", "feats", "lemma":
        if {getattr(word, column) for word in words} == {"_"}:
            expected[column] = None
    assert {key: report[key] for key in KEYS} == pytest.approx(expected)


def tokenised(text, rng):
    cuts = [0, *(n for n in range(1, len(text)) if rng.random() < 0.6), len(text)]
    tokens = [text[start:end] for start, end in itertools.pairwise(cuts)]
    lines, number = ["# sent_id = 1"], 0
    for token in tokens:
        words = rng.choices(["a", "B", "ab"], k=rng.randint(2, 3))
        if rng.random() < 0.3:
            lines.append(f"{number + 1}-{number + len(words)} {token} _ _ _ _ _ _ _ _")
        else:
            words = [token]
        for word in words:
            number += 1
            columns = (["a", "_"], "NV", "XY", ["_", "Case=Nom", "Case=Nom|Typo=Yes"])
            head = rng.randint(1, number - 1) if number > 1 else 0
            label = rng.choice(["obj", "obj:x", "det"])
            lines.append(f"{number} {word} {' '.join(map(rng.choice, columns))} {head} {label} _ _")
        if rng.random() < 0.3:
            lines, number = [*lines, ""], 0
    return tabbed("\n".join(lines))


@pytest.mark.filterwarnings("ignore:.*The label sets differ")
@settings(max_examples=200)
@given(st.text("ab", min_size=4, max_size=14), st.randoms(use_true_random=True))
def test_any_two_tokenisations(tmp_path_factory, text, rng):
    folder = tmp_path_factory.getbasetemp()
    files = [saved(folder, tokenised(text, rng), name) for name in ("gold", "system")]
    first_words = [[word.form for word in next(beamparse.read(each)).words] for each in files]
    # Sentences with the same words are paired as they are, wherever their characters lie.
    if first_words[0] != first_words[1]:
        assert_equal_to_udtools(*files)


def test_the_shipped_model_on_real_text(cli, english, shared, tmp_path):
    gold, text, system = (tmp_path / name for name in ("gold", "text", "system"))
    dev = list(beamparse.read(shared / "data" / "en_ewt-dev.conllu.gz"))
    beamparse.write(dev[:200] + dev[-200:], gold)
    cli("convert", gold, "--to", "text", "-o", text)
    beamparse.write(english.parse_text(text.read_text()), system)
    assert_equal_to_udtools(gold, system)
    assert "sentence F1" in cli("evaluate", gold, system).out
    assert "none can be left out" in cli("evaluate", gold, system, "--no-punctuation").err
