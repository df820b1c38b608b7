"""The time of day jumps, within a run and between two."""

import asyncio
import shutil
import time
from types import SimpleNamespace

import pytest

import netcensus
from netcensus.crawler.daemon import job_runner
from netcensus.crawler.daemon.attempt import Surroundings
from netcensus.crawler.engine import clock, repeats
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.job.model import Job
from support.crawls import findings
from support.daemons import eventually
from support.faults import EDGES, job_for, saved
from support.graphs import write_edges
from support.server import Limit, service
from support.virtual_time import EPOCH, run_virtually, virtual_now

DAY, YEAR = 86_400, 365 * 86_400
RATE = {"requests": 10, "per": 900}
FIXED = {"name": "saddles", "vertex_samples": 40, "edge_samples": 40}


@pytest.fixture
def wall(monkeypatch):
    """The crawl's time of day, which is off by `wall.error`. The server's stays right."""
    wall = SimpleNamespace(error=0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: virtual_now() + wall.error))
    return wall


def limited():
    return service(EDGES, batch_size=5, limit=Limit(10, 900, headers=None), now=virtual_now)


@pytest.mark.parametrize("jump", [-YEAR, YEAR])
def test_a_jump_within_a_run_moves_neither_the_pace_nor_the_hours(wall, jump):
    def run(jump):
        wall.error = 0
        with limited().mocked() as server:
            server.intercept = lambda _: setattr(wall, "error", jump * (server.count() > 5))
            job = job_for(server, "two-stage", rate=RATE, concurrency=1) | {
                "budget": {"hours": 0.6}
            }
            result = run_virtually(Crawl(Job.load(job), None).run())
        assert (result.stopped_by, server.count(status=429)) == ("hours", 0)
        assert server.log[-1].time - EPOCH <= 0.6 * 3600
        return [(request.target, round(request.time / 60)) for request in server.log]

    assert run(jump) == run(0)


@pytest.mark.parametrize("jump", [-YEAR, -600, 600, YEAR])
def test_a_jump_between_runs_costs_at_most_one_window(wall, tmp_path, jump):
    async def run(db, stop_at=None):
        job = job_for(server, FIXED, rate=RATE, concurrency=1) | {"budget": {"hours": 24}}
        crawl = Crawl(Job.load(job), db)
        server.intercept = lambda _: crawl.stop() if server.count() == stop_at else None
        return await crawl.run()

    async def in_two_runs():
        assert (await run(tmp_path / "crawl.db", stop_at=25)).status == "paused"
        wall.error = jump
        return await run(tmp_path / "crawl.db"), asyncio.get_running_loop().time()

    with limited().mocked() as server:
        unbroken = run_virtually(run(None))
    with limited().mocked() as server:
        result, seconds = run_virtually(in_two_runs())
    assert findings(result) == findings(unbroken)
    assert result.progress.seconds == pytest.approx(seconds, abs=5)
    assert seconds <= unbroken.progress.seconds + 2 * 900
    assert result.spent.requests == server.count()
    # A jump ahead looks like time that has passed, so the service has to say otherwise.
    assert server.count(status=429) <= (0 if jump < 0 else 24)


@pytest.fixture
def daily(tmp_path):
    graph = write_edges(tmp_path / "follows.txt", EDGES)
    source = {"adapter": "mock", "graph": graph, "kind": "directed"}
    job = {"source": source, "method": "two-stage", "budget": {"requests": 20}, "every": "1d"}
    return saved(job, tmp_path)


def test_a_repeat_dated_far_ahead_is_finished_and_then_holds_nothing_up(daily):
    now = int(time.time()) - 10
    ahead = repeats.repeat_to_run(daily, DAY, now + YEAR)
    ahead.db.touch()
    assert repeats.repeat_to_run(daily, DAY, now) == (ahead.db, now)
    netcensus.run(daily, db=ahead.db)
    assert repeats.current_database(daily) == ahead.db
    today = repeats.repeat_to_run(daily, DAY, now)
    assert today.started == now and today.db != ahead.db
    shutil.copy(ahead.db, today.db)
    assert repeats.repeat_to_run(daily, DAY, now + DAY - 1) == today
    assert repeats.current_database(daily) == today.db


@pytest.mark.parametrize("jump", [-YEAR, YEAR])
def test_a_running_daemon_repeats_once_after_a_jump(daily, monkeypatch, jump):
    error = 0
    wrong = SimpleNamespace(time=lambda: time.time() + error, sleep=time.sleep)
    monkeypatch.setattr(job_runner, "time", wrong)
    monkeypatch.setattr("netcensus.crawler.daemon.attempt.time", wrong)
    kept = job_runner.JobRunner(
        daily, Surroundings(clock.LoopClock(), {}, lambda _: None, lambda: None)
    )

    def rests_after(crawls):
        kept.tend()
        return kept.view().state == "done" and len(list(daily.parent.glob("*.db"))) == crawls

    eventually(lambda: rests_after(1))
    error = jump
    eventually(lambda: rests_after(2))
    assert kept.view().next_start - wrong.time() == pytest.approx(DAY, abs=60)
