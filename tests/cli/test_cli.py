import json

import pytest

import beamparse
from tests.support import PROJECT, SAMPLE_DEV, SAMPLE_TRAIN, assert_valid_ud, run_python, saved

CYCLIC = SAMPLE_DEV.read_text().replace("0\troot", "1\troot", 1)


def test_the_main_job_through_the_scripts_and_a_pipe(tmp_path):
    model = tmp_path / "model"
    log = run_python(PROJECT / "train.py", SAMPLE_TRAIN, "--dev", SAMPLE_DEV, "-o", model)
    assert log.stdout == b""
    assert b"dev UAS" in log.stderr
    parsed = run_python("-m", "beamparse", "parse", model, input=SAMPLE_DEV.read_bytes()).stdout
    scores = run_python(PROJECT / "evaluate.py", SAMPLE_DEV, "-", "--json", input=parsed).stdout
    report = json.loads(scores)
    assert (report["sentences"], report["words"]) == (10, 85)
    assert report["uas"] >= report["las"] > 75
    pairs = zip(beamparse.read(SAMPLE_DEV), beamparse.read(saved(tmp_path, parsed)), strict=True)
    assert report["exact"] == 10 * sum(one.dependencies == it.dependencies for one, it in pairs)
    assert_valid_ud(saved(tmp_path, parsed), "en")


def test_parse_changes_only_heads_and_labels_and_ignores_a_broken_tree(cli, model_path, tmp_path):
    def other_columns(text):
        return [line.split("\t")[:6] + line.split("\t")[8:] for line in text.split("\n")]

    outcome = cli("parse", model_path, saved(tmp_path, CYCLIC))
    assert outcome == cli("parse", model_path, SAMPLE_DEV, "--threads", 2)
    assert other_columns(outcome.out) == other_columns(SAMPLE_DEV.read_text())


def test_convert_takes_the_format_from_the_suffix(cli, tmp_path):
    cli("convert", SAMPLE_DEV, "-o", tmp_path / "dev.conll09")
    expected = cli("convert", SAMPLE_DEV, "--to", "conll09").out
    assert (tmp_path / "dev.conll09").read_text() == expected != SAMPLE_DEV.read_text()


def test_output_is_never_in_another_format_than_its_name_says(cli, model_path, tmp_path):
    assert "--to" in cli("convert", SAMPLE_DEV, "-o", tmp_path / "dev.conll").err
    outcome = cli("parse", model_path, SAMPLE_DEV, "--confidence", "-o", tmp_path / "dev.conll09")
    assert "needs CoNLL-U" in outcome.err
    assert list(tmp_path.iterdir()) == []
    cli("convert", SAMPLE_DEV, "-o", tmp_path / "dev.XML")
    assert (tmp_path / "dev.XML").read_text().startswith("<?xml")


def test_a_model_from_conllu_parses_conll09(cli, tmp_path):
    cli("train", SAMPLE_DEV, "-o", tmp_path / "model", "--set", "pipeline=parser")
    outcome = cli("parse", tmp_path / "model", SAMPLE_TRAIN, "-o", tmp_path / "parsed")
    assert outcome.err.count("warning: ") == 1
    assert beamparse.evaluate(SAMPLE_TRAIN, tmp_path / "parsed")["las"] > 65


def test_nbest_output_is_valid_and_has_a_score_for_each_tree(cli, model_path, tmp_path):
    parsed, scores = tmp_path / "parsed", tmp_path / "scores"
    cli("parse", model_path, SAMPLE_DEV, "--nbest", 3, "-o", parsed, "--scores", scores)
    assert parsed.read_text().count("# rank = 3") == 10
    assert len([float(line) for line in scores.read_text().splitlines()]) == 30
    assert_valid_ud(parsed, "en")


def test_training_checks_all_data_first_or_skips_and_counts(cli, tmp_path):
    train = ["train", saved(tmp_path, CYCLIC), "-o", tmp_path / "model", "--epochs", 1]
    assert cli(*train) == (
        1,
        "",
        f"error: {train[1]}:3: sentence 1: word 1 is on a cycle of heads\n",
    )
    assert "invalid sentences skipped: 1" in cli(*train, "--skip-invalid").err
    assert json.loads(cli("info", tmp_path / "model", "--json").out)["training"]["sentences"] == 9


def test_check_counts_and_lists_every_fault(cli, tmp_path):
    sound = cli("check", SAMPLE_TRAIN)
    assert sound.status == 0
    assert "sentences: 36\n  words: 283\n  non-projective trees: 7" in sound.out
    broken = cli("check", saved(tmp_path, CYCLIC * 2))
    assert (broken.status, broken.err.count("cycle")) == (1, 2)


def test_evaluate_and_info_print_for_people(cli, model_path):
    report = cli("evaluate", SAMPLE_DEV, SAMPLE_DEV, "--breakdown", "--no-punctuation").out
    assert "punctuation left out" in report
    assert "non-projective      3  100.00  100.00" in report
    assert "backend: beam" in cli("info", model_path).out


def test_an_empty_input_gives_an_empty_output(cli, model_path, tmp_path):
    assert cli("parse", model_path, saved(tmp_path, "")) == (0, "", "")


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("parse {model} {folder}/absent", 1, "absent: No such file"),
        ("parse {dev} {dev}", 1, "not a beamparse model"),
        ("parse {model} {copy} -o {copy}", 1, "would overwrite"),
        ("train {copy} -o {copy}", 1, "would overwrite"),
        ("train {dev} -o {folder}/absent/model", 1, "folder does not exist"),
        ("train {empty} -o {folder}/model", 1, "empty: there are no sentences"),
        ("train {dev} -o {folder}/model --set beem=3", 2, "did you mean 'beam'"),
        ("convert {dev} --to conll-u", 2, "did you mean 'conllu'"),
        ("evaluate {dev} {dev} --preset UD", 2, "unknown preset"),
    ],
)
def test_one_message_and_the_right_status(cli, model_path, tmp_path, command, status, message):
    copy, empty = saved(tmp_path, SAMPLE_DEV.read_text()), saved(tmp_path, "", "empty")
    places = {
        "model": model_path,
        "dev": SAMPLE_DEV,
        "folder": tmp_path,
        "copy": copy,
        "empty": empty,
    }
    outcome = cli(*(part.format(**places) for part in command.split()))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert message in outcome.err
    assert copy.read_text() == SAMPLE_DEV.read_text()


def test_bad_usage_exits_with_2(cli):
    assert cli("train", SAMPLE_DEV).status == 2
