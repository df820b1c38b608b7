"""Whole crawls of a network that will not hold still, or whose lists never end."""

import itertools
import random

import pytest

from netcensus.adapters.contract import Account, Direction, Status
from netcensus.adapters.queries import lists
from support.crawls import crawl_virtually, findings
from support.faults import EDGES, METHODS, job_for, repeats, replayed
from support.graphs import heavy_tailed_edges
from support.server import Response, service
from support.server_clients import STAR, ask

BUDGET = 120


def churn(graph):
    """Before each request an account vanishes or hides, or lists gain and lose at their start."""
    chance, out, ins = random.Random(0), graph.lists["out"], graph.lists["in"]

    def change(request):
        asked = [part for part in request.segments if part in out]
        account, roll = (asked or [chance.choice(list(out))])[0], chance.random()
        if roll < 0.1:
            del out[account], ins[account]  # others go on listing it
        elif roll < 0.15:
            graph.private.add(account)
        elif roll < 0.25:
            out[account].clear()
            ins[account].clear()
        elif roll < 0.6:
            del out[account][:3], ins[account][:3]
        else:
            for listed in (out[account], ins[account]):
                listed[:0] = [each for each in chance.sample(list(out), 4) if each not in listed]

    return change


def check(result, server, db, method):
    assert result.status == "done", result.message
    assert server.count() == result.spent.requests <= BUDGET
    assert repeats(server) == 0
    result.to_json()  # which refuses NaN
    counts = [point.count for point in result.ccdh]
    assert counts == sorted(counts, reverse=True)
    assert min(counts, default=0) >= 0
    assert findings(result) == replayed(db, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "shape",
    [
        {"paging": "cursor"},
        {"paging": "offset", "totals": True},
        {"paging": "page", "batch_size": 1},
    ],
    ids=lambda shape: shape["paging"],
)
@pytest.mark.thorough(one_in=3)
def test_a_network_that_changes_under_the_crawl(tmp_path, method, shape):
    with service(EDGES, **{"page_size": 5, "batch_size": 4} | shape).mocked() as server:
        server.intercept = churn(server.graph)
        job, db = job_for(server, method, BUDGET), tmp_path / "crawl.db"
        result = crawl_virtually(job, db)
        assert findings(crawl_virtually(job, db)) == findings(result)
    check(result, server, db, method)
    assert result.top or result.ccdh


def page_of(ids, cursor):
    return Response(200, {"data": ids, "meta": {"next": cursor}})


ENDLESS = {
    "one cursor": lambda n: page_of(["1", "2"], "again"),
    "two cursors in turn": lambda n: page_of([str(n % 400)], f"c{n % 2}"),
    "empty pages": lambda n: page_of([], f"c{n}"),
    "ever new accounts": lambda n: page_of([str(5 * n + at) for at in range(5)], f"c{n}"),
    "rejected cursors": lambda n: page_of([], "bad"),
}


@pytest.mark.parametrize("method", METHODS)
def test_lists_that_never_end(tmp_path, method):
    serial, kinds = itertools.count(), list(ENDLESS.values())

    def every_third_list(request):
        if request.query.get("cursor") == "bad":
            return Response(400, {"error": "bad cursor"})
        if request.endpoint != "accounts" and (owner := int(request.segments[1])) % 3 == 0:
            return kinds[owner % len(kinds)](next(serial))
        return None

    # `census` would count the smaller network, and read no list.
    edges = heavy_tailed_edges(3000, 22_000) if method == "census" else EDGES
    with service(edges, page_size=20, batch_size=5, intercept=every_third_list).mocked() as server:
        # Such a list costs ten times what was planned, which a smaller budget cannot absorb.
        result = crawl_virtually(job_for(server, method, 300), tmp_path / "crawl.db")
    assert result.status == "done", result.message
    assert result.top
    assert server.count() == result.spent.requests <= 300
    assert findings(result) == replayed(tmp_path / "crawl.db", method)
    assert any("could not be read to their end" in text for text in result.warnings)


def read_list(reply):
    async def question(network):
        (listed,) = await network.lists([Account("0")], Direction.OUT)
        return listed, network.warnings()

    serial = itertools.count()
    with service(STAR, intercept=lambda request: reply(next(serial))).mocked() as server:
        return *ask(server.source(), question), server.count()


@pytest.mark.parametrize(
    ("kind", "status", "requests"),
    [
        ("one cursor", Status.OK, 2),
        ("two cursors in turn", Status.OK, 3),
        ("empty pages", Status.HIDDEN, 10),  # missing, rather than empty
    ],
)
def test_a_list_that_leads_nowhere_is_cheap(kind, status, requests):
    listed, _, sent = read_list(ENDLESS[kind])
    assert (listed.status, listed.complete, sent) == (status, False, requests)


def test_a_list_with_only_rejected_cursors_is_missing_and_blocks_nothing():
    listed, warnings, sent = read_list(lambda n: Response(400, {}) if n % 2 else page_of([], "c"))
    assert (listed.status, len(warnings), sent) == (Status.HIDDEN, 1, 4)


def test_a_numbered_page_after_a_short_one_is_bought_once():
    async def question(network):
        await network.lists([shrunk := Account("0", out_degree=20)], Direction.OUT)
        await network.pages([(shrunk, 2)], Direction.OUT)

    with service(STAR, paging="page", page_size=5).mocked() as server:
        ask(server.source(), question)
    assert [request.query["page"] for request in server.log] == ["1", "2", "3"]


def test_an_endless_list_ends_with_no_count_and_no_budget(monkeypatch):
    monkeypatch.setattr(lists, "_UNCOUNTED_PAGES", 30)
    listed, warnings, requests = read_list(ENDLESS["ever new accounts"])
    assert (len(listed.ids), listed.complete, requests) == (150, False, 30)
    assert "could not be read to their end" in warnings[0]
