import os
import signal
import sqlite3
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from netcensus.crawler.daemon import watch
from netcensus.crawler.daemon.attempt import Surroundings
from netcensus.crawler.daemon.job_runner import JobRunner
from netcensus.crawler.engine.clock import LoopClock
from netcensus.crawler.engine.status import read_status
from netcensus.state import lock
from support.commands import run_command
from support.crawls import crawl, findings
from support.daemons import daemon, eventually, write_job
from support.faults import answering_only
from support.graphs import heavy_tailed_edges, write_edges
from support.server import Limit, serve

EDGES = heavy_tailed_edges(400, 2400)
MOCK = {"adapter": "mock", "graph": "follows.txt", "kind": "directed"}
FIXED = {"name": "two-stage", "lists": 50, "lookups": 20}
TOKEN = "a-secret-token"


@pytest.fixture
def folder(tmp_path):
    write_edges(tmp_path / "follows.txt", EDGES)
    (tmp_path / "shared.token").write_text(TOKEN)
    return tmp_path


def mock_job(folder, name, requests=60, **keys):
    job = {"source": MOCK, "method": "two-stage", "budget": {"requests": requests}}
    write_job(folder, name, **job | keys)


def with_token(server, folder, **keys):
    return server.source(credentials=[{"file": str(folder / "shared.token")}], **keys)


@pytest.mark.thorough
def test_three_jobs_and_a_broken_one_outlast_two_kills(folder):
    # With no headers, only the databases can tell a new daemon how full the window is.
    limit, rate = Limit(30, 3, headers=None), {"requests": 30, "per": 3}
    options = {"tokens": {TOKEN}, "limit": limit, "batch_size": 1, "latency": 0.005}
    with serve(EDGES, **options) as first, serve(EDGES, paging="offset", **options) as second:
        fixed = {"method": FIXED, "budget": {"requests": 200}}
        jobs = {
            "a": {"source": with_token(first, folder, rate=rate), "seed": 1, **fixed},
            "b": {"source": with_token(first, folder, rate=rate), "seed": 2, **fixed},
            "c": {"source": with_token(second, folder, rate=rate), "budget": {"requests": 90}},
        }
        jobs["a"]["source"]["headers"] = {"X-Job": "a"}
        for name, job in jobs.items():
            write_job(folder, name, **job)
        (folder / "broken.yaml").write_text("source: {adapter: [")
        for sent in (28, 55):
            with answering_only(first, 65), daemon(folder) as running:  # too few for one job
                eventually(lambda sent=sent: first.count() >= sent)
                eventually(lambda: any("x-job" in each.headers for each in list(first.log)))
                assert running.end(signal.SIGKILL) == -signal.SIGKILL
            assert read_status(folder / "a.db").status == "paused"
        with daemon(folder) as running:
            for name in jobs:
                running.told(name, "done")
            assert "not valid YAML" in running.told("broken", "broken")["message"]
            assert running.end(signal.SIGTERM) == 143
        results = {name: read_status(folder / f"{name}.db") for name in jobs}

        assert first.count(status=429) == second.count(status=429) == 0
        assert first.count() <= results["a"].spent.requests + results["b"].spent.requests
        assert second.count() <= results["c"].spent.requests
        for name, result in results.items():
            assert result.status == "done"
            assert result.spent.requests <= jobs[name]["budget"]["requests"]
        first.limit = None
        for name in "ab":
            alone = crawl(jobs[name] | {"source": with_token(first, folder)})
            assert results[name].top
            assert findings(results[name]) == findings(alone)


def test_a_job_starts_only_once_its_file_is_whole(folder, monkeypatch):
    clock = SimpleNamespace(seconds=0, time=lambda: 0, monotonic=lambda: clock.seconds)
    monkeypatch.setattr(watch, "time", clock)

    def state_a_moment_later():
        clock.seconds += 0.5
        runner.tend()
        return runner.view().state

    # Its first part is a valid job, which would spend far more.
    with (path := folder / "job.yaml").open("w", buffering=1) as file:
        file.write(f"source: {MOCK}\nmethod: two-stage\nbudget:\n  records: 5000\n")
        runner = JobRunner(path, Surroundings(LoopClock(), {}, lambda _: None, lambda: None))
        for _ in range(8):
            assert (state_a_moment_later(), runner.is_busy) == ("starting", False)
            file.write("# still writing\n")
        file.write("  requests: 60\nseed: 1\n")
    eventually(lambda: state_a_moment_later() == "done")
    assert 0 < runner.view().result.spent.requests <= 60


def test_jobs_are_added_changed_and_removed(folder):
    db = folder / "job.db"
    with daemon(folder) as running:
        running.told(None, "started")
        assert "another daemon" in run_command("daemon", folder, status=2).stderr
        mock_job(folder, "job", seed=1)
        assert running.told("job", "done")["requests"] <= 60

        mock_job(folder, "job", 150, seed=1)
        assert 60 < running.told("job", "done", 2)["requests"] <= 150

        before = db.read_bytes()
        mock_job(folder, "job", 150, seed=2)
        broken = running.told("job", "broken")
        assert "seed was 1 and is now 2" in broken["message"]
        assert broken["next_start"] is None
        assert db.read_bytes() == before

        db.rename(folder / "old.db")
        running.told("job", "done", 3)
        (folder / "job.yaml").unlink()
        running.told("job", "removed")
        assert running.end(signal.SIGINT) == 130
    assert read_status(db).seed == 2


