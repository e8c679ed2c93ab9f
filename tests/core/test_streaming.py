"""What both incremental back-ends promise."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

import beamparse
from beamparse import Arc, BeamparseWarning, ConfigError, InputError, PartialTree, Word
from beamparse.evaluation.incremental import _Outputs, _Totals
from beamparse.formats.live import live_words
from beamparse.formats.options import ReadOptions
from beamparse.parsers.transition.calibration import TEMPERATURE
from beamparse.trees.batch import Batch
from tests.support import (
    COMMAND,
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    assert_valid_ud,
    inner,
    inner_stream,
    saved,
)

pytestmark = pytest.mark.filterwarnings("ignore:validity is the bare share")

SETUPS = {
    "beam": {"epochs": 3},
    "beam-stream": {"config": "stream", "epochs": 3},
    "beam-standard": {"config": "stream", "system": "arc-standard", "epochs": 3},
    "pitag": {"backend": "pitag", "h": 0},
}


@pytest.fixture(scope="module", params=SETUPS)
def path(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("stream") / "model"
    beamparse.train(SAMPLE_TRAIN, path, **SETUPS[request.param])
    return path


def test_closing_gives_the_full_parse_and_the_stream_goes_on(path, dev):
    scorer = beamparse.load(path)
    stream = scorer.stream()
    for sentence in dev:
        assert [stream.feed(word).position for word in sentence.words] == [
            *range(1, len(sentence) + 1)
        ]
        parse = stream.close()
        assert parse == scorer.parse(sentence)
        assert len(parse.confidences) == len(sentence)
        assert all(0 < each <= 1 or parse.fallback for each in parse.confidences)
    with pytest.raises(InputError, match="at least one word"):
        stream.close()


def test_output_never_depends_on_later_words_or_earlier_sentences(path, dev):
    scorer = beamparse.load(path)
    used = scorer.stream(0.6)
    for sentence, other in zip(dev, dev[::-1], strict=True):
        fresh = scorer.stream(0.6)
        whole = [repr(used.feed(word)) for word in sentence.words]
        assert [repr(fresh.feed(word)) for word in sentence.words[:5] + other.words][:5] == whole[
            :5
        ]
        used.close()


def test_updates_add_up_to_what_stands(path, dev):
    stream, given = beamparse.load(path).stream(0.5), 0
    for sentence in dev:
        standing = set()
        for word in sentence.words:
            update = stream.feed(word)
            assert set(update.withdrawn) <= standing
            assert all(piece.validity >= 0.5 - 1e-9 for piece in update.new)
            extended = {each for each in standing if isinstance(each, PartialTree) and update.new}
            standing = (standing - set(update.withdrawn) - extended) | set(update.new)
            assert standing == set(inner_stream(stream).structures(0.5))
            given += len(update.new)
        stream.close()
    assert given > 20


def test_a_higher_threshold_waits_longer(cli, path):
    report = json.loads(cli("stream", path, SAMPLE_DEV, "--evaluate", "--json").out)
    assert report["all"]["sentences"] == 10 > report["exact"]["sentences"] > 0
    for subset in report.values():
        strictest, *_, loosest = subset["thresholds"]
        assert (strictest["threshold"], loosest["threshold"]) == (1, 0.5)
        assert strictest["precision"] >= subset["baseline"]["precision"] > 40
        assert strictest["outputs_per_word"] < subset["baseline"]["outputs_per_word"]
        assert loosest["max_delay"] >= loosest["mean_delay"]
    assert report["exact"]["thresholds"][0]["precision"] == 100
    assert "baseline" in cli("stream", path, SAMPLE_DEV, "--evaluate").out


def test_delays_follow_equations_7_to_9_and_count_from_an_arcs_later_end():
    trees, arcs, totals = _Outputs(), _Outputs(), (_Totals(), _Totals())
    for position, length in enumerate([1, 1, 1, 4], 1):
        trees.add([PartialTree(length, str(length), 1)], position)
    arcs.add([Arc(1, 2, "a", 1)], 3)
    arcs.add([Arc(1, 2, "a", 1), Arc(3, 2, "b", 1)], 6)
    totals[0].add(trees, frozenset([PartialTree(4, "4", 1)]), 4, arcs=False)
    totals[1].add(arcs, frozenset(arcs.given), 6, arcs=True)
    keys = "precision", "max_delay", "mean_delay"
    assert [[each.summary(1)[key] for key in keys] for each in totals] == [
        [50, 2, 0.75],
        [100, 3, 2],
    ]


def test_an_arcs_validity_is_its_share_of_the_beam(model_path, dev):
    parser = inner(beamparse.load(model_path))
    with pytest.warns(BeamparseWarning, match="bare share"):
        parse = parser.incremental().parse(dev[9])
    [words] = parser.encode(Batch.of([dev[9]]))
    beam = parser.beam_for(words).search(words.encoded)
    weights = np.exp([each.score / TEMPERATURE for each in beam])
    holds = [
        np.equal(each.heads, beam[0].heads) & np.equal(each.labels, beam[0].labels) for each in beam
    ]
    assert parse.confidences == pytest.approx(weights @ holds / weights.sum())
    assert min(parse.confidences) < 0.99


def test_confidence_goes_to_misc(cli, path, tmp_path):
    cli("parse", path, SAMPLE_DEV, "--confidence", "-o", tmp_path / "once")
    assert (
        cli("parse", path, tmp_path / "once", "--confidence").out == (tmp_path / "once").read_text()
    )
    assert (tmp_path / "once").read_text().count("Confidence=") == 85
    assert "SpaceAfter=No|Confidence=" in (tmp_path / "once").read_text()
    assert_valid_ud(tmp_path / "once", "en")


@pytest.mark.filterwarnings("ignore:no column holds")
def test_calibration_holds_on_other_data(real_trees):
    train, dev = real_trees("en_ewt-train.conllu"), real_trees("en_ewt-dev.conllu", 2000)
    settings = {"config": "fast", "beam": 4, "margin": math.inf, "epochs": 2}
    parser = beamparse.train(train, dev=dev[::6], pipeline="parser", **settings)
    stream, confidences, right = parser.stream(), [], []
    for gold in dev[1::6]:
        parse = inner_stream(stream).parse(gold)
        ours, theirs = parse.dependencies, gold.dependencies
        confidences += parse.confidences
        right += list(np.equal(ours.heads, theirs.heads) & np.equal(ours.labels, theirs.labels))
    gaps = np.bincount((np.array(confidences) * 10).astype(int), np.subtract(confidences, right))
    assert np.abs(gaps).sum() / len(right) < 0.03
    assert np.std(confidences) > 0.1


def test_a_chart_parser_cannot_stream():
    with pytest.raises(ConfigError, match="need a beam or pitag model"):
        beamparse.train(SAMPLE_TRAIN, backend="plcfrs").stream()


A, B, END = Word("a", xpos="DT"), Word("é/x"), None


@pytest.mark.parametrize(
    "content",
    [
        "a/DT é/x\na/DT",
        "\ufeffa/DT   é/x \r\n\r\n a/DT\r\n",
        "a/DT\ne\u0301/x\n\n\na\tDT\n",
        "# text = a b\n1-2\tab\t_\t_\t_\t_\t_\t_\t_\t_\n1\ta\t_\t_\tDT\t_\t_\t_\t_\t_\né/x\n\n"
        "1\ta\t_\t_\t_\tDT\t_\t_\t_\t_\t_\t_\n",
        "(S (DT a) (_ é/x))\n(DT a)",
        "(S (DT a) (_ é/x))\n(DT a)".encode("utf-16"),
    ],
    ids=["lines", "windows", "a word a line", "conll", "trees", "utf-16"],
)
def test_live_input(tmp_path, content):
    items = live_words(saved(tmp_path, content), ReadOptions(), {"DT"})
    found = [Word(each) if isinstance(each, str) else each for each in items]
    without_repeats = [
        each for each, before in zip(found, [END, *found], strict=False) if each or before
    ]
    assert without_repeats == [A, B, END, A, END]


def test_the_command_answers_each_word_before_the_next_is_sent(path):
    command = [*COMMAND, "stream", path, "--json", "--max-length", "3"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        for position, token in enumerate(["The/DT ", "dog/NN ", "sang/VBD "], 1):
            process.stdin.write(token)
            process.stdin.flush()
            update = json.loads(process.stdout.readline())
            assert (update["word"], update["position"]) == (token.partition("/")[0], position)
        # Not `communicate`: it reads the pipe itself, and would miss what `readline` has buffered.
        process.stdin.write("Dogs/NNS")
        process.stdin.close()
        rest = list(map(json.loads, process.stdout))
    assert rest[0]["heads"] == [2, 3, 0]
    assert [(each["sentence"], "end" in each) for each in rest] == [
        (1, True),
        (2, False),
        (2, True),
    ]


def test_plain_and_live_views(cli, path, monkeypatch):
    plain = cli("stream", path, SAMPLE_DEV, "--threshold", 0.5).out
    assert plain.count("\n= ") == 10
    assert "\t+ " in plain
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "What did they try to paint ?" in cli("stream", path, SAMPLE_DEV).out


@pytest.mark.parametrize(
    ("content", "forms"),
    [
        ("It costs # 200\n", "It costs # 200"),
        ("a\n#\n1\n", "a # 1"),
        ("#sent_id=1\n#text = a\n\tI saw\tit\t\n", "I saw it"),
        ("%% of it\n", "%% of it"),
    ],
)
def test_live_input_loses_no_word(tmp_path, content, forms):
    words = live_words(saved(tmp_path, content), ReadOptions(), ())
    assert " ".join(getattr(word, "form", word) for word in words if word) == forms


def test_a_refused_word_leaves_the_stream_as_it_was(path, dev):
    stream = beamparse.load(path).stream()
    for wrong in "", ("dog", "NN"):
        with pytest.raises(InputError, match="expected a Word"):
            stream.feed(wrong)
    assert stream.feed(dev[0].words[0]).position == 1
