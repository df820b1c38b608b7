"""What `check` forecasts is held against what the crawl then does, in virtual time."""

import asyncio

import pytest

from netcensus import Job
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.planning.forecast import forecast
from support.dialect_mastodon import MastodonDialect
from support.graphs import heavy_tailed_edges
from support.server import service
from support.virtual_time import run_virtually

EDGES = heavy_tailed_edges(2000, 8000)


def foretold(source, method="census", **budget):
    return forecast(Job.load({"source": source, "method": method, "budget": budget}))


def timed_crawl(source, method="census", **budget):
    async def timed():
        clock, job = asyncio.get_running_loop().time, {"method": method, "budget": budget}
        start = clock()
        result = await Crawl(Job.load({"source": source, "seed": 1, **job}), None).run()
        return result, clock() - start

    return run_virtually(timed())


@pytest.mark.parametrize("method", ["census", "hubs"])
def test_a_directory_that_fits_is_forecast_to_end_early(method):
    with service(EDGES, MastodonDialect).mocked() as server:
        source = server.source(population=len(server.graph.accounts))
        told, (result, _) = (f(source, method, requests=500) for f in (foretold, timed_crawl))
    assert told.ends_by == result.stopped_by == "exhausted"
    assert told.requests == pytest.approx(result.spent.requests, rel=0.2)
    assert not any("too large to count" in note for note in told.notes)


def test_a_directory_of_unknown_size_is_not_promised_to_fit():
    told = foretold({"adapter": "mastodon", "base_url": "https://mastodon.example"}, requests=2000)
    assert (told.ends_by, told.requests) == ("requests", pytest.approx(2000, abs=6))
    assert "10,240 accounts would take about 137 requests" in told.notes[-1]
    assert told.seconds >= 30 * 60


def test_a_limit_on_later_pages_is_forecast():
    def seconds(requests):
        rates = {"later_pages": {"requests": requests, "per": 900}}
        source = {"adapter": "mastodon", "base_url": "https://mastodon.example", "rates": rates}
        return foretold(source, requests=2000).seconds

    assert seconds(100) > 2 * seconds(10_000)


def test_a_pds_is_forecast_to_be_listed_first():
    told = foretold({"adapter": "bluesky", "repos_url": "http://127.0.0.1:9"}, requests=2000)
    assert any("listed first" in warning for warning in told.warnings)
    assert not any("PDS" in w for w in foretold({"adapter": "bluesky"}, requests=2000).warnings)


@pytest.mark.parametrize(("per", "shared"), [(10, True), (900, True), (900, False)])
def test_the_time_is_that_of_the_rate_limit(per, shared):
    with service(EDGES, batch_size=5).mocked() as server:
        source = server.source(rate={"requests": 20, "per": per, "shared": shared})
        told, (_, seconds) = (f(source, requests=130) for f in (foretold, timed_crawl))
    assert told.seconds == pytest.approx(seconds, rel=0.3)


def test_a_crawl_within_one_window_waits_only_for_replies():
    def seconds(**more):
        rate = {"requests": 1000, "per": 3600, "shared": True, **more}
        source = {"adapter": "github", "graphql": False, "rate": rate, "concurrency": 4}
        return foretold(source, requests=800).seconds

    assert seconds() == pytest.approx(800 * 0.3 / 4, rel=0.02)
    assert seconds(response_seconds=30) == pytest.approx(800 * 0.3 * 2, rel=0.15)


def test_githubs_points_can_take_longer_than_its_requests():
    told = foretold({"adapter": "github", "credentials": [{"env": "TOKEN"}]}, requests=4900)
    assert told.seconds > 2 * 3600


@pytest.mark.parametrize("money", [5, 20, 50])
def test_money_that_ends_the_crawl_is_forecast_to_be_spent(money):
    told = foretold({"adapter": "twitter", "sample": {"id_range": [1, 10**9]}}, money=money)
    assert (told.ends_by, told.money) == ("money", pytest.approx(money, rel=0.02))


@pytest.mark.parametrize("requests", [1, 2, 7, 30, 100, 101, 2000, 10**6])
@pytest.mark.parametrize("adapter", ["vk", "bluesky", "github"])
def test_requests_that_end_the_crawl_are_forecast_to_be_spent(adapter, requests):
    keys = {"vk": {"sample": {"id_range": [1, 10**10]}}}.get(adapter, {})
    told = foretold({"adapter": adapter, **keys}, requests=requests)
    assert told.requests == pytest.approx(requests, abs=6)
    assert told.records >= 0


def test_a_budget_too_small_to_find_the_frame_is_warned_of():
    assert "leave no estimate" in foretold({"adapter": "github"}, requests=20).warnings[-1]
