"""Crawls that share windows as the daemon's do, in virtual time."""

import asyncio
from collections import Counter

import pytest

from netcensus.adapters.contract import Direction
from netcensus.crawler.daemon.records import FolderRecords
from netcensus.crawler.engine.clock import LoopClock
from support.crawls import open_network
from support.graphs import heavy_tailed_edges
from support.server import Limit, service
from support.virtual_time import EPOCH, run_virtually, virtual_now

EDGES = heavy_tailed_edges(400, 2400)
RATE = {"requests": 20, "per": 900}


def mocked(limit, **options):
    return service(EDGES, limit=limit, now=virtual_now, batch_size=1, **options).mocked()


async def look_up(server, name, count, shared, db=None, **keys):
    source = server.source(headers={"X-Job": name}, **keys)
    async with open_network(source, db=db, clock=LoopClock(EPOCH), shared=shared) as network:
        await network.degrees([str(number) for number in range(count)], Direction.IN)


def together(server, *jobs):
    async def all_of_them():
        shared = {}
        await asyncio.gather(*(look_up(server, *job[:2], shared, **job[2]) for job in jobs))

    run_virtually(all_of_them())


def in_window(server, number, per=900):
    """Requests by job, in a burst that follows so many waits."""
    start = EPOCH + number * per
    return Counter(r.headers["x-job"] for r in server.log if start <= r.time < start + per)


@pytest.mark.parametrize(("headers", "keys"), [(None, {"rate": RATE}), ("delay", {})])
def test_a_job_with_more_in_flight_gets_no_more_of_the_window(headers, keys):
    with mocked(Limit(20, 900, headers, sliding=headers is None), latency=0.5) as server:
        together(
            server,
            ("wide", 45, keys | {"concurrency": 8}),
            ("narrow", 35, keys | {"concurrency": 1}),
        )
    assert server.count(status=429) == 0
    for number in (1, 2):
        shares = in_window(server, number)
        assert shares.total() == 20
        assert abs(shares["wide"] - shares["narrow"]) <= 2
    assert server.log[-1].time < EPOCH + 4 * 900  # the last window went whole to whoever was left


def test_jobs_take_turns_at_a_window_with_one_place():
    keys = {"rate": {"requests": 1, "per": 60}}
    with mocked(Limit(1, 60, None)) as server:
        together(server, *((name, 4, keys) for name in "abc"))
    order = [request.headers["x-job"] for request in server.log]
    assert sorted(order[:3]) == ["a", "b", "c"]
    assert order == order[:3] * 4


def test_the_strictest_rate_binds_all_jobs():
    with mocked(Limit(20, 900, None)) as server:
        looser = {"rate": {"requests": 50, "per": 900}}
        together(server, ("strict", 40, {"rate": RATE}), ("loose", 15, looser))
    assert server.count() == 55
    assert server.count(status=429) == 0


def test_after_a_restart_every_database_counts_before_anyone_sends(tmp_path):
    async def restarts():
        for name, count in (("a", 9), ("b", 9), ("c", 9)):
            shared = {"records": FolderRecords(tmp_path, LoopClock(EPOCH))}
            await look_up(server, name, count, shared, tmp_path / f"{name}.db", rate=RATE)

    (tmp_path / "junk.db").write_text("no database")
    with mocked(Limit(20, 900, None)) as server:
        run_virtually(restarts())
    assert in_window(server, 0) == {"a": 9, "b": 9, "c": 2}
    assert server.count(status=429) == 0


def test_a_lone_run_between_two_jobs_counts_too(tmp_path):
    async def in_turn():
        daemons = {"records": FolderRecords(tmp_path, LoopClock(EPOCH))}
        for name, shared in (("a", daemons), ("lone", None), ("b", daemons)):
            await look_up(server, name, 9, shared, tmp_path / f"{name}.db", rate=RATE)

    with mocked(Limit(20, 900, None)) as server:
        run_virtually(in_turn())
    assert in_window(server, 0) == {"a": 9, "lone": 9, "b": 2}


def test_a_rotated_token_stays_in_the_window_of_the_old_one(tmp_path):
    token = tmp_path / "token"
    token.write_text("old")

    def rotate(request):
        if len(server.log) == 10:
            token.write_text("new")
            server.tokens = {"new"}

    async def restarts():
        for name in "ab":
            shared, db = (
                {"records": FolderRecords(tmp_path, LoopClock(EPOCH))},
                tmp_path / f"{name}.db",
            )
            keys = {"rate": RATE, "credentials": [{"file": str(token)}], "concurrency": 1}
            await look_up(server, name, 15, shared, db, **keys)

    with mocked(None, intercept=rotate) as server:
        run_virtually(restarts())
    assert in_window(server, 0) == {"a": 16, "b": 4}
