"""HTML, subtitles and vertical files as people have them, and what is refused by name."""

import json

import pytest

import beamparse
from beamparse import InputError
from tests.support import saved, tabbed

PAGE = """<!DOCTYPE html>\r
<html><head><title>Owls</title><style>p { color: red }</style>\r
<script>if (a < b) say("no text");</script></head>\r
<body><p>The <b>b</b>arn owl doesn&#39;t\r
   sing &amp; dance.<!-- a note --></p><ul><li>It hunts<li>It naps</ul></body></html>"""
CUES = """1
00:00:01,000 --> 00:00:02,500
{\\an8}After the rain stopped,

2
00:00:02,600 --> 00:00:04,000
<i>we counted</i>
12

3
00:00:04,100 --> 00:00:05,000
geese.
"""
TRACK = """WEBVTT - a film

NOTE nobody
says this

intro
00:01.000 --> 00:02.500 align:start
<v Ann>After the rain stopped,

00:02.600 --> 00:04.000
we <00:03.000><c.loud>counted</c> 12 geese.
"""


def parsed(cli, path):
    outcome = cli("parse", "en", path, "--to", "json")
    assert (outcome.status, outcome.err) == (0, "")
    return list(map(json.loads, outcome.out.splitlines()))


def forms(path):
    return [" ".join(word.form for word in each.words) for each in beamparse.read(path)]


def test_html_is_parsed_as_its_text_and_offsets_lead_into_the_file(cli, tmp_path):
    found = parsed(cli, saved(tmp_path, PAGE))
    texts = ["Owls", "The barn owl doesn't sing & dance.", "It hunts", "It naps"]
    assert [each["text"] for each in found] == texts
    plain = parsed(cli, saved(tmp_path, texts[1], "plain"))
    assert [it["head"] for it in found[1]["tokens"]] == [it["head"] for it in plain[0]["tokens"]]
    places = [PAGE[it["start"] : it["end"]] for it in found[1]["tokens"]]
    assert places == ["The", "b</b>arn", "owl", "does", "n&#39;t", "sing", "&amp;", "dance", "."]
    ranged = cli("parse", "en", tmp_path / "input", "--offsets").out
    assert f"TokenRange={PAGE.index('owl ')}:{PAGE.index('owl ') + 3}" in ranged


def test_markup_that_is_read_first_keeps_its_offsets(english, tmp_path):
    parses = list(english.parse_all(beamparse.read(saved(tmp_path, PAGE))))
    assert [PAGE[it.start : it.end] for it in parses[1].tokens[3:5]] == ["does", "n&#39;t"]


@pytest.mark.parametrize("content", [CUES, TRACK, "\ufeff" + CUES.replace("\n", "\r\n")])
def test_a_sentence_runs_on_from_cue_to_cue(cli, tmp_path, content):
    [found] = parsed(cli, saved(tmp_path, content))
    assert found["text"] == "After the rain stopped, we counted 12 geese."
    assert all(content[it["start"] : it["end"]] == it["form"] for it in found["tokens"])


def test_words_on_the_line_of_a_cues_times_are_kept(tmp_path):
    content = (
        "00:01.000 --> 00:02.000 Hello there\n\n\u00a0\n00:02.000 --> 00:03.000 line:0\nfriend\n"
    )
    assert forms(saved(tmp_path, content)) == ["Hello there friend"]


def test_many_tags_in_a_row_and_tabs_do_not_confuse_detection(tmp_path):
    assert forms(saved(tmp_path, '<div class="a">' * 60 + "Hello</div>")) == ["Hello"]
    table = "<table>\n\t<td>Owls</td>\t<td>Bats</td>\n</table>\n"
    assert forms(saved(tmp_path, table)) == ["Owls", "Bats"]


def test_prose_with_a_tag_or_a_time_stays_prose(tmp_path):
    assert forms(saved(tmp_path, "Use <b> for bold</b>\n")) == ["Use <b> for bold</b>"]


