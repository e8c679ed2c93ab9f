"""The benchmarks use the package's insides, and must not be left behind when those change."""

import shutil

import pytest

import beamparse
from tests.support import PROJECT, SAMPLE_DEV, SAMPLE_TRAIN, linux_only, run_python, saved

TEXT = PROJECT / "LICENSE"
RUNS = {
    "ablation": ([SAMPLE_TRAIN, SAMPLE_DEV, "--models=2a", "--seeds=1", "--set=epochs=1"], "2a"),
    "against_peers": ([".", "en_x", "--presets=fast", "--rounds=1", "--no-udpipe"], "fast"),
    "first_pass": (["beamparse", "en", TEXT, "1"], "["),
    "from_text": ([SAMPLE_DEV, "beam.model"], "beam.model"),
    "languages": ([".", "scores"], "the mean of 1"),
    "learning": ([".", "clash", "--clash", "en_x-train", "en_x-dev"], "flipped"),
    "ltg_experiments": (["trees.mrg", "trees.mrg"], "mixed, backing off"),
    "memory_bound": (["en", SAMPLE_DEV], "16"),
    "phrases": ([PROJECT / "tests/fixtures/phrases-v3.model", SAMPLE_DEV], "grammar and spans"),
    "plcfrs_experiments": (["trees.mrg", "trees.mrg", "--max-length=8"], "coarse"),
    "rescoring": ([SAMPLE_DEV, "beam.model", "pitag.model", "-k3"], "pitag"),
    "results": ([".", "--page=page.md"], "now has the results"),
    "scaling": (["beam.model", TEXT, "--words=2000"], "times one thread"),
    "server_load": (["beam.model", TEXT, "--words=300", "--seconds=1"], "under way"),
    "speech": ([SAMPLE_DEV, "beam.model"], "beam.model"),
    "streaming": (["--run", "beam.model", SAMPLE_DEV, "--words=400"], "calibration error"),
    "surprisal": (["trees.mrg", ".", "pitag.model"], "pitag.model"),
}
ONE_SUITE = """
def score(surprisal):
    right = float(sum(surprisal(["The", "dog"])) < sum(surprisal(["dog", "The"])))
    return {"mean": right, "circuits": {"garden paths": right}}
"""
PAGE = """On <!-- machine -->another machine<!-- end -->:

```sh
echo not run
```

```sh
ls "$DATA"/score.py | wc -l
```

<!-- measured -->
an old figure
<!-- end -->
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The scripts are copied, so that their cache of models stays out of the checkout."""
    folder, dev = tmp_path_factory.mktemp("benchmarks"), list(beamparse.read(SAMPLE_DEV))
    shutil.copytree(
        PROJECT / "benchmarks", folder / "benchmarks", ignore=shutil.ignore_patterns("cache")
    )
    (folder / "models").symlink_to(PROJECT / "models")
    (folder / "languages").mkdir()
    for name in "en_x-train", "en_x-dev", "languages/en_ewt-dev":
        beamparse.write(dev, folder / f"{name}.conllu.gz")
    beamparse.train(dev * 6, folder / "beam.model", epochs=1, dev=dev)
    beamparse.train(SAMPLE_TRAIN, folder / "pitag.model", backend="pitag")
    (folder / "page.md").write_text(PAGE)
    (folder / "score.py").write_text(ONE_SUITE)
    return folder


def test_every_script_is_run():
    scripts = (PROJECT / "benchmarks").glob("*.py")
    assert {it.stem for it in scripts if "__main__" in it.read_text()} == RUNS.keys()


@linux_only
@pytest.mark.parametrize("script", RUNS)
def test_a_benchmark_runs_to_its_last_row(cli, folder, script):
    cli("convert", SAMPLE_TRAIN, "--resolve-crossing", "-o", folder / "trees.mrg")
    (arguments, last_row), path = RUNS[script], folder / "benchmarks" / f"{script}.py"
    printed = run_python(path, *arguments, text=True, cwd=folder).stdout
    assert last_row in printed.strip().splitlines()[-1]


@linux_only
def test_the_results_page_gets_what_its_commands_print(folder, tmp_path):
    page = saved(tmp_path, PAGE)
    run_python(PROJECT / "benchmarks" / "results.py", folder, "--page", page)
    first, rest = page.read_text().split("\n", 1)
    assert f"beamparse {beamparse.__version__}" in first
    assert rest == PAGE.split("\n", 1)[1].replace("an old figure", "\n1\n")
