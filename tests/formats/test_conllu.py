import gzip
import unicodedata
from dataclasses import replace

import conllu
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import beamparse
from beamparse import InputError, Sentence, Word
from beamparse.formats.conllu import read as read_conllu
from beamparse.formats.conllu import write_conllu
from beamparse.formats.conllu_lines import WordLines
from beamparse.formats.options import ReadOptions
from beamparse.formats.writing import format_of
from tests.support import TREEBANKS, saved, tabbed, trees

RICH = tabbed("""
    # newdoc
    # sent_id = 1
    # a free comment
    1-2  Café's    _         _      _    _            _  _      _        _
    1    Café      café      NOUN   NN   Number=Sing  3  nsubj  3:nsubj  _
    2    's        be        AUX    VBZ  _            3  cop    3:cop    Note=a~b|c
    3    New~York  New~York  PROPN  NNP  _            0  root   0:root   SpaceAfter=No
    3.1  is        be        AUX    VBZ  _            _  _      3:conj   _
    4    #         #         SYM    SYM  _            3  dep    3:dep    _
""") + tabbed("1 _ _ SYM _ _ 0 root _ _")


def rewritten(folder, content, **options):
    beamparse.write(beamparse.read(saved(folder, content), **options), folder / "output")
    return (folder / "output").read_bytes().decode()


def test_words_leave_out_ranges_and_empty_nodes(tmp_path):
    first, second = beamparse.read(saved(tmp_path, RICH))
    assert [word.form for word in first.words] == ["Café", "'s", "New York", "#"]
    assert first.words[0] == Word("Café", "café", "NOUN", "NN", "Number=Sing")
    assert first.dependencies.heads == (3, 3, 0, 3)
    assert second.words[0].form == "_"


VARIANTS = {
    "clean": RICH,
    "byte-order mark": "\ufeff" + RICH,
    "mark after cat": RICH.replace("\n\n1\t", "\n\n\ufeff1\t"),
    "utf-16": RICH.encode("utf-16"),
    "utf-16 unmarked": RICH.encode("utf-16-be"),
    "utf-32": RICH.encode("utf-32"),
    "crlf": RICH.replace("\n", "\r\n"),
    "cr": RICH.replace("\n", "\r"),
    "no final newline": RICH.rstrip(),
    "extra blank lines": "\n" + RICH.replace("\n\n", "\n \t\n\n\n"),
    "blank line after comments": RICH.replace("comment\n", "comment\n\n"),
    "spreadsheet padding": RICH.replace("\n", "\t\t\n"),
    "nfd": unicodedata.normalize("NFD", RICH),
    "gzip": gzip.compress(RICH.encode()),
    "gzipped utf-16": gzip.compress(RICH.encode("utf-16")),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_users_save_it_reads_like_a_clean_one(tmp_path, name):
    assert rewritten(tmp_path, VARIANTS[name]) == RICH


def test_a_legacy_encoding_must_be_named(tmp_path):
    with pytest.raises(InputError, match=r"input:4: byte 0xE9 .*--encoding"):
        rewritten(tmp_path, RICH.encode("latin-1"))
    assert rewritten(tmp_path, RICH.encode("latin-1"), encoding="latin-1") == RICH
    with pytest.raises(InputError, match="unknown encoding"):
        rewritten(tmp_path, RICH, encoding="klingon")


def test_unicode_line_separators_stay_in_their_word(tmp_path):
    text = "1\ta\u2028b\x85\t_\tX\t_\t_\t0\troot\t_\t_\n\n"
    assert rewritten(tmp_path, text) == text


@pytest.mark.parametrize("content", ["", "\n \n", "\ufeff"])
def test_an_empty_file_has_no_sentences(tmp_path, content):
    assert list(beamparse.read(saved(tmp_path, content))) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3\tcop", "9\tcop", r":6: sentence 1: head 9 is out of range"),
        ("0\troot\t0:root", "1\troot\t0:root", r":5: sentence 1: word 1 is on a cycle"),
        ("3\tcop", "x\tcop", r":6: sentence 1: the head 'x' is not"),
        ("4\t#", "5\t#", r":9: sentence 1: expected ID 4, found '5'"),
        ("\n\n1\t", "\n1\t", r":10: .* is a blank line missing"),
        ("\tNumber=Sing", "", r":5: sentence 1: expected 10 tab-separated columns, found 9"),
        ("\tcafé\t", "\t\t", r":5: sentence 1: LEMMA is empty"),
        ("1-2", "1-7", r":4: sentence 1: the multiword token 1-7 is out of range"),
        ("SYM\t_\t_\t0", "SYM\t_\t_\t1", r":11: sentence 2: word 1 is on a cycle"),
    ],
)
def test_a_fault_names_file_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match="input" + message):
        rewritten(tmp_path, RICH.replace(old, new))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["input"]


def test_damaged_gzip_and_missing_files_are_named(tmp_path):
    with pytest.raises(InputError, match="input: the gzip data is damaged"):
        rewritten(tmp_path, gzip.compress(RICH.encode())[:-12])
    with pytest.raises(InputError, match="absent: No such file"):
        list(beamparse.read(tmp_path / "absent"))


def test_comments_that_belong_to_no_sentence_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(beamparse.BeamparseWarning, match="input:13: comments after the last"):
        assert rewritten(tmp_path, RICH + "# the end\n") == RICH


