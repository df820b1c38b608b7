"""Whole crawls that meet what weeks of running bring, in virtual time."""

import asyncio
import random
import shutil

import pytest

from netcensus.crawler.engine.clock import LoopClock
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.job.model import Job
from support.crawls import findings
from support.graphs import heavy_tailed_edges
from support.server import Limit, Response, service
from support.server_clients import STAR, ask, look_ups
from support.virtual_time import EPOCH, run_virtually, virtual_now

EDGES = heavy_tailed_edges(2000, 9000)
HOUR, WEEK = 3600, 7 * 24 * 3600
SMALL = {"name": "saddles", "vertex_samples": 100, "edge_samples": 100}


def crawl_of(server, method, db=None, budget=None, **keys):
    job = {"source": server.source(**keys), "method": method, "budget": budget, "seed": 1}
    return Crawl(Job.load(job), db, clock=LoopClock(EPOCH))


def mocked(edges=EDGES, **options):
    return service(edges, now=virtual_now, **options).mocked()


@pytest.mark.thorough
def test_a_week_with_restarts_draws_no_429_and_uses_the_quota(tmp_path, monkeypatch):
    monkeypatch.setattr("netcensus.crawler.engine.crawl._HEARTBEAT", 600.0)
    chance, edges = random.Random(0), heavy_tailed_edges(10_000, 30_000)

    async def week(server):
        db = tmp_path / "0" / "crawl.db"
        db.parent.mkdir()
        for restart, moment in enumerate([*sorted(chance.sample(range(WEEK), 9)), WEEK], 1):
            rate = {"requests": 5, "per": 900}
            crawl = crawl_of(server, "two-stage", db, {"requests": 10**6}, rate=rate)
            running = asyncio.create_task(crawl.run())
            await asyncio.sleep(EPOCH + moment - virtual_now())
            if restart % 2:  # a crash: the next run gets the files as they are at this moment
                db = shutil.copytree(db.parent, tmp_path / str(restart)) / db.name
            crawl.stop()
            assert (await running).status == "paused"
            await asyncio.sleep(chance.uniform(1, 300))

    with mocked(edges, limit=Limit(5, 900), latency=1.5) as server:
        run_virtually(week(server))
    assert server.count(status=429) == 0
    assert server.count(endpoint="neighbors") >= 0.97 * 5 * WEEK / 900


def test_a_crawl_that_has_run_for_hours_outlasts_an_outage_cheaply():
    def outage(request):
        return Response(503, {}) if 5 * HOUR < request.time - EPOCH < 8 * HOUR else None

    with mocked(intercept=outage) as server:
        crawl = crawl_of(server, SMALL, rate={"requests": 2, "per": 900})
        result = run_virtually(crawl.run())
    with mocked() as calm:
        assert findings(result) == findings(run_virtually(crawl_of(calm, SMALL).run()))
    assert 0 < server.count(status=503) < 30


@pytest.mark.parametrize("concurrency", [1, 8])
def test_a_list_that_always_fails_is_a_reported_missing_value(concurrency):
    def broken(request):
        lists = [seen for seen in server.log if seen.endpoint == "neighbors"]
        return Response(500, {}) if len(lists) > 20 and request.path == lists[20].path else None

    with mocked(intercept=broken) as server:
        result = run_virtually(crawl_of(server, SMALL, concurrency=concurrency).run())
    assert result.status == "done"
    assert any("kept failing on 1 lists" in warning for warning in result.warnings)
    assert server.count(status=500) <= 20
    assert result.spent.requests == server.count()


def test_a_profile_that_sinks_its_batch_is_found_by_halving():
    """Field failure 15."""

    def broken(request):
        return Response(500, {}) if "5" in request.query["ids"].split(",") else None

    async def question(network):
        await network.degrees(["0"], "out")
        return await network.degrees(list("12345678"), "out")

    with mocked(STAR, intercept=broken) as server:
        accounts = ask(server.source(), question)
    assert [account.out_degree for account in accounts] == [0, 0, 0, 0, None, 0, 0, 0]


def test_an_outage_turns_no_list_into_a_missing_value(tmp_path):
    db = tmp_path / "crawl.db"
    with mocked() as server:
        unbroken = run_virtually(crawl_of(server, SMALL).run())
        server.log.clear()
        server.intercept = lambda request: Response(503, {}) if server.count() > 40 else None
        for _ in range(3):
            assert (
                run_virtually(crawl_of(server, SMALL, db, concurrency=1).run()).status == "blocked"
            )
        server.intercept = None
        resumed = run_virtually(crawl_of(server, SMALL, db).run())
    assert (findings(resumed), resumed.warnings) == (findings(unbroken), unbroken.warnings)


def test_a_wait_can_be_given_a_maximum():
    """Field failure 25."""
    with mocked(limit=Limit(15, 900)) as server:
        result = run_virtually(crawl_of(server, SMALL, max_wait=60).run())
    assert result.status == "blocked"
    assert "source.max_wait" in result.message
    assert server.log[-1].time - EPOCH < 60


def test_many_more_requests_than_connections_all_land():
    """Field failure 32."""
    with mocked(STAR, latency=20) as server:
        assert len(ask(server.source(concurrency=2), lambda network: look_ups(network, 200))) == 200
    assert server.count() == 200
