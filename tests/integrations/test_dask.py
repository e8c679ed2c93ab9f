"""A real scheduler and real worker processes, on loopback."""

import logging
import os
import pickle
import signal
import socket
import subprocess
import sys

import pytest

import beamparse
from beamparse.integrations.dask import shards
from beamparse.integrations.dask.shards import worker_function
from tests.support import COMMAND, SAMPLE_DEV, SAMPLE_TRAIN, saved

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def cluster():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as running,
        Client(running, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "WORDS_PER_SHARD", 1)
    return saved(tmp_path, SAMPLE_DEV.read_text() * 70)


def assert_nothing_is_left(cluster):
    def tasks(dask_scheduler):
        return len(dask_scheduler.tasks)

    assert any(cluster.run_on_scheduler(tasks) == 0 for _ in range(2000))


def test_a_killed_worker_changes_nothing(cli, cluster, model_path, corpus, tmp_path, monkeypatch):
    victims, put = list(cluster.run(os.getpid).values())[:1], shards.ShardFolder.put

    def put_and_kill(*arguments):
        put(*arguments)
        while victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(shards.ShardFolder, "put", put_and_kill)
    command = "parse", model_path, corpus, SAMPLE_TRAIN, "--beam", 24
    remote = "--scheduler", cluster.scheduler.address, "-o", tmp_path / "output"
    assert cli(*command, *remote, "--scores", tmp_path / "remote").status == 0
    assert not victims
    assert (tmp_path / "output").read_text() == cli(*command, "--scores", tmp_path / "own").out
    assert (tmp_path / "remote").read_text() == (tmp_path / "own").read_text()
    assert not (tmp_path / "output.shards").exists()
    assert_nothing_is_left(cluster)


def test_a_rerun_skips_the_finished_shards(cli, cluster, model_path, corpus, tmp_path):
    whole, output = corpus.read_text(), tmp_path / "output.export"
    command = "parse", model_path, corpus, "--beam", 2, "--nbest", 2, "--to", "export"
    remote = "--scheduler", cluster.scheduler.address, "-o", output
    saved(tmp_path, whole + "1\tbroken\n")
    assert "expected 10" in cli(*command, *remote).err
    assert not output.exists()
    finished = sorted((tmp_path / "output.export.shards").iterdir())
    finished[0].write_text("damaged")
    saved(tmp_path, whole)
    assert f"had finished: {len(finished) - 1}\n" in cli(*command, *remote).err
    assert len(finished) > 2
    assert output.read_text() == cli(*command).out


def test_other_settings_do_not_use_old_shards(
    cli, cluster, model_path, corpus, tmp_path, monkeypatch
):
    monkeypatch.setattr(shards.ShardFolder, "clear", lambda _: None)
    command = "parse", model_path, corpus, "--scheduler", cluster.scheduler.address
    errors = [cli(*command, "-o", tmp_path / "out", "--beam", k).err for k in (2, 3, 2)]
    assert ["finished" in each for each in errors] == [False, False, True]


def test_text_and_rescoring_on_a_local_cluster(cli, tmp_path):
    beamparse.train(SAMPLE_DEV, tmp_path / "model", epochs=2)
    text = saved(tmp_path, cli("convert", SAMPLE_DEV, "--to", "text").out)
    command = "parse", tmp_path / "model", text, "--rescore", tmp_path / "model"
    assert cli(*command, "--scheduler", "local", "--threads", 2) == cli(*command)


def test_a_worker_of_another_version_is_refused(cli, cluster, model_path, monkeypatch):
    monkeypatch.setattr("beamparse.__version__", "0.0.1")
    outcome = cli("parse", model_path, SAMPLE_DEV, "--scheduler", cluster.scheduler.address)
    assert (outcome.status, outcome.out) == (1, "")
    assert "and this command 0.0.1" in outcome.err
    assert_nothing_is_left(cluster)


def test_an_address_where_nothing_answers(cli, model_path, monkeypatch):
    monkeypatch.setattr("beamparse.integrations.dask.connection._CONNECTION_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = cli("parse", model_path, SAMPLE_DEV, "--scheduler", address)
    assert (outcome.status, outcome.out) == (1, "")
    assert "no Dask scheduler answers" in outcome.err


def test_a_worker_without_beamparse_says_so(monkeypatch):
    import cloudpickle

    travelled = pickle.loads(cloudpickle.dumps(worker_function()))
    assert "beamparse" not in travelled.__globals__
    monkeypatch.setitem(sys.modules, "beamparse", None)
    assert "does not have beamparse" in travelled("1", b"", b"")


def test_the_dashboards_port_is_named_for_what_it_is(cli, cluster, model_path):
    address = f"127.0.0.1:{cluster.scheduler_info()['services']['dashboard']}"
    assert "dashboard" in cli("parse", model_path, SAMPLE_DEV, "--scheduler", address).err


def test_another_dask_on_the_cluster(cli, cluster, model_path, monkeypatch):
    found = cluster.get_versions()
    found["scheduler"]["packages"]["distributed"] = "2021.1.0"
    monkeypatch.setattr(type(cluster), "get_versions", lambda _: found)
    said = cli("parse", model_path, SAMPLE_DEV, "--scheduler", cluster.scheduler.address).err
    assert "the scheduler has distributed 2021.1.0" in said
    assert "again" not in said


def test_a_killed_client_leaves_nothing_on_the_cluster(cluster, model_path):
    command = [*COMMAND, "parse", model_path, "--scheduler"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([*command, cluster.scheduler.address], **pipes) as client:
        client.stdin.write(SAMPLE_DEV.read_text() * 20)
        client.stdin.flush()
        assert any(cluster.who_has() for _ in range(50_000))
        client.kill()
    assert_nothing_is_left(cluster)


def test_a_scheduler_that_goes_away(cli, model_path, corpus, monkeypatch):
    script = (
        "import distributed, sys\n"
        "own = {'dashboard_address': '127.0.0.1:0'}\n"
        "cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol='tcp',"
        " host='127.0.0.1', dashboard_address=None, scheduler_kwargs=own)\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as scheduler:
        monkeypatch.setattr(shards.ShardFolder, "put", lambda *_: scheduler.kill())
        monkeypatch.setattr("beamparse.integrations.dask.connection._CONNECTION_SECONDS", 2)
        outcome = cli(
            "parse", model_path, corpus, "--scheduler", scheduler.stdout.readline().strip()
        )
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "the scheduler has gone away" in outcome.err


def test_documents_resume_and_give_the_table_of_one_process(cli, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "WORDS_PER_SHARD", 1)
    rows = "".join(f"r{it},The dog saw {it} cats. It left.,{it % 5}\n" for it in range(1500))
    whole, output = f"key,review,stars\n{rows}", tmp_path / "words.csv"
    path = saved(tmp_path, whole + "one,cell,too,many\n", "reviews.csv")
    command = "parse", "en", path, "--text-field", "review", "--id-field", "key", "--to", "csv"
    remote = "--scheduler", cluster.scheduler.address, "-o", output
    assert "4 cells" in cli(*command, *remote).err
    saved(tmp_path, whole, "reviews.csv")
    assert "had finished" in cli(*command, *remote).err
    assert output.read_text() == cli(*command).out
