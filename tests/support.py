"""Sample files, small trees and other things that tests share."""

import doctest
import functools
import itertools
import os
import re
import shutil
import subprocess
import sys
from dataclasses import astuple, replace
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import strategies as st

import beamparse
from beamparse import DependencyTree, Sentence, Word
from beamparse.core.scorer import parser_of
from beamparse.formats import brackets
from beamparse.formats.options import ReadOptions
from beamparse.pipeline.model import Pipeline

PROJECT = Path(__file__).parent.parent
SAMPLE_TRAIN = PROJECT / "data" / "sample-train.conll09"
SAMPLE_DEV = PROJECT / "data" / "sample-dev.conllu"
TREEBANKS = ("en_ewt", "en_gum", "hu_szeged", "la_perseus", "de_gsd", "cs_fictree", "zh_gsd")
COMMAND = sys.executable, "-m", "beamparse"

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows lacks this signal or file")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="this needs /proc or /dev/full")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


train_parser = functools.partial(beamparse.train, pipeline="parser")


def run_python(*arguments, **options):
    result = subprocess.run([sys.executable, *arguments], capture_output=True, **options)
    assert result.returncode == 0, result.stderr
    return result


def blocks(page, language):
    """The code blocks of a page, which is named by its path or lies in docs/."""
    text = (PROJECT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.S)


def run_doctest(sessions):
    test = doctest.DocTestParser().get_doctest("".join(sessions), {}, "manual", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0 < attempted


def run_console(sessions):
    """Run each `$ command`, compare what it prints with the lines below it, and count them."""
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$|\Z)", "".join(sessions), re.M)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in steps:
        options = {"env": os.environ | {"PATH": path}, "stderr": subprocess.STDOUT, "text": True}
        printed = subprocess.check_output([shutil.which("sh"), "-c", command], **options)
        if "compare" in command:  # Speeds vary, and EM's last digits depend on the processor.
            shown = re.sub(r"(?m)[ [+-]*\d+\.\d+.*$", "...", shown)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown, printed, flags), (command, printed)
    return len(steps)


def tabbed(text):
    """CoNLL text from lines whose fields are separated by spaces; `~` is a space in a field."""
    lines = [line.strip() for line in text.strip().splitlines()]
    rows = [
        line if line[:1] == "#" else "\t".join(line.split()).replace("~", " ") for line in lines
    ]
    return "\n".join(rows) + "\n\n"


def saved(folder, content, name="input"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def from_brackets(text):
    """A sentence from Penn brackets, or from discbracket if it has `0=`."""
    options = ReadOptions("discbracket" if " 0=" in text else "bracket")
    [sentence] = brackets.read(enumerate(text.splitlines(), 1), "<test>", options)
    return sentence


def to_brackets(sentence):
    return brackets.write_discbracket(sentence, 1).strip()


def is_tree(heads):
    reached = {0}
    while more := {word for word, head in enumerate(heads, 1) if head in reached} - reached:
        reached |= more
    return len(reached) == len(heads) + 1


def all_heads(length):
    return filter(is_tree, itertools.product(range(length + 1), repeat=length))


@st.composite
def trees(draw, max_size=9, labels="abc", single_root=False):
    order = draw(st.integers(1, max_size).flatmap(lambda n: st.permutations(range(1, n + 1))))
    heads = {}
    for word in order:
        heads[word] = draw(st.sampled_from([*heads] if single_root and heads else [0, *heads]))
    words = sorted(heads)
    return DependencyTree(
        [heads[word] for word in words], [draw(st.sampled_from(labels)) for _ in words]
    )


def sentence_for(tree):
    """Made-up words for a tree, with every column filled and some values repeated."""
    words = [
        Word(
            f"w{n % 7}",
            f"l{n % 5}",
            "NVA"[n % 3],
            f"T{n % 4}",
            f"Case={'NAD'[n // 2 % 3]}|Number={'SP'[n % 2]}",
        )
        for n in range(len(tree))
    ]
    return Sentence(words, tree)


def assert_valid_ud(path, language):
    validator = Path(sys.executable).with_name("udvalidate")
    command = [validator, "--lang", language, "--level", "2", path]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


_phrases = st.recursive(
    st.sampled_from(["(a w)", "(b w)"]),
    lambda below: st.builds(
        lambda label, children: f"({label} {' '.join(children)})",
        st.sampled_from("XY"),
        st.lists(below, min_size=1, max_size=3),
    ),
    max_leaves=5,
)
small_treebanks = st.lists(
    _phrases.map(lambda text: from_brackets(f"(ROOT {text})")), min_size=1, max_size=5
)


def inner(model):
    """The back-end's own parser inside a model, without any stages."""
    parser = parser_of(model)
    return parser.parser if isinstance(parser, Pipeline) else parser


def inner_stream(stream):
    return getattr(stream._parser, "inner", stream._parser)


def relabelled(sentences, change):
    """The same sentences in another convention, which `change` makes of each label."""
    trees = (each.dependencies for each in sentences)
    changed = (DependencyTree(it.heads, list(map(change, it.labels))) for it in trees)
    return [replace(each, dependencies=it) for each, it in zip(sentences, changed, strict=True)]


def bare(sentences):
    return [[word.form for word in each.words] for each in sentences]


def scores_from_words(model, gold):
    return beamparse.evaluate(gold, model.parse_all(bare(gold)))


def confidences_and_truth(gold, path):
    """Each word's confidence in a parsed file, and whether its head and label are right."""
    confidences = list(map(float, re.findall(r"Confidence=([\d.]+)", path.read_text())))
    pairs = zip(gold, beamparse.read(path), strict=True)
    arcs = [[zip(*astuple(it.dependencies), strict=True) for it in pair] for pair in pairs]
    return confidences, [one == other for pair in arcs for one, other in zip(*pair, strict=True)]
