import asyncio
import re
import time
from collections import Counter
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import chain
from types import SimpleNamespace

import pytest
from scipy.stats import chisquare

from netcensus.adapters.contract import Account, Blocked, Cluster, InputError, Side
from netcensus.adapters.services.bluesky.adapter import BlueskyAdapter
from netcensus.adapters.services.bluesky.plc import PlcIndex, read_export
from netcensus.adapters.services.bluesky.relay import RepoIndex
from netcensus.adapters.services.bluesky.xrpc import read_repos
from netcensus.crawler.engine.budget import OutOfBudget
from netcensus.crawler.job.model import Job
from support.crawls import crawl
from support.dialect_bluesky import BlueskyDialect, did, number_of
from support.server import Response, service
from support.server_clients import ask
from support.server_service import Request, Service
from support.virtual_time import virtual_now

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


def opened(index, longest_page):
    """The index over GAPPY without HTTP, the accounts that it should hold, and what it asks."""
    dialect, asked = indexed(GAPPY, index).dialect, []

    async def fetch(cursor, limit):
        asked.append(limit)
        size = min(limit, longest_page)
        if index == "plc":
            target = f"/?count={size}&after={cursor or 0}"
            reply = dialect.answer(Request("GET", target, {}, endpoint="export"))
            return read_export(cursor or "0", limit, SimpleNamespace(content=reply.body))[0]
        target = f"/?limit={size}" + (f"&cursor={cursor}" if cursor else "")
        return read_repos(dialect.answer(Request("GET", target, {}, endpoint="repos")))[0]

    made = (PlcIndex if index == "plc" else RepoIndex)("http://127.0.0.1:9", fetch, Notes())
    asyncio.run(made.open(SimpleNamespace(probing=False, meter=SimpleNamespace(now=time.time))))
    asked.clear()
    return made, [did(row - 1) for row in dialect.rows], asked


async def in_turn(ask, items):
    return [await ask(item) for item in items]


