"""Files as people really save them give the clean result, or a message that names the cause."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pytest

import beamparse
from beamparse import BeamparseWarning, InputError, Word
from tests.support import SAMPLE_DEV, saved, tabbed

CLEAN = tabbed("""
    # sent_id = a
    # text = "Go, now"
    1 " " PUNCT `` _ 2 punct _ SpaceAfter=No
    2 Go go VERB VB _ 0 root _ SpaceAfter=No
    3 , , PUNCT , _ 2 punct _ _
    4 now now ADV RB _ 2 advmod _ SpaceAfter=No
    5 " " PUNCT '' _ 2 punct _ _
""")
TREES = "(S (NP (NN Rain)) (VP (VBD fell)))\n" * 3


def read(folder, content, name="input", **options):
    return list(beamparse.read(saved(folder, content, name), **options))


def exported(delimiter, quoting=csv.QUOTE_MINIMAL):
    rows, stream = (line.split("\t") for line in CLEAN.splitlines()), io.StringIO()
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(
        row + [""] * (10 - len(row)) for row in rows
    )
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "  " + CLEAN,
        exported("\t"),
        exported(","),
        exported(";"),
        exported(",", csv.QUOTE_ALL),
        *(each.compress(CLEAN.encode()) for each in (gzip, bz2, lzma)),
    ],
    ids=["indented", "tsv", "csv", "semicolons", "all quoted", "gzip", "bzip2", "xz"],
)
def test_the_clean_result(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    "title",
    ["My corpus, part 2\n\n", "ID\tFORM\tLEMMA\tUPOS\tXPOS\tFEATS\tHEAD\tDEPREL\tDEPS\tMISC\n"],
)
@pytest.mark.parametrize("content", [CLEAN, TREES])
def test_one_odd_line_never_decides_the_format(tmp_path, title, content):
    with pytest.warns(BeamparseWarning, match="input:1: .*title is left out"):
        found = read(tmp_path, title + content)
    assert found == read(tmp_path, content)


@pytest.mark.parametrize(
    "text", ["Memo:\tCall the vet .", "# Part = two", "(Lights dim)\n(Bell rings)"]
)
def test_prose_that_looks_a_little_like_a_treebank(tmp_path, text):
    assert [word.form for each in read(tmp_path, text) for word in each.words] == text.split()


def test_conllu_plus_keeps_its_further_columns(tmp_path, english):
    text = "# global.columns = ID FORM MWE UPOS\n1\tGive\t1:VPC\tVERB\n2\tup\t1\tADP\n\n"
    [sentence] = read(tmp_path, text)
    assert sentence.words == (Word("Give", upos="VERB"), Word("up", upos="ADP"))
    beamparse.write([english.parse(sentence)], tmp_path / "out")
    header, first, *_ = (tmp_path / "out").read_text().splitlines()
    row = dict(zip(header.split()[3:], first.split("\t"), strict=True))
    assert (row["MWE"], row["HEAD"], row["LEMMA"]) == ("1:VPC", "0", "give")


def test_vertical_text(tmp_path):
    with pytest.warns(BeamparseWarning, match="a word and its tag on each line"):
        first, second = read(tmp_path, "Bees\tNNS\nhum\tVBP\n\nYes\tUH\n")
    assert (first.words[1], len(second)) == (Word("hum", xpos="VBP"), 1)
    assert list(map(len, read(tmp_path, "Bees\nhum\n\nYes\n", format="vertical"))) == [2, 1]


def test_conll_2008_has_other_columns(tmp_path):
    text = tabbed("1 Bees bee NNS NNS Bees bee NNS 2 SBJ _\n2 hum hum VBP VBP hum hum VBP 0 ROOT _")
    [sentence] = read(tmp_path, text)
    assert sentence.words[0] == Word("Bees", "bee", xpos="NNS")
    assert sentence.dependencies == beamparse.DependencyTree((2, 0), ("SBJ", "ROOT"))


def test_historical_and_spmrl_trees(tmp_path):
    old = "( (IP-MAT (NP-SBJ *con*) (CODE <P_3>) (VBD wente) (CP-THT (C 0)))\n (ID CMSOME,3.1))"
    assert read(tmp_path, old)[0].words == (Word("wente", xpos="VBD"),)
    [sentence] = read(tmp_path, "( (SENT (VN-HD (V##lem=voir|n=s## voit))))")
    assert sentence.words == (Word("voit", "voir", xpos="V", feats="n=s"),)


def archived(kind):
    stream = io.BytesIO()
    if kind == "tar":
        with tarfile.open(fileobj=stream, mode="w:gz") as archive:
            archive.add(SAMPLE_DEV, "a.conllu")
    else:
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("word/document.xml" if kind == "docx" else "a.conllu", CLEAN)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((archived(kind), kind) for kind in ("zip", "tar", "docx")),
        (b"%PDF-1.7\n", "a PDF"),
        ("It\u2019s late .".encode("cp1252"), "input:1: .*--encoding cp1252"),
        (lzma.compress(CLEAN.encode())[:-20], "xz data is damaged"),
        ("#begin document (a); part 0\n" + "a 0 0 Hi UH (TOP*) - - - - * -\n" * 2, "CoNLL-2012"),
        (CLEAN.replace("\t_\t_\n", "\n").replace("\t_\tSpaceAfter=No", ""), "input:3: .*found 8"),
    ],
    ids=range(8),
)
def test_a_message_names_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_folder_is_read_in_order(tmp_path):
    for name in "10", "9":
        saved(tmp_path, CLEAN.replace("now", name), f"{name}.conllu")
    assert [each.words[3].form for each in beamparse.read(tmp_path)] == ["9", "10"]


def test_the_output_is_what_its_name_says(cli, tmp_path):
    source = saved(tmp_path, CLEAN)
    cli("convert", source, "-o", tmp_path / "out.conllu.xz")
    assert lzma.decompress((tmp_path / "out.conllu.xz").read_bytes()).decode() == CLEAN
    cli("convert", source, "-o", tmp_path / "out.jsonl")
    assert json.loads((tmp_path / "out.jsonl").read_text())["text"] == '"Go, now"'
    for name in "out.svg", "out.zip":
        assert cli("parse", "en", source, "-o", tmp_path / name).status == 2
        assert not (tmp_path / name).exists()


def test_several_inputs_are_documents_with_unique_sentence_ids(cli, tmp_path):
    files = [
        saved(tmp_path, text, name)
        for name, text in (("a.txt", "Bees hum."), ("b", CLEAN), ("c", CLEAN))
    ]
    lines = cli("parse", "en", *files).out.splitlines()
    assert [it.split()[-1] for it in lines if it.startswith("# newdoc")] == ["a.txt", "b", "c"]
    assert len({each for each in lines if each.startswith("# sent_id")}) == 3


def test_text_that_was_read_without_a_model_is_tokenised_by_one(cli, tmp_path, english):
    path = saved(tmp_path, "Bees hum. Wasps, too,\nare loud.\n")
    assert list(english.parse_all(beamparse.read(path))) == list(
        english.parse_text(path.read_text())
    )
    assert "cut at its lines and spaces only" in cli("convert", path, "--to", "conllu").err
