import gzip
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import BeamparseWarning, InputError, Sentence, Word
from beamparse.trees.conversion import to_constituents
from tests.support import from_brackets, saved, tabbed, to_brackets, trees

EXPORT = """#FORMAT 4
#BOS a/1
Café\tcafé\tNN\tNom.Sg\tHD\t500
(\t--\t$(\t--\t--\t0
#500\t--\tCARD\t--\tMO\t501
läuft\tlaufen\tVVFIN\t--\tHD\t501
hier\thier\tADV\t--\tMNR\t500\tMO\t501
#500\t--\tNP\t--\tSB\t501
#501\t--\tS\t--\t--\t0
#EOS a/1
"""
AS_BRACKETS = (
    "(ROOT (S (NP (NN 0=Café) (ADV 4=hier)) (CARD 2=#500) (VVFIN 3=läuft)) ($-LRB- 1=-LRB-))"
)
TIGER = """<?xml version="1.0" encoding="ISO-8859-1"?>
<corpus><body><subcorpus name="x"><s id="s1"><graph root="n1">
<terminals><t id="t1" word="Café" pos="NN"/><t id="t2" word="&lt;" pos="$."/></terminals>
<nonterminals><nt id="n1" cat="NP"><edge label="HD" idref="t1"/></nt><nt id="n2" cat="X"/>
</nonterminals></graph></s>
<s id="s2"><graph root="t3"><terminals><t id="t3" word="Ja" pos="ITJ"/></terminals></graph></s>
</subcorpus></body></corpus>"""
ALPINO = """<?xml version="1.0" encoding="UTF-8"?>
<alpino_ds><node cat="top" rel="top"><node begin="2" word="." pos="punct" rel="--"/>
<node cat="smain" rel="--"><node begin="1" word="wil" pt="ww" rel="hd"/>
<node begin="0" word="Ik" pt="vnw" rel="su" index="1"/><node rel="obj1" index="1"/>
</node></node></alpino_ds>"""


def read(folder, content, **options):
    return list(beamparse.read(saved(folder, content), **options))


def written(folder, sentences, format):
    beamparse.write(sentences, folder / "output", format)
    return (folder / "output").read_text()


def test_export_keeps_everything(tmp_path):
    [sentence] = read(tmp_path, EXPORT)
    assert to_brackets(sentence) == AS_BRACKETS
    assert sentence.words[0] == Word("Café", "café", "_", "NN", "Nom.Sg")
    assert sentence.constituents.secondary_edges == ((4, "MO", 6),)
    assert written(tmp_path, [sentence], None) == EXPORT
    assert read(tmp_path, written(tmp_path, [sentence], "tiger")) == [sentence]


@pytest.mark.parametrize(
    "content",
    [
        EXPORT.replace("\t", "   "),
        EXPORT.replace("\t", "\t\t").replace("\n", "\r\n").encode("utf-16"),
        EXPORT.replace("#FORMAT 4", "%% note\n#BOT ORIGIN\n0\tx\n#EOT ORIGIN"),
        EXPORT.replace("#BOS a/1", "#BOS 1 0 99 1 %% c").replace("\t500\n", "\t500 %% c\n"),
        gzip.compress(EXPORT.encode()),
    ],
    ids=["spaces", "windows", "tables", "comments", "gzip"],
)
def test_export_as_users_have_it(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, EXPORT)


def test_export_in_undeclared_latin1_is_read_with_a_warning(tmp_path):
    with pytest.warns(BeamparseWarning, match="input:3: not UTF-8"):
        assert read(tmp_path, EXPORT.encode("latin-1")) == read(tmp_path, EXPORT)


def test_export_version_3_has_no_lemma(tmp_path):
    [sentence] = read(tmp_path, written(tmp_path, read(tmp_path, EXPORT), "export3"))
    assert to_brackets(sentence) == AS_BRACKETS
    assert sentence.words[0].lemma == "_"
    assert written(tmp_path, [sentence], None).startswith("#FORMAT 3\n#BOS a/1\nCafé\tNN\t")


def test_tiger_follows_its_encoding_and_gathers_loose_nodes(tmp_path):
    assert list(map(to_brackets, read(tmp_path, TIGER.encode("latin-1")))) == [
        "(ROOT (NP (NN 0=Café)) ($. 1=<))",
        "(ROOT (ITJ 0=Ja))",
    ]


def test_alpino_files_and_folders(tmp_path):
    [sentence] = read(tmp_path, ALPINO)
    assert to_brackets(sentence) == "(ROOT (SMAIN (vnw 0=Ik) (ww 1=wil)) (punct 2=.))"
    assert sentence.constituents.secondary_edges == ((0, "obj1", 3),)
    for number in 10, 2:
        saved(tmp_path, ALPINO.replace("Ik", str(number)), f"{number}.xml")
    with pytest.warns(beamparse.BeamparseWarning, match=r"left out \(1\): input"):
        assert [each.words[0].form for each in beamparse.read(tmp_path)] == ["2", "10"]


@pytest.mark.parametrize("outer", ["( {} )", "(ROOT {})", "(TOP\n{}\n)", "{}"])
def test_penn_trees_lose_traces_and_function_tags(tmp_path, outer):
    tree = "(S (NP-SBJ-1 (-NONE- *))\n  (VP=2 (VB Go) (PRN (-LRB- -LRB-))))"
    first, second = read(tmp_path, f"\n{outer.format(tree)}\n{outer.format('(UH Hi)')}")
    assert first.constituents.brackets()[:-1] == [("PRN", (1,)), ("VP", (0, 1)), ("S", (0, 1))]
    assert first.words[1] == Word("(", xpos="-LRB-")
    assert second.words == (Word("Hi", xpos="UH"),)
    assert "(VP (VB Go) (PRN (-LRB- -LRB-)))" in written(tmp_path, [first], None)