@pytest.mark.parametrize("longest_page", [1000, 20])
def test_every_repo_is_drawn_by_exactly_one_try(longest_page):
    made, accounts, asked = opened("relay", longest_page)
    size = made.frame(None).size
    tries = asyncio.run(in_turn(made.draw, (-(-(place << 64) // size) for place in range(size))))
    assert [each for each in tries if each] == accounts
    assert len(asked) < (1.01 if longest_page == 1000 else 1.5) * size


def test_a_try_at_a_directory_gives_the_account_that_its_number_creates():
    made, accounts, asked = opened("plc", 1000)
    size = made.frame(None).size
    tries = asyncio.run(in_turn(made.draw, (-(-(place << 64) // size) for place in range(3000))))
    drawn = [each for each in tries if each]
    assert (drawn, set(asked)) == (accounts[: len(drawn)], {1})
    assert drawn == asyncio.run(made.cluster(Cluster(0, 3000)))


@pytest.mark.parametrize("index", ["relay", "plc"])
@pytest.mark.parametrize(("width", "longest_page"), [(1000, 1000), (77, 1000), (1000, 20)])
def test_every_account_is_in_exactly_one_cluster(index, width, longest_page):
    made, accounts, asked = opened(index, longest_page)
    size = made.frame(None).size
    clusters = [Cluster(start, min(start + width, size)) for start in range(0, size, width)]
    assert list(chain(*asyncio.run(in_turn(made.cluster, clusters)))) == accounts
    assert max(asked) <= width
    if longest_page == 1000:
        assert len(asked) <= (1 if index == "plc" else 2) * len(clusters) + 2


@pytest.mark.parametrize("index", ["relay", "plc"])
def test_the_density_is_measured(index):
    with indexed(range(0, 40_000, 8), index).mocked() as server:
        told = ask(server.source(), frame_of).index
    assert told.span == 1000
    assert told.density * told.size == pytest.approx(len(server.dialect.rows), rel=0.15)


def test_a_large_relay_is_asked_who_is_in_it_and_says_what_it_leaves_out():
    async def members(network):
        ids = [did(25_000), did(5000), "987"]
        return await network.members(Side.ACCOUNT, ids), network.capabilities

    with indexed(GAPPY).mocked() as server:
        inside, capabilities = ask(server.source(), members)
    assert (inside, server.count(endpoint="status")) == ([True, False, False], 2)
    frame = capabilities.frames[Side.ACCOUNT]
    assert (frame.requests_per_membership, "without dormant" in frame.description) == (1, True)
    assert "42%" in capabilities.caveats[-1]


def test_a_directory_holds_no_did_web_and_says_so():
    async def outside(network):
        ids = [did(1), "did:web:a.test"]
        return network.outsiders(Side.ACCOUNT, ids), network.capabilities.caveats[-1]

    with indexed(GAPPY, "plc").mocked() as server:
        outsiders, caveat = ask(server.source(), outside)
    assert (outsiders, "did:web" in caveat) == ({"did:web:a.test"}, True)


def test_a_directory_is_read_at_its_own_pace():
    clusters = [Cluster(start, start + 5) for start in range(2000, 2600, 10)]
    with indexed(GAPPY, "plc", now=virtual_now).mocked() as server:
        ask(server.source(rate=None), lambda network: network.clusters(Side.ACCOUNT, clusters))
    assert 1.2 < server.count() / (server.log[-1].time - server.log[0].time) < 500 / 300


def test_a_directory_that_falls_silent_blocks_rather_than_lose_a_cluster():
    async def read(network):
        server.intercept = lambda _: Response(200, b"")
        await network.clusters(Side.ACCOUNT, [Cluster(2000, 2100)])

    with indexed(GAPPY, "plc").mocked() as server, pytest.raises(Blocked, match="plc_url"):
        ask(server.source(), read)


@pytest.mark.thorough
def test_draws_are_uniform_over_long_gaps_and_the_interval_covers_the_truth():
    with indexed(GAPPY, faults=0.03).mocked() as server:
        runs = [ask(server.source(), drawing(60), seed=seed) for seed in range(20)]
    drawn = [each for ids, _ in runs for each in ids]
    place = {number: at for at, number in enumerate(GAPPY)}
    tenths = Counter(10 * place[number_of(each)] // len(GAPPY) for each in drawn)
    assert chisquare([tenths[at] for at in range(10)]).pvalue > 1e-4
    # A sound 95% interval covers fewer than 16 times in 20 once in 400 tries.
    assert sum(told.low <= len(GAPPY) <= told.high < 2 * told.low for _, told in runs) >= 16


@pytest.mark.parametrize(("index", "rows"), [("relay", 1), ("plc", 3)])
@pytest.mark.parametrize("top", [98_765, 43_210_987])
def test_a_very_large_index_is_measured_with_few_requests(index, rows, top):
    with indexed([*range(1200), top], index).mocked() as server:
        size = ask(server.source(), frame_of).size
    assert rows * (top - 1000) <= size <= 1.005 * rows * top
    assert server.count() <= 15


@pytest.mark.parametrize(
    ("index", "microseconds"), [("plc", True), ("plc by time", True), ("plc by time", False)]
)
@pytest.mark.parametrize("longest_page", [1000, 101])
def test_a_small_directory_is_listed_whole(index, microseconds, longest_page):
    async def everyone(network):
        told = (await frame_of(network)).index
        return told.span, await network.clusters(Side.ACCOUNT, [Cluster(0, told.size)])

    edges = [(each, 0) for each in range(1, 2500)]
    options = {"index": index, "microseconds": microseconds, "repos_size": longest_page}
    with service(edges, BlueskyDialect, **options).mocked() as server:
        assert ask(server.source(), everyone) == (None, [tuple(map(did, range(2500)))])


@pytest.mark.parametrize(("index", "key"), [("pds", "repos_url"), ("plc by time", "plc_url")])
def test_a_listing_beyond_the_budget_is_refused_early_and_once(index, key, tmp_path):
    def run(requests):
        job = {"source": server.source(), "method": "two-stage", "seed": 1}
        return crawl(job | {"budget": {"requests": requests}}, db=tmp_path / "crawl.db")

    with indexed(range(30_000), index).mocked() as server:
        for _ in range(2):
            result = run(28)
            assert (result.status, f"source.{key}" in result.message) == ("blocked", True)
            assert server.count() == 6
        assert run(100).status == "done"


def test_judging_a_listing_that_slows_down_costs_few_requests():
    with indexed([n + n**3 // 1000 for n in range(17_000)], "pds").mocked() as server:
        adapter = BlueskyAdapter(Job.load({"source": server.source()}).source)
        adapter.check_budget({"requests": 40})
        assert ask(adapter, frame_of).size == len(server.dialect.rows) - len(
            server.dialect.inactive
        )
    assert server.count() <= len(server.dialect.rows) / 1000 + 10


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


@pytest.mark.parametrize("index", ["relay", "pds", "plc"])
def test_a_crawl_cut_short_again_and_again_buys_nothing_twice(index, tmp_path):
    with indexed(GAPPY, index=index).mocked() as server:
        whole = ask(server.source(), drawing(6))
        once = Counter(request.target for request in server.log)
        server.log.clear()
        for budget in range(1, once.total() + 20):
            try:
                resumed = ask(server.source(), drawing(6), budget=budget, db=tmp_path / "crawl.db")
            except OutOfBudget:
                continue
            break
    assert resumed == whole
    assert Counter(request.target for request in server.log) == once


@pytest.mark.parametrize(("index", "at"), [("relay", 0), ("relay", 1), ("relay", 4), ("pds", 3)])
def test_one_false_empty_reply_does_not_cut_the_frame_short(index, at):
    with indexed(GAPPY, index=index).mocked() as server:
        true = ask(server.source(), frame_of)
        server.log.clear()
        server.intercept = lambda _: len(server.log) == at + 1 and Response(200, {"repos": []})
        assert ask(server.source(), frame_of).size == pytest.approx(true.size, rel=0.005)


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


def test_a_mirror_must_number_as_the_directory_did(tmp_path):
    def resume(port, shift=0):
        mirror = indexed(GAPPY, "plc")
        mirror.dialect = copy(mirror.dialect)
        late = [(seq + shift * (seq > 9000), *rest) for seq, *rest in mirror.dialect.operations]
        mirror.url, mirror.dialect.operations = f"http://127.0.0.1:{port}", late
        with mirror.mocked():
            return ask(mirror.source(), frame_of, db=tmp_path / "crawl.db"), mirror.count()

    frame, _ = resume(9)
    assert resume(10) == (frame, 1)
    with pytest.raises(InputError, match=r"source\.plc_url .* other rows"):
        resume(11, shift=1)


def test_a_crawl_begun_on_the_default_relay_stays_there(tmp_path):
    async def capabilities(network):
        return network.capabilities

    def adapter(**keys):
        # The test server stands in for the default addresses.
        settings = Job.load({"source": {"adapter": "bluesky", **keys}}).source
        for key in ("base_url", "repos_url", "plc_url"):
            settings.__dict__[key] = server.url
        return BlueskyAdapter(settings)

    with indexed(GAPPY).mocked() as server:
        begun = ask(server.source(), capabilities, db=tmp_path / "crawl.db")
        server.log.clear()
        assert ask(adapter(), capabilities, db=tmp_path / "crawl.db") == begun
        named = ask(adapter(plc_url=server.url), capabilities, db=tmp_path / "crawl.db")
    assert (named.frames, server.count()) == (begun.frames, 0)
    assert "plc_url is not used" in named.caveats[-1]


@pytest.mark.parametrize(("index", "other"), [("relay", "plc"), ("plc", "relay")])
def test_a_begun_crawl_refuses_another_frame(index, other, tmp_path):
    with indexed(GAPPY, index).mocked() as server:
        ask(server.source(), frame_of, db=tmp_path / "crawl.db")
    with indexed(GAPPY, other).mocked() as server, pytest.raises(InputError, match="repos_url"):
        ask(server.source(), frame_of, db=tmp_path / "crawl.db")
    assert server.count() == 0


@pytest.mark.parametrize(("index", "key"), [("relay", "repos_url"), ("plc", "plc_url")])
@pytest.mark.parametrize(
    "reply",
    [
        Response(401, {"error": "AuthMissing"}),
        Response(403, {"error": "Forbidden"}),
        Response(404, {"message": "no such route"}),
        Response(501, {"error": "MethodNotImplemented"}),
        Response(503, {"error": "down"}),
        Response(200, b"<html>"),
        Response(302, {}, {"Location": "http://127.0.0.1:10/"}),
        Response(302, {}, {"Location": "/again"}),
    ],
    ids=lambda reply: reply.status,
)
def test_trouble_with_the_index_names_its_key(index, key, reply):
    broken = indexed(range(3), index, intercept=lambda _: reply)
    with broken.mocked() as server, pytest.raises(Blocked, match=rf"source\.{key}") as raised:
        ask(server.source(), frame_of)
    assert not re.search("base_url|credential", str(raised.value))


@pytest.mark.parametrize("index", ["relay", "pds"])
def test_a_probe_opens_with_one_request(index):
    class Probing(BlueskyAdapter):
        async def open(self, context):
            await super().open(replace(context, probing=True))

    with indexed(GAPPY, index=index).mocked() as server:
        frame = ask(Probing(Job.load({"source": server.source()}).source), frame_of)
    assert (frame.size, server.count()) == (1000, 1)
    assert frame.description.startswith("first page")
