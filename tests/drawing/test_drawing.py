import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest
from hypothesis import given

import beamparse
from beamparse import DependencyTree, Parse, Sentence
from beamparse.drawing import terminal
from beamparse.drawing.figures import figure_of
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, from_brackets, sentence_for, trees

GOLD = Sentence(["A", "dog", "barks"], DependencyTree([2, 3, 0], ["det", "nsubj", "root"]))
GAP = from_brackets("(ROOT (S (VP (A 0=Darüber) (B 2=nachgedacht)) (C 1=muss)))")
ROUGH = [
    ["<script>document.title='run'</script>", "&amp;", "</svg>", "\x1b[2J\u202e"],
    ["我", "喜欢", "自然语言处理", "。"],
    ["אני", "אוהב", "עצים", "."],
    [f"word{n}" for n in range(150)],
]


def test_arcs_in_the_terminal_with_a_wrong_one():
    parsed = Sentence(GOLD.words, DependencyTree([3, 3, 0], GOLD.dependencies.labels))
    assert terminal.draw(figure_of(parsed, GOLD)).replace("\u200e", "").splitlines() == [
        "  ┌─► det✗  1  A  (gold: det of 2)",
        "  ├─► nsubj 2  dog",
        "──┴─► root  3  barks",
    ]


def test_crossing_branches_in_the_terminal():
    gold = from_brackets("(ROOT (S (A 0=Darüber) (VP (B 2=nachgedacht) (C 1=muss))))")
    assert terminal.draw(figure_of(GAP, gold)).splitlines() == [
        "ROOT───S─┬─VP✗─┬── 1 A Darüber",
        "         └─────┼── 2 C muss",
        "               └── 3 B nachgedacht",
        "missed VP: muss nachgedacht",
    ]


@given(trees())
def test_nothing_overlaps_on_one_level(tree):
    links = [each for each in figure_of(sentence_for(tree)).links if each.head is not None]
    gaps = [(gap, it.level) for it in links for gap in range(*sorted((it.word, it.head)))]
    branches = figure_of(sentence_for(tree), view="phrases").branches
    places = [
        (place, each.level)
        for each in branches
        for place in range(each.children[0][0], each.children[-1][0] + 1)
    ]
    assert (len(set(gaps)), len(set(places))) == (len(gaps), len(places))
    assert all(level < each.level for each in branches for _, level, _ in each.children)


def chained(forms):
    return Sentence(forms, DependencyTree(range(len(forms)), ["<b>"] * len(forms)))


def test_a_parse_draws_itself_and_text_stays_text():
    picture = ElementTree.fromstring(Parse(chained(ROUGH[0]), 0)._repr_svg_())
    words = [each.text for each in picture.iter() if each.get("class") == "word"]
    assert words == [*ROUGH[0][:3], "\ufffd[2J\ufffd"]
    assert {each.tag.partition("}")[2] for each in picture.iter()} == {
        "svg",
        "rect",
        "g",
        "path",
        "text",
    }


def test_show(cli, tmp_path):
    assert cli("show", SAMPLE_DEV, "--sentence", 2).out.count("►") == 8
    assert "the last is 10" in cli("show", SAMPLE_DEV, "--sentence", 11).err
    assert "in the gold data" in cli("show", SAMPLE_DEV, "--gold", SAMPLE_TRAIN).err
    assert cli("show", SAMPLE_DEV, "-o", tmp_path / "tree.png").status == 2
    cli("show", SAMPLE_DEV, "--view", "phrases", "-o", tmp_path / "trees.svg")
    _, *parts = ElementTree.parse(tmp_path / "trees.svg").getroot()
    assert [part.tag.partition("}")[2] for part in parts] == ["text", "svg"] * 10
    assert parts[0].text.startswith("Sentence ")


@pytest.fixture(scope="module")
def report(model_path, tmp_path_factory):
    from beamparse.cli import main

    folder = tmp_path_factory.mktemp("report")
    beamparse.write([*beamparse.read(SAMPLE_DEV), *map(chained, ROUGH)], folder / "gold.conllu")
    # Windows allows no angle bracket in a name.
    marked = folder / ("&lt;i&gt;" if os.name == "nt" else "<i>")
    beamparse.train(SAMPLE_DEV, marked, epochs=1)
    arguments = folder / "gold.conllu", model_path, marked, "--html", folder / "report.html"
    with pytest.raises(SystemExit, match="0"):
        main(["compare", *map(str, arguments)])
    return folder / "report.html"


def test_the_report_has_every_part_and_needs_nothing_else(report):
    page = report.read_text()
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "Scores, with 95 % intervals",
        "Where each parser wins",
        "Commonest confusions of labels",
        "Where the parsers differ most",
    ]
    assert re.findall("<h3>LAS by (.*?)</h3>", page) == [
        "relation",
        "arc length",
        "crossing arcs",
        "the gap degree of the gold tree",
    ]
    assert page.count("<figure>") == 2 * int(re.search(r"<p>(\d+) sentences differ", page)[1]) > 0
    assert not re.search("<script|<i>|<b>|src=|href=", page)


MEASURE = """<script>
const pictures = [...document.querySelectorAll("svg")].map(svg => ({
    frame: svg.getBoundingClientRect(),
    words: [...svg.querySelectorAll(".word")].map(w => [w.textContent, w.getBoundingClientRect()]),
}));
const page = document.documentElement;
document.body.textContent = JSON.stringify(
    {title: document.title, overflow: page.scrollWidth - page.clientWidth, pictures});
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_report_in_a_browser(report, tmp_path):
    # Without its policy, so that the measuring script runs, and so would a word taken for one.
    page = re.sub("<meta http-equiv[^>]*>", "", report.read_text()) + MEASURE
    (tmp_path / "page.html").write_text(page)
    options = "--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"
    command = ["chromium", *options, f"--user-data-dir={tmp_path}", tmp_path / "page.html"]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    found = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))
    assert (found["title"], found["overflow"]) == ("Parsers on gold.conllu", 0)
    assert {each["words"][0][0] for each in found["pictures"]} >= {forms[0] for forms in ROUGH}
    for picture in found["pictures"]:
        boxes = [box for _, box in picture["words"]]
        boxes = boxes[::-1] if picture["words"][0][0] == "אני" else boxes
        edges = [box[side] for box in boxes for side in ("left", "right")]
        edges = [picture["frame"]["left"], *edges, picture["frame"]["right"]]
        assert edges == sorted(edges)
