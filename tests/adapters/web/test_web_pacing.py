import asyncio

import pytest

from netcensus.adapters.contract import Blocked
from netcensus.crawler.engine.budget import Stopped
from netcensus.crawler.engine.clock import LoopClock
from support.crawls import open_network
from support.server import Limit, Response, service
from support.server_clients import STAR, ask, look_up, look_ups, page
from support.virtual_time import EPOCH, run_virtually, virtual_now

RATE = {"requests": 15, "per": 900}


def mocked(**options):
    return service(STAR, now=virtual_now, **options).mocked()


def in_runs(source, db, counts):
    async def runs():
        for count in counts:
            async with open_network(source, db=db, clock=LoopClock(EPOCH)) as network:
                await look_ups(network, count)

    run_virtually(runs())


def test_the_window_survives_restarts_and_uses_the_quota(tmp_path):
    """Field failure 28."""
    with mocked(limit=Limit(15, 900, headers=None), latency=2) as server:
        in_runs(server.source(rate=RATE), tmp_path / "crawl.db", [7, 40, 15, 1, 87])
    assert server.count(status=200) == server.count() == 150
    assert server.log[-1].time - EPOCH < 9 * 900 / 0.97


@pytest.mark.parametrize("sliding", [True, False])
@pytest.mark.parametrize("headers", ["epoch", "delay", "iso", "draft"])
def test_headers_alone_prevent_a_429_across_restarts(tmp_path, headers, sliding):
    with mocked(limit=Limit(15, 900, headers, sliding), latency=1) as server:
        in_runs(server.source(), tmp_path / "crawl.db", [15, 20, 25])
    assert server.count(status=200) == server.count() == 60
    assert server.log[-1].time - EPOCH < 3 * 900 / 0.97


def test_a_limit_that_is_never_announced_is_waited_out_cheaply():
    with mocked(limit=Limit(15, 900, headers=None), latency=0.1) as server:
        ask(server.source(), lambda network: look_ups(network, 30))
    assert server.count(status=200) == 30
    # All 8 in flight may be refused, and then one for each doubling from half a second to 900 s.
    assert server.count(status=429) <= 8 + 12


@pytest.mark.parametrize("status", [403, 429, 503])
def test_retry_after_is_obeyed(status):
    replies = [Response(status, {}, {"Retry-After": "120"})]
    with mocked(intercept=lambda _: replies and replies.pop()) as server:
        assert len(ask(server.source(), page).ids) == 9
    assert 120 <= server.log[1].time - server.log[0].time < 125


def test_a_wait_is_visible_holds_no_slot_and_ends_on_a_stop():
    """Field failures 19 and 25."""

    async def question(network):
        waiting = asyncio.create_task(look_ups(network, 40))
        await asyncio.sleep(10)
        await page(network)
        waits = network.meter.waits()
        network.meter.halt(Stopped())
        with pytest.raises(Stopped):
            await waiting
        return waits, virtual_now() - EPOCH

    with mocked() as server:
        (wait,), elapsed = ask(server.source(rate=RATE, concurrency=1), question)
    assert wait.endpoint == "accounts"
    assert "15 requests in 900 s" in wait.reason
    assert elapsed < 11


@pytest.mark.parametrize(("pooled", "windows"), [(True, 0), (False, 1)])
def test_a_second_token_adds_rate_only_if_pooled(monkeypatch, pooled, windows):
    monkeypatch.setenv("ONE", "first-token")
    monkeypatch.setenv("TWO", "second-token")
    keys = {"credentials": [{"env": "ONE"}, {"env": "TWO"}], "pool_credentials": pooled}
    with mocked(limit=Limit(15, 900)) as server:
        ask(server.source(rate=RATE, **keys), lambda network: look_ups(network, 30))
    assert server.count() == 30
    assert (server.log[-1].time - EPOCH) // 900 == windows


@pytest.mark.parametrize("healthy_requests", [0, 20])
def test_an_outage_blocks_soon_and_cheaply(healthy_requests):
    def intercept(request):
        return Response(503, {}) if server.count() > healthy_requests else None

    with mocked(intercept=intercept, latency=0.05) as server, pytest.raises(Blocked, match="503"):
        ask(server.source(), lambda network: look_ups(network, 200))
    # At full speed, eight are in flight, and late answers let as many more through.
    assert server.count(status=503) <= 13 + (16 if healthy_requests else 0)
    assert 60 <= server.log[-1].time - EPOCH < 70


def test_patience_outlasts_a_long_outage():
    def intercept(request):
        return Response(503, {}) if request.time < EPOCH + 3000 else None

    with mocked(intercept=intercept) as server:
        ask(server.source(patience=3600), lambda network: look_ups(network, 20))
    assert server.count(status=200) == 20
    assert server.count(status=503) < 30


def test_random_faults_never_block_and_are_all_charged():
    async def question(network):
        answers = await look_ups(network, 600)
        return {answer["0"].out_degree for answer in answers}, network.meter.used()["requests"]

    with mocked(faults=0.2, fault_kinds=("5xx", "html", "drop"), latency=0.1) as server:
        assert ask(server.source(), question) == ({9}, server.count())
    assert server.count() > 700


def test_one_request_that_always_fails_is_given_up():
    async def question(network):
        failing = asyncio.create_task(look_up(network, "5"))
        for _ in range(3000):
            if failing.done():
                break
            await look_up(network)
        await failing

    def intercept(request):
        return Response(500, {}) if request.query["ids"] == "5" else None

    with mocked(intercept=intercept, latency=0.2) as server, pytest.raises(Blocked):
        ask(server.source(), question)
    assert server.count(status=500) < 25
