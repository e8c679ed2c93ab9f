"""Documents in, tables out, and parsed files opened again."""

import csv
import datetime
import gzip
import io
import itertools
import json
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamparse
from beamparse import InputError
from beamparse.formats import metadata
from beamparse.formats.spreadsheets import as_text, row_text, rows_in, unmarked
from tests.support import SAMPLE_DEV, assert_valid_ud, saved

REVIEWS = [
    {
        "key": "a/1 x",
        "review": ' It\'s "fine", I think.\r\n\r\nBuy\tone; <now> & here!',
        "text": "5",
    },
    {"key": "b", "review": "", "text": "1"},
    {"key": "c", "review": "Cafe\u0301s open. Type =SUM(A1) @ home.", "text": '=1\n+\t"<2>"'},
]
FIELDS = "--text-field", "review", "--id-field", "key"


def as_table(rows=REVIEWS, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


SAVED = {
    "plain.csv": as_table().encode(),
    "excel.csv": ("\ufeffsep=;\r\n" + as_table(delimiter=";") + ";;\r\n").encode(),
    "marked.csv": as_table(quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "marked.jsonl": "\n".join(map(json.dumps, REVIEWS)).encode("utf-8-sig"),
    "marked.json": json.dumps(REVIEWS).encode("utf-8-sig"),
    "quoted.csv.gz": gzip.compress(as_table(quoting=csv.QUOTE_ALL, lineterminator="\n").encode()),
    "unicode.txt": as_table(delimiter="|").encode("utf-16"),
    "titled.csv": ("Our reviews,,\r\n,,\r\n" + as_table()).encode(),
    "lines.jsonl": "\n\n".join(map(json.dumps, REVIEWS)).encode(),
    "array.json": json.dumps(REVIEWS, indent=1).encode(),
}


@pytest.fixture
def reviews(tmp_path):
    return saved(tmp_path, SAVED["plain.csv"], "reviews.csv")


@pytest.mark.parametrize("name", SAVED)
def test_each_word_leads_back_to_its_row_and_its_place_in_the_field(cli, tmp_path, name):
    path = saved(tmp_path, SAVED[name], name)
    outcome = cli("parse", "en", path, *FIELDS, "--to", "json")
    lines = list(map(json.loads, outcome.out.splitlines()))
    assert [it["doc_id"] for it in lines] == ["a/1 x", "a/1 x", "c", "c"]
    assert [it["sent_id"] for it in lines] == ["a_1_x:1", "a_1_x:2", "c:3", "c:4"]
    for line in lines:
        [row] = (it for it in REVIEWS if it["key"] == line["doc_id"])
        assert line["metadata"] == {"text": row["text"]}
        assert all(row["review"][it["start"] : it["end"]] == it["form"] for it in line["tokens"])
    assert "this document has no text, and gives no sentence\n" in outcome.err
    refused = cli("parse", "en", path)
    assert (refused.status, refused.out) == (1, "")
    assert "'key', 'review', 'text'" in refused.err


@pytest.mark.parametrize(
    "text",
    [
        "Dear Anna, Ben\nThank you both, it was a fine day.\nCome again, and bring the dog.\n",
        "Notes\nThe barn is very old.\n",
        "{Draft} The barn is old.\n",
        "[1] The barn is old.\n",
    ],
)
def test_prose_stays_prose(cli, tmp_path, text):
    assert cli("parse", "en", saved(tmp_path, text, "letter.txt")).status == 0


@pytest.mark.parametrize("name", ["Why?", "Please say why.", "3. F3: What is it that you like?"])
def test_a_table_whose_column_is_named_by_a_question_is_no_prose(cli, tmp_path, name):
    path = saved(tmp_path, f"Id;{name}\n1;It is too dear.\n2;No\n", "survey.csv")
    assert "name the one to parse with --text-field" in cli("parse", "en", path).err


def test_a_file_of_windows_that_is_read_as_latin_1_draws_a_warning(cli, tmp_path):
    (path := tmp_path / "a.csv").write_bytes("text\nIt costs 5 \u20ac.\n".encode("cp1252"))
    command = "parse", "en", path, "--text-field", "text", "--encoding"
    assert "say --encoding cp1252" in cli(*command, "latin1").err
    assert not cli(*command, "cp1252").err


def test_rows_are_counted_as_a_data_frame_counts_them(cli, tmp_path):
    path = saved(tmp_path, 'text\nOne.\n""\n\nThree.\n', "one.csv")
    outcome = cli("parse", "en", path, "--text-field", "Text", "--to", "json")
    assert [json.loads(it)["doc_id"] for it in outcome.out.splitlines()] == ["1", "3"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("key,body\n1,Yes\n", "no field 'review'; the fields are 'key', 'body'"),
        ("key,review\n1,Yes\n2,Yes, it is\n", ":3: this row has 3 cells"),
        ('key,review\n1,"Yes\n2,No\n', ":2: a quote"),
        ('{"key": 1, "review": "Yes"}\n{"key": 2,\n', ":2: not valid JSON"),
        ('{"key": 1, "review": "Yes"}\n[2]\n', ":2: expected a JSON object"),
        ('{"key": 1, "review": ["Yes"]}\n', ":1: the field 'review' is no string"),
        ('{"key": {"0": 1}, "review": {"0": "Yes"}}', 'orient="records"'),
        ('{"key": 1, "review": "Yes \\ud83d"}\n', ":1: a string holds half"),
        ('{"key": 1, "review": "Yes \\u0000"}\n', ":1: there is a zero byte"),
    ],
)
def test_a_bad_file_gets_its_line_and_leaves_no_output(cli, tmp_path, text, message):
    outcome = cli("parse", "en", saved(tmp_path, text), *FIELDS, "-o", tmp_path / "out.csv")
    assert outcome.status == 1
    assert message in outcome.err
    assert not (tmp_path / "out.csv").exists()


def summary(parses):
    keys = "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "start", "end", "deps"
    return [
        (parse.metadata, [[getattr(token, key) for key in keys] for token in parse.tokens])
        for parse in parses
    ]


@pytest.mark.parametrize("suffix", ["conllu", "jsonl", "csv", "tsv", "vrt", "csv.gz"])
def test_each_output_opens_again_with_tokens_offsets_and_metadata(cli, english, tmp_path, suffix):
    rows = [row | {"review": row["review"].replace("e\u0301", "e")} for row in REVIEWS]
    rows[2]["text"] = '=1 + "<2>"' if suffix == "vrt" else rows[2]["text"].replace("\t", " ")
    path, output = saved(tmp_path, as_table(rows), "in.csv"), tmp_path / f"out.{suffix}"
    cli("parse", "en", path, *FIELDS, "--offsets", "--enhanced", "-o", output)
    read = beamparse.read(path, text_field="review", id_field="key")
    with pytest.warns(beamparse.BeamparseWarning, match="no text"):
        expected = summary(english.parse_all(read, enhanced=True))
    found = summary(beamparse.read_parses(output))
    assert [own.pop("sent_id") for own, _ in found] == ["a_1_x:1", "a_1_x:2", "c:3", "c:4"]
    assert found == expected
    if suffix == "conllu":
        assert_valid_ud(output, "en")


def test_a_table_has_a_row_for_each_word_and_no_formula(cli, reviews):
    table = cli("parse", "en", reviews, *FIELDS, "--to", "csv").out
    lines = cli("parse", "en", reviews, *FIELDS, "--to", "json").out.splitlines()
    tokens = [token for line in map(json.loads, lines) for token in line["tokens"]]
    header, *rows = csv.reader(io.StringIO(table))
    assert header == ["doc_id", "sent_id", *tokens[0], "text"]
    assert [unmarked(row[3]) for row in rows] == [token["form"] for token in tokens]
    assert not any(cell.startswith("=") and cell != "=" for row in rows for cell in row)
    empty = saved(reviews.parent, "\n", "empty.txt")
    assert cli("parse", "en", empty, "--to", "csv").out == ",".join(header[:-1]) + "\n"


def test_vrt_is_well_formed_with_a_text_for_each_document(cli, reviews):
    for more in (), ("--nbest", 2):
        text = cli("parse", "en", reviews, *FIELDS, "--to", "vrt", *more).out
        texts = ElementTree.fromstring(f"<corpus>{text}</corpus>")
        assert [it.get("id") for it in texts] == ["a/1 x", "c"]
        assert texts[1].get("text") == '=1 + "<2>"'
        assert "\n&\t" in "".join(texts[0].itertext())


@given(st.lists(st.text("a'=+-1 ,\"\n", max_size=5), min_size=2, max_size=2))
def test_any_cell_comes_back_from_a_table_and_from_a_comment(cells):
    lines = enumerate((row_text(["a", "b", "c"]) + row_text([*cells, "x"])).split("\n"), 1)
    assert list(map(unmarked, list(rows_in(lines, ""))[1].cells[:2])) == cells
    assert not as_text(f"={cells[0]}1").startswith("=")
    assert metadata._off_its_line(metadata.on_one_line(cells[0])) == cells[0]


def test_a_folders_documents_keep_their_sub_paths(cli, tmp_path):
    for year in "1901", "1902":
        (tmp_path / "letters" / year).mkdir(parents=True)
        saved(tmp_path / "letters" / year, "It rains.\n", "may.txt")
    lines = cli("parse", "en", tmp_path / "letters", "--to", "json").out.splitlines()
    assert [json.loads(it)["doc_id"] for it in lines] == ["1901/may.txt", "1902/may.txt"]


def test_processes_give_the_same_table(cli, tmp_path):
    rows = [{"key": n, "review": "The dog barked at us. " * (n % 4), "n": n} for n in range(3000)]
    path = saved(tmp_path, as_table(rows), "many.csv")
    for format in "csv", "vrt":
        one, two = (cli("parse", "en", path, *FIELDS, "--to", format, "--threads", n) for n in "12")
        assert one.out == two.out


def test_an_unknown_ending_is_not_filled_in_silence(cli, tmp_path):
    text = saved(tmp_path, "It rains.\n")
    assert "written as conllu" in cli("parse", "en", text, "-o", tmp_path / "out.tab").err
    assert not cli("parse", "en", text, "-o", tmp_path / "out.tab", "--to", "tsv").err


def test_parse_documents_gives_a_list_for_each_item_in_order_and_lazily(english):
    items = ["", ("It rains. We stay.", {"n": 1}), None, float("nan"), " \n", "Yes.", ("", {})]
    found = list(english.parse_documents(items, threads=2))
    assert list(map(len, found)) == [0, 2, 0, 0, 0, 1, 0]
    assert (found[1][1].metadata, found[5][0].metadata) == ({"n": 1}, {})
    assert found[1][1].tokens[0].start == 10
    assert len(next(english.parse_documents(itertools.repeat("It rains.")))) == 1
    with pytest.raises(InputError, match="item 1 of the documents"):
        list(english.parse_documents(["Yes.", 7]))


def test_another_parsers_file_has_its_comments_and_offsets(tmp_path):
    text = (
        "# newdoc id = d\n# meta::genre = verse\n# sent_id = 4\n# speaker = Ann\n# text = Go\n"
        "1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\tstart_char=7|end_char=9\n\n"
        "# sent_id = 5\n1\tNo\tno\tINTJ\t_\t_\t0\troot\t_\t_\n"
    )
    first, second = beamparse.read_parses(saved(tmp_path, text))
    assert first.metadata == {"doc_id": "d", "sent_id": "4", "genre": "verse", "speaker": "Ann"}
    assert second.metadata == {"doc_id": "d", "sent_id": "5", "genre": "verse"}
    assert [(it.tokens[0].start, it.tokens[0].end) for it in (first, second)] == [
        (7, 9),
        (None,) * 2,
    ]
    with pytest.raises(InputError, match="it has no tree"):
        list(beamparse.read_parses(saved(tmp_path, "It rains.\n")))


@pytest.mark.parametrize("suffix", ["json", "csv", "vrt"])
def test_the_commands_read_what_they_write(cli, tmp_path, suffix):
    cli("convert", SAMPLE_DEV, "-o", tmp_path / f"dev.{suffix}")
    report = json.loads(cli("evaluate", SAMPLE_DEV, tmp_path / f"dev.{suffix}", "--json").out)
    assert (report["las"], report["lemma"], report["sentences"]) == (100, 100, 10)


def test_a_table_of_words_that_was_saved_anew_is_never_read_as_prose(cli, tmp_path):
    table = cli("convert", SAMPLE_DEV, "--to", "csv").out
    expected = cli("convert", saved(tmp_path, table), "--to", "conllu").out
    changed = "My corpus,,\n" + table.replace("doc_id,sent_id", "Doc ID,Sent ID")
    assert cli("convert", saved(tmp_path, changed), "--to", "conllu").out == expected
    lacking = cli("convert", saved(tmp_path, table.replace(",form,", ",x,")), "--to", "conllu")
    assert "needs the column 'form'" in lacking.err


def test_the_first_repeated_id_is_named(cli, tmp_path):
    path = saved(tmp_path, "key,review\na,Yes.\nb,No.\na,Maybe.\nb,Never.\n")
    [warning] = cli("parse", "en", path, *FIELDS).err.splitlines()
    assert ":4: an earlier document has the id 'a'" in warning


def test_fields_neither_hide_our_ids_nor_lose_their_names(cli, tmp_path):
    path = saved(tmp_path, "doc_id,Größe,名前,review\nD,1,2,Yes.\n")
    cli("parse", "en", path, "--text-field", "review", "-o", tmp_path / "out.vrt")
    [parse] = beamparse.read_parses(tmp_path / "out.vrt")
    ours = {"doc_id": "1", "sent_id": "1:1"}
    assert parse.metadata == ours | {"meta_doc_id": "D", "grosse": "1", "field3": "2"}
    assert metadata.as_text(datetime.date(2020, 1, 31)) == "2020-01-31"


@pytest.mark.parametrize("name", ["Doc ID", "SentId", "start:", "meta_Sent-ID", "Lemma", "Lang"])
def test_a_field_spelled_like_one_of_our_columns_comes_back_as_a_field(cli, tmp_path, name):
    path = saved(tmp_path, f"{name},review\nmine,Yes.\n")
    cli("parse", "en", path, "--text-field", "review", "-o", tmp_path / "out.csv")
    [parse] = beamparse.read_parses(tmp_path / "out.csv")
    assert parse.metadata == {"doc_id": "1", "sent_id": "1:1", name: "mine"}


def test_a_header_with_more_commas_than_tabs_is_parted_at_its_tabs(cli, tmp_path):
    question = ", ".join("abcdefghijklmnopqrstuvwxyz")
    path = saved(tmp_path, f"{question}\treview\nb\tYes.\n")
    cli("parse", "en", path, "--text-field", "review", "-o", tmp_path / "out.tsv")
    [parse] = beamparse.read_parses(tmp_path / "out.tsv")
    assert parse.metadata[question] == "b"


def test_a_dictionary_is_not_taken_for_its_keys(english):
    with pytest.raises(InputError, match="give its texts"):
        english.parse_documents({"r1": "It works."})


@pytest.mark.parametrize("suffix", ["json", "csv", "vrt"])
def test_outputs_of_decomposed_text_match_each_other(cli, reviews, tmp_path, suffix):
    outputs = tmp_path / "out.conllu", tmp_path / f"out.{suffix}"
    for path in outputs:
        cli("parse", "en", reviews, *FIELDS, "-o", path)
    assert json.loads(cli("evaluate", *outputs, "--json").out)["las"] == 100


def test_converting_keeps_the_language(cli, tmp_path):
    word = "1\tJa\tja\tINTJ\t_\t_\t0\troot\t_\t_\n\n"
    path = saved(tmp_path, f"# lang = de\n{word}{word}", "in.conllu")
    rows = csv.DictReader(io.StringIO(cli("convert", path, "--to", "csv").out))
    assert [row["lang"] for row in rows] == ["de", ""]
    assert cli("convert", path, "--to", "conllu").out == path.read_text()
