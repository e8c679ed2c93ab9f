"""The benchmarks use the package's insides, and must not be left behind when those change."""

import pytest

from tests.support import PROJECT, SAMPLE_DEV, SAMPLE_TRAIN, run_python


@pytest.mark.parametrize(
    ("script", "arguments", "last_row"),
    [
        (
            "ablation",
            [SAMPLE_TRAIN, SAMPLE_DEV, "--models=2a", "--seeds=1", "--set=epochs=1"],
            "2a",
        ),
        ("first_pass", ["beamparse", "en", PROJECT / "LICENSE", "1"], "["),
        ("ltg_experiments", ["trees.mrg", "trees.mrg"], "mixed, backing off"),
        ("memory_bound", ["en", SAMPLE_DEV], "16"),
        ("phrases", [PROJECT / "tests/fixtures/phrases-v3.model", SAMPLE_DEV], "grammar and spans"),
        ("plcfrs_experiments", ["trees.mrg", "trees.mrg", "--max-length=8"], "coarse"),
    ],
)
def test_a_benchmark_runs_to_its_last_row(cli, tmp_path, script, arguments, last_row):
    cli("convert", SAMPLE_TRAIN, "--resolve-crossing", "-o", tmp_path / "trees.mrg")
    path = PROJECT / "benchmarks" / f"{script}.py"
    printed = run_python(path, *arguments, text=True, cwd=tmp_path).stdout
    assert printed.splitlines()[-1].removeprefix("| ").startswith(last_row)
