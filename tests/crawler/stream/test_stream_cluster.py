"""A real scheduler and two worker processes, on loopback."""

import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from netcensus.adapters.contract import Direction, InputError, Kind
from netcensus.crawler.stream.run import stream
from netcensus.crawler.stream.shards import plan_shards
from netcensus.crawler.stream.sketch import Reading
from netcensus.estimators.stats.measures import mean_error
from support.graphs import heavy_tailed_edges, true_degrees, write_edges

distributed = pytest.importorskip("distributed")

EDGES = heavy_tailed_edges(10_000, 40_000, "undirected")
TRUTH = true_degrees(EDGES, "undirected")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the workers' processes by name."""
    folder = tmp_path_factory.mktemp("dask")
    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [
            *(sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address),
            *("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *("--no-nanny", "--nthreads", "1", "--local-directory", folder),
        ]
        workers = {name: subprocess.Popen([*command, "--name", name]) for name in ("one", "two")}
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    monkeypatch.setattr("netcensus.crawler.stream.dask_client._CONNECT_SECONDS", 60)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("edges") / "edges.txt", EDGES)


def sharded(client, path, shards, method="headtail", seed=0):
    size = -(-path.stat().st_size // shards)
    assert (
        len(
            plan_shards(client, [path], Reading("headtail", Kind.UNDIRECTED, Direction.IN, 1), size)
        )
        == shards
    )
    options = {"scheduler": client.scheduler.address, "shard_bytes": size}
    return stream([path], Kind.UNDIRECTED, method, space=1500, seed=seed, **options)


@pytest.mark.thorough
def test_sixteen_shards_are_as_accurate_as_one(cluster, path):
    client, _ = cluster
    many = [sharded(client, path, 16, seed=seed) for seed in range(4)]
    alone = [stream([path], Kind.UNDIRECTED, space=1500, seed=seed) for seed in range(4)]
    errors = [[mean_error(r.ccdh, list(TRUTH.values())) for r in runs] for runs in (many, alone)]
    assert np.mean(errors[0]) <= min(np.mean(errors[1]), 0.04)
    assert all(hub.exact and hub.degree == TRUTH[hub.id] for r in many for hub in r.top)
    assert many[0] == sharded(client, path, 1)


@pytest.mark.parametrize("method", ["bma", "bma-two-pass"])
def test_shards_of_a_log_of_names_merge_into_the_unsharded_answer(cluster, tmp_path, method):
    lines = [f"+ a{u} a{v}\n" for u, v in EDGES[:6000]]
    path = tmp_path / "log.txt"
    path.write_text("".join([*lines, *lines[:500], "+ a1 a1\n"]))
    result = sharded(cluster[0], path, 4, method)
    assert result == stream([path], Kind.UNDIRECTED, method, space=1500, seed=0)
    assert "Dropped 1 self-loop." in result.warnings


def test_a_workers_refusal_names_the_line(cluster, tmp_path):
    path = write_edges(tmp_path / "edges.txt", [*EDGES[:999], (5, "")])
    with pytest.raises(InputError, match="line 1000: an ID is missing"):
        sharded(cluster[0], path, 4)


def test_a_worker_killed_midway_changes_nothing(cluster, path, tmp_path):
    client, workers = cluster
    unbroken, victim = sharded(client, path, 16), tmp_path / "victim"

    class Dies(distributed.WorkerPlugin):
        """The first worker to begin a third shard: either one may get nearly all of them."""

        begun = 0

        def setup(self, worker):
            self.worker = worker.name

        def transition(self, key, start, finish, **_):
            self.begun += finish == "executing" and key.startswith("read_shard")
            if self.begun == 3:
                with suppress(FileExistsError):
                    victim.symlink_to(self.worker)
                    signal.raise_signal(signal.SIGKILL)

    client.register_plugin(Dies())
    assert sharded(client, path, 16) == unbroken
    assert workers[victim.readlink().name].wait(60) == -signal.SIGKILL
