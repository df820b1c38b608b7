import asyncio
import time
from collections import Counter
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import pytest
from scipy.stats import chisquare

from netcensus.adapters.contract import Account, Blocked, InputError, Side
from netcensus.adapters.services.bluesky.adapter import BlueskyAdapter
from netcensus.adapters.services.bluesky.relay import RepoIndex
from netcensus.adapters.services.bluesky.xrpc import read_repos
from netcensus.crawler.engine.budget import OutOfBudget
from netcensus.crawler.job.model import Job
from support.dialect_bluesky import BlueskyDialect, did, number_of
from support.server import Response, service
from support.server_clients import ask
from support.server_service import Request, Service

# Dense runs, lone accounts after long gaps, and thin stretches.
RUNS = [range(4000), range(9000, 15000, 2), range(15000, 18000, 97), range(22000, 30000)]
GAPPY = [number for run in RUNS for number in run]


@cache
def dialect_of(numbers, index):
    edges = [(each, numbers[0]) for each in numbers[1:]]
    return service(edges, BlueskyDialect, index=index).dialect


def indexed(numbers, index="relay", **options):
    return Service(dialect_of(tuple(numbers), index), **options)


async def frame_of(network):
    return network.capabilities.frames[Side.ACCOUNT]


def drawing(count):
    async def draw(network):
        drawn = await network.random_vertices(Side.ACCOUNT, "test", count)
        return [account.id for account in drawn], network.population(Side.ACCOUNT)

    return draw


class Notes(dict):
    note, put_note = dict.get, dict.__setitem__


@pytest.mark.parametrize("longest_page", [1000, 20])
def test_every_repo_is_drawn_by_exactly_one_try(longest_page):
    dialect = indexed(GAPPY).dialect
    asked = 0

    async def fetch(cursor, limit):
        nonlocal asked
        asked += 1
        size = min(limit, longest_page)
        target = f"/?limit={size}" + (f"&cursor={cursor}" if cursor else "")
        return read_repos(dialect.answer(Request("GET", target, {}, endpoint="repos")))[0]

    async def every_try():
        index = RepoIndex("http://127.0.0.1:9", fetch, Notes())
        await index.open(SimpleNamespace(probing=False, meter=SimpleNamespace(now=time.time)))
        size = index.frame(None).size
        return [await index.draw(-(-(place << 64) // size)) for place in range(size)]

    tries = asyncio.run(every_try())
    assert [each for each in tries if each] == [did(row - 1) for row in dialect.rows]
    assert asked < (1.01 if longest_page == 1000 else 1.5) * len(tries)


def test_draws_are_uniform_over_long_gaps_and_the_interval_covers_the_truth():
    with indexed(GAPPY, faults=0.03).mocked() as server:
        runs = [ask(server.source(), drawing(60), seed=seed) for seed in range(20)]
    drawn = [each for ids, _ in runs for each in ids]
    place = {number: at for at, number in enumerate(GAPPY)}
    tenths = Counter(10 * place[number_of(each)] // len(GAPPY) for each in drawn)
    assert chisquare([tenths[at] for at in range(10)]).pvalue > 1e-4
    # A sound 95% interval covers fewer than 16 times in 20 once in 400 tries.
    assert sum(told.low <= len(GAPPY) <= told.high < 2 * told.low for _, told in runs) >= 16


def test_a_very_large_index_is_measured_with_few_requests():
    top = 43_210_987
    with indexed([*range(1200), top]).mocked() as server:
        frame = ask(server.source(), frame_of)
    assert top <= frame.size <= 1.005 * top
    assert "index of the relay" in frame.description
    assert server.count() <= 30


def test_a_small_relay_is_listed_and_its_draws_are_free():
    with indexed(range(5000, 7500)).mocked() as server:
        frame = ask(server.source(), frame_of)
    assert (frame.size, frame.requests_per_draw, server.count()) == (2500, 0, 5)


def test_a_pds_is_listed_without_its_inactive_repos():
    async def framed(network):
        inside = [network.adapter.in_frame(Side.ACCOUNT, Account(did(n))) for n in (0, 1, 10**6)]
        return await frame_of(network), inside

    with indexed(range(0, 4000, 2), index="pds").mocked() as server:
        frame, inside = ask(server.source(), framed)
    assert frame.size == len(server.dialect.rows) - len(server.dialect.inactive)
    assert "one PDS only" in frame.description
    assert inside == [True, False, False]


@pytest.mark.parametrize("index", ["relay", "pds"])
def test_a_crawl_cut_short_again_and_again_buys_nothing_twice(index, tmp_path):
    with indexed(GAPPY, index=index).mocked() as server:
        whole = ask(server.source(), drawing(20))
        once = Counter(request.target for request in server.log)
        server.log.clear()
        for budget in range(1, once.total() + 20):
            try:
                resumed = ask(server.source(), drawing(20), budget=budget, db=tmp_path / "crawl.db")
            except OutOfBudget:
                continue
            break
    assert resumed == whole
    assert Counter(request.target for request in server.log) == once


@pytest.mark.parametrize(("index", "at"), [("relay", 0), ("relay", 1), ("pds", 3)])
def test_one_false_empty_reply_does_not_cut_the_frame_short(index, at):
    with indexed(GAPPY, index=index).mocked() as server:
        true = ask(server.source(), frame_of)
        server.log.clear()
        server.intercept = lambda _: len(server.log) == at + 1 and Response(200, {"repos": []})
        assert ask(server.source(), frame_of) == true


@pytest.mark.parametrize("cursor", ["1::x", "5"])
def test_a_listing_that_repeats_itself_blocks(cursor):
    same = {"repos": [{"did": did(1)}], "cursor": cursor}
    stuck = indexed(range(3), intercept=lambda _: Response(200, same))
    with stuck.mocked() as server, pytest.raises(Blocked, match=r"source\.sample"):
        ask(server.source(), frame_of)
    assert server.count() < 20


def test_the_relay_may_move_but_not_become_another(tmp_path):
    def resume(numbers, port):
        relay = indexed(numbers)
        relay.url = f"http://127.0.0.1:{port}"
        with relay.mocked():
            return ask(relay.source(), frame_of, db=tmp_path / "crawl.db"), relay.count()

    frame, _ = resume(GAPPY, 9)
    assert resume(GAPPY, 10) == (frame, 1)
    with pytest.raises(InputError, match="lists other accounts"):
        resume(GAPPY[2000:], 11)


@pytest.mark.parametrize("index", ["relay", "pds"])
def test_a_probe_opens_with_one_request(index):
    class Probing(BlueskyAdapter):
        async def open(self, context):
            await super().open(replace(context, probing=True))

    with indexed(GAPPY, index=index).mocked() as server:
        frame = ask(Probing(Job.load({"source": server.source()}).source), frame_of)
    assert (frame.size, server.count()) == (1000, 1)
    assert frame.description.startswith("first page")