@pytest.mark.parametrize("name", ["crlf", "utf-16", "nfd", "mark after cat"])
def test_it_makes_no_difference_where_a_chunk_of_bytes_ends(tmp_path, monkeypatch, name):
    monkeypatch.setattr("beamparse.formats.text._CHUNK_BYTES", 1)
    assert rewritten(tmp_path, VARIANTS[name]) == RICH


def test_a_long_line_is_put_together_from_its_chunks(tmp_path):
    text = f"1\t{'語' * 3_000_000}\t_\tX\t_\t_\t0\troot\t_\t_\n\n"
    assert rewritten(tmp_path, text * 2) == text * 2


def test_heads_may_be_missing(tmp_path):
    text = tabbed("1 a _ X _ _ _ _ _ _") + tabbed("1 a _ X _ _ 0 root _ _\n2 b _ X _ _ _ _ _ _")
    bare, partial = beamparse.read(saved(tmp_path, text))
    assert bare.dependencies is None
    assert partial.dependencies.heads == (0, -1)
    assert rewritten(tmp_path, text) == text


def test_conllx_aligned_with_spaces_and_between_sentence_tags(tmp_path):
    text = '<s id="1">\n1  Hij  hij  Pron Pron 3|ev 2 su _ _\n2 las lees V V _ 0 ROOT _ _\n</s>\n'
    sentences = list(beamparse.read(saved(tmp_path, text * 2)))
    assert [sentence.dependencies.heads for sentence in sentences] == [(2, 0), (2, 0)]
    assert sentences[0].words[0] == Word("Hij", "hij", "Pron", "Pron", "3|ev")
    assert format_of(sentences[0]) == "conllx"


def test_a_word_that_would_break_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="tab or a line break"):
        beamparse.write([Sentence([Word("a\tb")])], tmp_path / "output")


@pytest.mark.parametrize("format", ["conllu", "conll09", "conllx"])
@pytest.mark.parametrize("word", [Word(""), Word("a", lemma=""), Word("a", feats="")])
def test_an_empty_field_is_refused(tmp_path, format, word):
    with pytest.raises(InputError, match="empty field"):
        beamparse.write([Sentence([word])], tmp_path / "output", format)


fields = st.text("ab_#=|é-1.", min_size=1, max_size=4)


@pytest.mark.parametrize("name", ["a.conllu", "a.conllu.gz", "a.conll09"])
@given(tree=trees(single_root=True), data=st.data())
def test_what_is_written_is_read_back(tmp_path_factory, name, tree, data):
    words = [
        Word(data.draw(fields), data.draw(fields), "_", data.draw(fields), data.draw(fields))
        for _ in tree.heads
    ]
    path = tmp_path_factory.mktemp("written") / name
    beamparse.write([Sentence(words, tree)] * 2, path)
    assert list(beamparse.read(path)) == [Sentence(words, tree)] * 2


@given(st.lists(st.sampled_from(["1", "2", "a", "語", "", "#"]), min_size=1, max_size=12))
@example(["1", *"aé_語_0r__"])
def test_the_kernel_takes_exactly_the_sound_word_lines(fields):
    for line in fields, ["1", *fields, *"_" * 10][:10]:
        found, is_sound = WordLines(), len(line) == 10 and all(line) and line[0] == "1"
        left = list(found.take_from(["\t".join(line)]))
        assert left == ([] if is_sound or line[0] == "#" else [0])
        taken = list(zip(found.words, found.heads, found.labels, strict=True))
        assert taken == ([(Word(*line[1:6]), *line[6:8])] if is_sound else [])


@given(
    heads=st.lists(st.sampled_from([-2, -1, 0, 3, 10**6]), min_size=4, max_size=4),
    labels=st.lists(fields, min_size=4, max_size=4),
)
@pytest.mark.filterwarnings("ignore:the input's DEPS are kept")
def test_new_arcs_are_written_as_if_the_words_were_new_too(heads, labels):
    read = next(read_conllu(enumerate(RICH.split("\n"), 1), "", ReadOptions()))
    parsed = replace(read, dependencies=beamparse.DependencyTree(heads, labels))
    assert parsed.words is read.words
    assert write_conllu(parsed, 1) == write_conllu(replace(parsed, words=[*read.words]), 1)
    with pytest.raises(InputError, match="tab or a line break"):
        write_conllu(replace(read, dependencies=beamparse.DependencyTree(heads, "ab\tc")), 1)


@pytest.mark.parametrize("treebank", TREEBANKS)
def test_real_files_keep_every_byte_and_agree_with_a_second_reader(shared, tmp_path, treebank):
    path = shared / "data" / f"{treebank}-dev.conllu.gz"
    text = gzip.decompress(path.read_bytes()).decode()
    assert rewritten(tmp_path, text) == text
    for ours, theirs in zip(beamparse.read(path), conllu.parse(text), strict=True):
        words = [token for token in theirs if isinstance(token["id"], int)]
        assert [word.form for word in ours.words] == [token["form"] for token in words]
        assert list(ours.dependencies.heads) == [token["head"] for token in words]


def test_the_validators_valid_cases_keep_every_byte(shared, tmp_path):
    paths = sorted((shared / "samples" / "conllu" / "valid").iterdir())
    assert paths
    for path in paths:
        assert rewritten(tmp_path, path.read_bytes()) == path.read_bytes().decode(), path.name


def test_several_roots_are_written_with_a_warning(tmp_path):
    with pytest.warns(beamparse.BeamparseWarning, match="several roots"):
        beamparse.write(
            Sentence(["a", "b"], beamparse.DependencyTree([0, 0], "xy")), tmp_path / "a"
        )
