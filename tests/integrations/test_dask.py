"""A real scheduler and real worker processes, on loopback."""

import logging
import os
import signal
import socket

import pytest

import beamparse
from beamparse.integrations.dask import shards
from tests.support import SAMPLE_DEV, SAMPLE_TRAIN, saved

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
    monkeypatch.setattr(shards, "BATCHES_PER_SHARD", 1)
    return saved(tmp_path, SAMPLE_DEV.read_text() * 70)


def test_a_killed_worker_changes_nothing(cli, cluster, model_path, corpus, tmp_path, monkeypatch):
    victims, put = list(cluster.run(os.getpid).values())[:1], shards.ShardFolder.put

    def put_and_kill(*arguments):
        put(*arguments)
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(shards.ShardFolder, "put", put_and_kill)
    command = "parse", model_path, corpus, SAMPLE_TRAIN, "--beam", 24
    remote = "--scheduler", cluster.scheduler.address, "-o", tmp_path / "output"
    assert cli(*command, *remote, "--scores", tmp_path / "remote").status == 0
    assert not victims
    assert (tmp_path / "output").read_text() == cli(*command, "--scores", tmp_path / "own").out
    assert (tmp_path / "remote").read_text() == (tmp_path / "own").read_text()
    assert not (tmp_path / "output.shards").exists()
    plugins = cluster.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any("beamparse" in name for names in plugins.values() for name in names)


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
    monkeypatch.setattr("beamparse.integrations.dask.client.version", lambda _: "0.0.1")
    outcome = cli("parse", model_path, SAMPLE_DEV, "--scheduler", cluster.scheduler.address)
    assert (outcome.status, outcome.out) == (1, "")
    assert "and this command 0.0.1" in outcome.err
    plugins = cluster.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any("beamparse" in name for names in plugins.values() for name in names)


def test_an_address_where_nothing_answers(cli, model_path, monkeypatch):
    monkeypatch.setattr("beamparse.integrations.dask.client._CONNECTION_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = cli("parse", model_path, SAMPLE_DEV, "--scheduler", address)
    assert (outcome.status, outcome.out) == (1, "")
    assert "no Dask scheduler answers" in outcome.err