@pytest.mark.filterwarnings("ignore:.*read as a word and its tag")
@pytest.mark.parametrize(
    "content",
    [
        '<?xml version="1.0"?>\n<corpus>\n<s n="1">\n<name>\nBats\tNNS\n</name>\nfly\tVBP\n'
        "<g/>\n!\tSENT\n</s>\n<s>\nA\tDT\n<hi>\n&amp;\tCC\n</hi>\nB\tNN\n</s>\n</corpus>\n",
        '<s>\n<w n="1">Bats</w>\nfly\n!\n</s>\n<s>\nA\n&amp;\nB\n</s>\n',
        "<s>\nBats\nfly\n!\n</s>\n<s>\nA\n&amp;\n<lb/>\nB\n</s>\n",
        "Bats\tNNS\tbat\nfly\tVVP\tfly\n!\tSENT\t!\nA\tDT\ta\n&\tCC\t&\nB\tNN\t<unknown>\n\n",
    ],
)
def test_vertical_files(tmp_path, content):
    assert forms(saved(tmp_path, content)) == ["Bats fly !", "A & B"]


def test_a_long_file_of_treetaggers_is_cut_at_its_stops_unless_it_has_blank_lines(tmp_path):
    sentence = "Bats\tNNS\nfly\tVVP\n.\tSENT\n"
    assert len(list(beamparse.read(saved(tmp_path, sentence * 3000), "vertical"))) == 3000
    parted = saved(tmp_path, f"{sentence * 2}\n{sentence * 2}")
    assert list(map(len, beamparse.read(parted, "vertical"))) == [6, 6]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("@Begin\n@Languages:\teng\n*MOT:\tcome here .\n", "input:1: this is CHAT"),
        ("#FORMAT=WebAnno TSV 3.2\n\n#Text=Go.\n1-1\t0-2\tGo\n", "input:1: this is WebAnno TSV"),
        ("[Script Info]\nTitle: Owls\n", "this is SubStation Alpha"),
        ("# text = Bats fly.\n\n# text = Owls hoot.\n", "input:1: .*only a `# text`"),
        (
            "# text = Bats fly.\n\n" + tabbed("# text = Go\n1 Go _ _ _ _ 0 root _ _"),
            "only a `# text`",
        ),
        (tabbed("1.0 Go go V V _ 0 ROOT _ _"), "input:1: .*expected ID 1, found '1.0'.*decimal"),
        (
            tabbed("1 Go go V V _ 0 ROOT _ _\n#NAME?\ton\ton\tP\tP\t_\t1\tPRT\t_\t_"),
            "input:2: .*#NAME",
        ),
        (
            tabbed("1 Go go go V V _ _ 0 0 ROOT ROOT _ _\n2 to Rio Rio Rio N N _ _ 1 _ OBJ _ _ _"),
            "input:2: .*15 columns do not line up",
        ),
        ("#BOS 1\nGo V -- HD 500 sic\n#500 S -- -- 0\n#EOS 1\n", "input:2: .*parent.*'sic'"),
        ("(S (V Go))\n(())\n", "input:2: .*failed parse"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        forms(saved(tmp_path, content))


@pytest.mark.parametrize("place", range(3))
def test_a_failed_parse_is_left_out_and_counted(cli, tmp_path, place):
    trees = [f"( (S (NP (N {word})) (VP (V fly))))\n" for word in ("Bats", "Owls", "Bees")]
    gold = saved(tmp_path, "".join(trees), "gold")
    trees[place] = "(())\n"
    outcome = cli("evaluate", gold, saved(tmp_path, "".join(trees)), "--json")
    assert (json.loads(outcome.out)["sentences"], json.loads(outcome.out)["f1"]) == (2, 100)
    assert "1 sentences are skipped" in outcome.err


def test_a_word_behind_an_entity_without_its_semicolon_keeps_its_place(cli, tmp_path):
    page = "<p>Cats&nbspsleep &amp; dream&#33</p>"
    lines = cli("parse", "en", saved(tmp_path, page, "a.html"), "--to", "json").out.splitlines()
    found = [page[it["start"] : it["end"]] for line in lines for it in json.loads(line)["tokens"]]
    assert found == ["Cats", "sleep", "&amp;", "dream", "&#33"]
