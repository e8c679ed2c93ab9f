"""Any bytes give data or our own error. `make fuzz` searches further with the same targets."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beamparse
from beamparse import InputError, ModelError
from beamparse.core import storage
from fuzz import targets
from tests.support import saved

SCRAPS = [
    b"",
    b"\t",
    b"\n",
    b"(",
    b")",
    b"#",
    b"<",
    b"0",
    b"9" * 30,
    b"-",
    b"\xff",
    b"\0",
    b"\xc2\xb2",
]


CHANGES = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 9), st.sampled_from(SCRAPS) | st.binary())
)


@pytest.mark.parametrize("name", sorted(targets.TARGETS.keys() - {"models"}))
@settings(max_examples=400)
@given(choice=st.integers(0, 999), changes=CHANGES)
def test_altered_input(name, choice, changes):
    target, seeds = targets.TARGETS[name]
    data = seeds()[choice % len(seeds())]
    for place, size, scrap in changes[:4]:
        place %= len(data) + 1
        data = data[:place] + scrap + data[place + size :]
    target(data)


def test_models_with_a_checksum_made_anew():
    rng = random.Random(0)
    for _ in range(300):
        targets.models(rng.randbytes(64))


@pytest.mark.parametrize(
    ("model", "path", "value"),
    [
        ("beam", ["blueprint", "labels", "seen", 0, 2], 9999),
        ("beam", ["blueprint", "table_bits"], 29),
        ("beam", ["pipeline", "tagger", "labeller", "columns", 0, 0], -1),
        ("plcfrs", ["grammar", "rules", 0, 2], [[0, 0, 0, 0, 0], [1]]),
        ("plcfrs", ["grammar", "rules", 0, 3], 7.0),
        ("pitag", ["grammar", "operations"], []),
        ("pitag", ["description", "words", "the", "DET"], -1),
        ("ltg", ["grammar", 0, 0, 0, 1], 7.0),
    ],
)
def test_what_would_mislead_a_kernel_is_refused(tmp_path, model, path, value):
    contents = storage.read_contents(targets.MODELS[0].with_name(f"{model}-v1.model"))
    container = contents.manifest
    for key in path[:-1]:
        container = container[key]
    container[path[-1]] = value
    storage.write_contents(tmp_path / "altered", contents)
    with pytest.raises(ModelError, match="altered: the model is damaged"):
        beamparse.load(tmp_path / "altered")


REFUSED = {"tree_with_parentheses_orig", "empty-field", "empty-head", "extra-field"}
REFUSED |= {"duplicate-id", "id-starting-from-2", "nonsequential-id"}
REFUSED |= {"cyclic-deps", "invalid-head", "self-cycle-head"}
REFUSED |= {"out-of-bounds-range", "overlapping-multiword"}


@pytest.mark.filterwarnings("ignore:.*Latin-1")
def test_every_sample_is_read_with_its_counts_or_refused_with_its_line(shared):
    rows = [line.split(" | ") for line in (shared / "samples/SOURCES.md").read_text().splitlines()]
    refused, checked = set(), 0
    for name, *_, sentences, words, _ in (row for row in rows if len(row) == 7):
        path = shared / "samples" / name.removeprefix("| ")
        if not sentences.isdecimal():
            continue
        checked += 1
        try:
            found = list(beamparse.read(path))
        except InputError as error:
            refused.add((path.stem, error.file == str(path) and error.line > 0))
        else:
            assert len(found) == int(sentences), path
            # The list counts traces as words.
            has_traces = path.suffix == ".mrg" and "-NONE-" in path.read_text()
            traces = path.read_text().count("-NONE-") if has_traces else 0
            assert int(words) in (sum(map(len, found)), sum(map(len, found)) + traces), path
    assert checked > 60
    assert refused == {(name, True) for name in REFUSED}


TIGER = (
    '\n<?xml version="1.0" encoding="{}"?><corpus><s><graph root="a"><terminals>'
    '<t id="a" word="Bär中" pos="N"/></terminals></graph></s></corpus>'
)


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("ISO-8859-1", "utf-8-sig"), ("UTF-8", "utf-16"), ("GB18030", "gb18030")],
)
def test_xml_follows_its_mark_and_else_its_declaration(tmp_path, declared, actual):
    [sentence] = beamparse.read(saved(tmp_path, TIGER.format(declared).encode(actual)))
    assert sentence.words[0].form == "Bär中"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?><TEI><p>Hello</p></TEI>', "no <s> sentences"),
        ("#BOT is trending\nHello there.", "no #EOT"),
        ("一个人 来 了".encode("utf-16-le"), "name (its|the file's) encoding"),
    ],
)
def test_nothing_is_dropped_or_garbled_in_silence(tmp_path, content, message):
    with pytest.raises(InputError, match=f"input:.*{message}"):
        list(beamparse.read(saved(tmp_path, content)))


def test_aligned_conllx_with_every_column_filled(tmp_path):
    [sentence] = beamparse.read(saved(tmp_path, "1 a a N N x 0 root 0 root\n\f\n"))
    assert sentence.dependencies.heads == (0,)


def test_raw_bytes_in_a_query_are_refused():
    with pytest.raises(InputError, match="not valid UTF-8"):
        targets.parameters("data=\udcff", "", b"")
