"""Past a limit, one message; below it, a result."""

import gzip
import itertools

import pytest

import beamparse
from beamparse import DependencyTree, InputError, Sentence, Word
from beamparse.formats.registry import WRITERS
from beamparse.pipeline.backends import BACKENDS
from beamparse.trees import limits
from tests.support import SAMPLE_TRAIN, from_brackets, is_tree, saved

TOO_LONG = limits.WORDS + 1
ENDLESS = limits.SENTENCE_PARTS + 1
REFUSED = {
    "conllu words": (
        lambda: "".join(f"{n + 1}\tw" + "\t_" * 8 + "\n" for n in range(TOO_LONG)),
        "words",
    ),
    "leaves": (lambda: f"(S {'(A w)' * TOO_LONG})", "5,000 words"),
    "depth": (lambda: "(S " * 20_001 + "(A w)" + ")" * 20_001, "20,000 phrases"),
    "brackets": (lambda: "(S (A w)\n" + "(S\n" * ENDLESS, "has not ended"),
    "comments": (lambda: "# text = b\n" * ENDLESS, "has not ended"),
    "export": (lambda: "#BOS 1\n" + "w A -- -- 0\n" * ENDLESS, "has not ended"),
    "elements": (lambda: "<corpus><s>" + "<a>" * ENDLESS, "has not ended"),
    "attribute": (lambda: '<corpus><s id="' + "a" * (limits.LINE + 200_000), "a line may have"),
    "line": (lambda: "a" * (limits.LINE + 1), "a line may have"),
    "bomb": (lambda: gzip.compress((b" " * 9999 + b"\n") * 3000), "unpacks to over"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_past_a_limit(tmp_path, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=f"input.*{message}"):
        list(beamparse.read(saved(tmp_path, content())))


@pytest.mark.filterwarnings("ignore:.*FEATS")
def test_text_that_never_ends_a_sentence(english):
    with pytest.warns(beamparse.BeamparseWarning, match="no sentence end in 500 tokens is cut"):
        lengths = [len(each.sentence) for each in english.parse_text("and, " * 600)]
    assert (sum(lengths), max(lengths) <= 500) == (1200, True)
    as_writing = beamparse.load("en", speech=False)
    with pytest.warns(beamparse.BeamparseWarning, match="no sentence end in 500 tokens is cut"):
        lengths = [len(each.sentence) for each in as_writing.parse_text("and " * 1200)]
    assert (sum(lengths), max(lengths) <= 500) == (1200, True)
    parses = english.parse_text("a" * 300_000)
    assert "".join(word.form for each in parses for word in each.sentence.words) == "a" * 300_000


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_sentence_of_2000_words_gets_a_tree(backend):
    words = (word for each in beamparse.read(SAMPLE_TRAIN) for word in each.words)
    sentence = Sentence(list(itertools.islice(itertools.cycle(words), 2000)))
    parse = beamparse.train(SAMPLE_TRAIN, backend=backend, pipeline="parser").parse(sentence)
    assert is_tree(parse.dependencies.heads)
    assert len(parse.constituents) == 2000
    assert not (parse.fallback and backend == "beam")


DEPTH = 1200
DEEP = {
    "heads": lambda: from_brackets("(S " + "(VP (VB w) " * DEPTH + "(NN w)" + ")" * (DEPTH + 1)),
    "chain": lambda: from_brackets("(S " + "(VP " * DEPTH + "(VB w)" + " (RB w))" * DEPTH + ")"),
    "unary": lambda: from_brackets("(S " + "(A (B " * DEPTH + "(NN w)" + "))" * DEPTH + ")"),
    "arcs": lambda: Sentence(
        [Word("w", xpos="A")] * DEPTH, DependencyTree(range(DEPTH), "a" * DEPTH)
    ),
}


@pytest.mark.parametrize("shape", DEEP)
def test_deep_trees_are_written_read_scored_and_drawn(cli, tmp_path, shape):
    sentence = DEEP[shape]()
    for format in WRITERS.keys() - {"text", "lines", "tokens", "vertical", "json"}:
        beamparse.write([sentence], tmp_path / format, format)
        assert len(next(beamparse.read(tmp_path / format))) == len(sentence)
    assert beamparse.evaluate([sentence], [sentence])["exact"] == 100
    assert cli("show", tmp_path / "export", "-o", tmp_path / "tree.svg").status == 0


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.filterwarnings("ignore:.*different labels")
def test_deep_trees_are_learned_from(tmp_path, backend):
    sentences = [DEEP[shape]() for shape in ("heads", "chain", "unary")]
    settings = {"epochs": 1, "beam": 2} if backend == "beam" else {}
    beamparse.train(sentences, tmp_path / "model", backend=backend, pipeline="parser", **settings)
    parse = beamparse.load(tmp_path / "model").parse(sentences[0].words[-3:])
    assert len(parse.constituents) == 3