def test_a_rotated_token_unblocks_one_job_and_reaches_a_running_one(folder):
    with serve(EDGES, tokens={"another-secret"}) as strict, serve(EDGES, batch_size=1) as lax:
        write_job(folder, "refused", source=with_token(strict, folder), budget={"requests": 20})
        slow = with_token(lax, folder, rate={"requests": 5, "per": 1})
        write_job(folder, "slow", source=slow, budget={"requests": 1000})
        with daemon(folder) as running:
            blocked = running.told("refused", "blocked")
            assert "bad token [token]" in blocked["message"]
            assert blocked["next_start"]
            eventually(lambda: lax.count(token=TOKEN))
            (folder / "shared.token").write_text("another-secret\n")
            running.told("refused", "done")
            eventually(lambda: lax.count(token="another-secret"))
            assert strict.count(status=401) == 1
            assert len(running.events("slow", "running")) == 1

            (folder / "slow.yaml").unlink()
            running.told("slow", "removed")
            assert read_status(folder / "slow.db").status == "paused"
            assert "secret" not in running.log.read_text()


PLUG_IN = """
from netcensus.adapters.mock import MockAdapter

class Faulty(MockAdapter):
    async def open(self, context):
        raise KeyError("sec" + "ret")
"""


def test_troubled_jobs_disturb_no_other(folder, monkeypatch):
    (folder / "faulty.py").write_text(PLUG_IN)
    (about := folder / "faulty-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[netcensus.adapters]\nfaulty = faulty:Faulty\n")
    monkeypatch.syspath_prepend(folder)
    mock_job(folder, "crashes", source=MOCK | {"adapter": "faulty"})
    os.mkfifo(folder / "never.txt")
    mock_job(folder, "loads", source=MOCK | {"graph": "never.txt"})
    for name in ("locked", "held", "good", "alias"):
        mock_job(folder, name)
    (folder / "alias.db").symlink_to("good.db")
    (folder / "folder.yaml").mkdir()
    held = lock.acquire(folder / "held.db")
    other = sqlite3.connect(folder / "locked.db")
    other.execute("BEGIN EXCLUSIVE")
    with closing(other), daemon(folder) as running:
        running.told("good", "done")
        assert "also the database of the job good" in running.told("alias", "broken")["message"]
        running.told("folder", "broken")
        crashed = running.told("crashes", "broken")
        assert "unexpected KeyError" in crashed["message"]
        assert crashed["next_start"]
        assert "another crawl" in running.told("held", "blocked")["message"]
        assert not running.events("locked", "done")
        (folder / "loads.yaml").unlink()
        running.told("loads", "removed")
        held.release()
        other.rollback()
        running.told("held", "done")
        running.told("locked", "done")
        assert running.end(signal.SIGTERM) == 143
        assert "secret" not in running.log.read_text()


def test_a_signal_lets_requests_land_while_another_job_computes(folder):
    arrived, answer = threading.Event(), threading.Event()

    def hold_the_fifth(request):
        if len(server.log) == 5:
            arrived.set()
            answer.wait(60)

    with serve(EDGES, batch_size=1, intercept=hold_the_fifth) as server:
        mock_job(folder, "busy", 10**9, source=MOCK | {"hide_degrees": True}, method="saddles")
        write_job(folder, "job", source=server.source(timeout=600), budget={"requests": 500})
        with daemon(folder) as running:
            running.told("busy", "running")
            assert arrived.wait(60)
            running.process.terminate()
            running.told("busy", "paused")
            assert running.process.is_alive()
            answer.set()
            running.process.join(60)
            assert running.process.exitcode == 143
    result = read_status(folder / "job.db")
    assert (result.status, result.stopped_by) == ("paused", "signal")
    with closing(sqlite3.connect(folder / "job.db")) as db:
        assert db.execute("SELECT outcome FROM requests").fetchall() == [("ok",)] * server.count()


def test_repeats_go_to_new_files_with_seeds_of_their_own(folder):
    mock_job(folder, "job", every="1s")
    with daemon(folder) as running:
        running.told("job", "done", 2)
        running.end(signal.SIGTERM)
    first, second = map(read_status, sorted(folder.glob("job.*Z.db"))[:2])
    assert first.status == second.status == "done"
    assert first.seed != second.seed
    assert first.spent.requests + second.spent.requests > 60


def test_a_plain_log_holds_no_escape_codes(folder):
    (folder / "\x1b[31mred\nline.yaml").write_text("")
    with daemon(folder, "plain") as running:
        eventually(lambda: "Broken" in running.log.read_text())
    assert "error   \\x1b[31mred\\nline: Broken" in running.log.read_text()
    assert "\x1b" not in running.log.read_text()


def test_bad_arguments_are_refused(folder):
    assert "no folder" in run_command("daemon", folder / "follows.txt", status=2).stderr
    assert "--port" in run_command("daemon", folder, "--token-file", "x", status=2).stderr