def test_crossing_branches_become_brackets_only_on_request(cli, tmp_path):
    path = saved(tmp_path, EXPORT)
    refused = cli("convert", path, "--to", "bracket")
    assert refused.status == 1
    assert "input:2: sentence 1: brackets cannot hold crossing branches" in refused.err
    assert cli("convert", path, "--to", "bracket", "--resolve-crossing").out == (
        "(ROOT (S (NP (NN Café)) ($-LRB- -LRB-) (CARD #500) (VVFIN läuft) (ADV hier)))\n"
    )


def test_constituents_are_written_as_dependencies(cli, tmp_path):
    assert cli("convert", saved(tmp_path, ALPINO), "--to", "conllx").out == tabbed("""
        1 Ik  _ vnw   vnw   _ 2 su    _ _
        2 wil _ ww    ww    _ 0 root  _ _
        3 .   _ punct punct _ 2 punct _ _
    """)


@pytest.mark.parametrize(
    "line", ["a b ( c", "( a ) b", "(1) A dog .", "#MeToo is", "1 a b c d e f 2 g h"]
)
def test_plain_text_is_a_sentence_a_line(tmp_path, line):
    assert read(tmp_path, f"{line}\n\nx\n") == [
        Sentence(map(Word, line.split())),
        Sentence([Word("x")]),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("(S (A a))\n(S (A a)\n(S (A a))", "2: sentence 2: 1 of its brackets are never closed"),
        ("(S (A a)))", r"1: sentence 1: '\)' stands outside"),
        ("(S (A a)\n(B b c))", "2: sentence 1: the word 'b' has no tag"),
        ("(S (A a) (B (b)))", r"1: sentence 1: \(b\) holds no word"),
        ("(S (A 0=a) (B 0=b))", "1: sentence 1: index 0 is used twice"),
        ("(S (A 0=a) (B 2=b))", "1: sentence 1: index 2 is used twice or out of range"),
        (EXPORT.replace("SB\t501", "SB\t507"), "8: sentence 1: there is no phrase #507"),
        (
            EXPORT.replace("S\t--\t--\t0", "S\t--\t--\t500"),
            "8: sentence 1: #500 is on or under a cycle",
        ),
        (EXPORT.replace("#EOS a/1", ""), "2: sentence 1: #BOS has no #EOS"),
        (EXPORT.replace("\t--\t$(\t--", ""), "4: sentence 1: expected 5 or more fields"),
        (TIGER.replace('idref="t1"', 'idref="t9"'), "4: sentence 1: there is no node 't9'"),
        (TIGER.replace('idref="t1"', 'idref="n1"'), "2: sentence 1: its edges form a cycle"),
        (TIGER[:-9], "7: not well-formed XML"),
        (TIGER.replace("?>", '?><!DOCTYPE c [<!ENTITY e SYSTEM "x">]>'), "1: entities such as 'e'"),
        (ALPINO.replace('begin="1"', 'begin="2"'), "3: sentence 1: the word 'wil' has no `begin`"),
    ],
)
def test_a_fault_names_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"input:{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("format", ["discbracket", "export", "export3", "tiger"])
@given(tree=trees(), data=st.data())
def test_what_is_written_is_read_back(tmp_path_factory, format, tree, data):
    texts = st.text('a#%()=<&"é5', min_size=1, max_size=3)
    words = [Word(data.draw(texts), xpos="T" + data.draw(texts)) for _ in tree.heads]
    sentence, folder = (
        Sentence(words, None, to_constituents(tree)),
        tmp_path_factory.mktemp("written"),
    )
    if format == "discbracket":
        sentence = replace(sentence, constituents=replace(sentence.constituents, functions=()))
    assert read(folder, written(folder, [sentence] * 2, format)) == [sentence] * 2


def test_a_leaf_is_split_at_its_first_equals_sign():
    assert from_brackets("(S (A 0=a=b))").words[0].form == "a=b"


@pytest.mark.filterwarnings("ignore:.*Latin-1")
def test_real_samples_have_the_listed_counts(shared):
    listed = [
        line.split(" | ") for line in (shared / "samples/SOURCES.md").read_text().splitlines()
    ]
    folders = tuple(f"| {name}/" for name in ("alpino", "discbracket", "export", "ptb", "tigerxml"))
    rows = [row for row in listed if row[0].startswith(folders) and "malformed" not in row[-1]]
    assert len(rows) > 20
    for name, _, _, _, sentences, words, _ in rows:
        found = list(beamparse.read(shared / "samples" / name[2:]))
        assert (len(found), sum(map(len, found))) == (int(sentences), int(words)), name


def test_alpino_xml_equals_its_export(shared):
    from_xml = list(beamparse.read(shared / "data" / "nl_alpino-xml"))
    from_export = beamparse.read(shared / "data" / "nl_alpino-train.export.gz")
    assert len(from_xml) == 40
    for ours, theirs in zip(from_xml, from_export, strict=False):
        assert ours.words == theirs.words
        assert replace(ours.constituents, secondary_edges=()) == theirs.constituents


@pytest.mark.parametrize("format", ["bracket", "discbracket", "export", "tokens"])
def test_a_space_in_a_word_is_not_changed_in_silence(tmp_path, format):
    with pytest.warns(BeamparseWarning, match="space in a word"):
        assert "100_000" in written(tmp_path, Sentence(["100 000"]), format)
