"""What every adapter must do, asked through the same queries that the methods use."""

import asyncio
from collections import Counter
from contextlib import contextmanager

import pytest
from scipy.stats import chisquare

from netcensus.adapters.contract import Account, Direction, Draw, Kind, Side, Status
from netcensus.crawler.engine.budget import OutOfBudget
from netcensus.crawler.registry import adapter_names
from support.crawls import open_network
from support.graphs import heavy_tailed_edges, write_edges
from support.server import serve
from support.server_graph import ServedGraph
from support.services import SERVICES

NOBODY = "987654"


def edges_of(kind):
    return heavy_tailed_edges(30, 220, kind)


def mock(**keys):
    @contextmanager
    def source(kind, folder):
        graph = write_edges(folder / "edges.txt", edges_of(kind))
        yield {"adapter": "mock", "graph": graph, "kind": kind, **keys}, ServedGraph(graph, kind)

    return source


def served(**options):
    @contextmanager
    def source(kind, folder):
        with serve(edges_of(kind), kind=kind, **options) as server:
            yield server.source(concurrency=4), server.graph

    return source


KINDS = list(map(str, Kind))
AWKWARD = {"gaps": 0.3, "page_size": 4, "first_id": 2**60}
SOURCES = {
    "mock": (mock(), KINDS),
    "mock/batched": (mock(batch_size=7, page_size=4, pages_carry_degrees=True), KINDS),
    "mock/hidden": (mock(hide_degrees=True), KINDS),
    "rest/cursor": (served(**AWKWARD, faults=0.03), KINDS),
    "rest/offset": (served(**AWKWARD, paging="offset", totals=True, batch_size=1), KINDS),
    "rest/page": (served(**AWKWARD, paging="page", integer_ids=True), ["directed"]),
    "rest/link": (served(**AWKWARD, paging="link", pages_carry_degrees=True), ["directed"]),
    "rest/random": (served(random_endpoints=True), ["directed"]),
}
SOURCES |= {name: (served(**options), kinds) for name, (options, kinds) in SERVICES.items()}
CASES = [(name, kind) for name, (_, kinds) in SOURCES.items() for kind in kinds]


@pytest.fixture(params=CASES, ids="-".join)
def holds(request, tmp_path):
    """Checks a clause on the source, then on its journal alone, then on its replay."""
    name, kind = request.param

    def check(clause):
        async def ask(source, db):
            async with open_network(source, db=db) as network:
                return await clause(network, truth), network.meter.used()["requests"]

        with SOURCES[name][0](kind, tmp_path) as (source, truth):
            answers, spent = asyncio.run(ask(source, tmp_path / "crawl.db"))
            assert asyncio.run(ask(source, tmp_path / "crawl.db")) == (answers, spent)
        replay = {"adapter": "replay", "recording": tmp_path / "crawl.db"}
        assert asyncio.run(ask(replay, None))[0] == answers

    return check


def is_uniform(drawn, over):
    times = Counter(drawn)
    return set(times) <= set(over) and chisquare([times[each] for each in over]).pvalue > 1e-5


def test_every_adapter_is_held_to_it():
    assert {name.split("/")[0] for name in SOURCES} | {"replay"} == set(adapter_names())


def test_degrees_are_true_in_order_and_the_absent_are_none(holds):
    async def clause(network, truth):
        found = []
        for direction in filter(network.capabilities.tells_degree, Direction):
            degrees = truth.degrees(direction)
            ids = [*degrees, NOBODY, *degrees]
            accounts = await network.degrees(ids, direction)
            assert [a and a.degree(direction) for a in accounts] == list(map(degrees.get, ids))
            found.append(accounts)
        assert found or network.capabilities.random_neighbors
        return found

    holds(clause)


@pytest.mark.thorough(one_in=3)
def test_lists_are_whole(holds):
    async def clause(network, truth):
        for direction in network.capabilities.lists:
            lists = truth.lists[direction]
            *read, nobodys = await network.lists(list(map(Account, [*lists, NOBODY])), direction)
            assert [sorted(listed.ids) for listed in read] == list(map(sorted, lists.values()))
            assert all(listed.complete and listed.status is Status.OK for listed in read)
            assert nobodys.status is Status.ABSENT
        assert network.capabilities.lists or network.capabilities.random_neighbors

    holds(clause)


@pytest.mark.thorough(one_in=3)
def test_vertices_are_live_and_uniform(holds):
    async def clause(network, truth):
        found = []
        for side in network.capabilities.frames:
            live = truth.groups if side is Side.GROUP else truth.accounts
            drawn = [account.id for account in await network.random_vertices(side, "test", 200)]
            assert is_uniform(drawn, live)
            assert network.population(side).estimate == pytest.approx(len(live), rel=0.25)
            found.append(drawn)
        assert found
        return found

    holds(clause)


def test_neighbours_are_uniform(holds):
    async def clause(network, truth):
        found = []
        for direction in filter(network.capabilities.draws_neighbors, Direction):
            owner, listed = max(truth.lists[direction].items(), key=lambda item: len(item[1]))
            account = Account(owner).with_degree(direction, len(listed))
            draws = [(account, Draw("test", number)) for number in range(150)]
            drawn = [neighbor.id for neighbor in await network.random_neighbors(draws, direction)]
            assert is_uniform(drawn, listed)
            found.append(drawn)
        assert found
        return found

    holds(clause)


@pytest.mark.thorough(one_in=3)
def test_edges_are_real_and_their_sources_come_by_degree(holds):
    async def clause(network, truth):
        edges, lists = await network.random_edges("test", 300), truth.lists["out"]
        assert len(edges) == 300
        assert all(target in lists[source] for source, target in edges)
        degrees = list(map(len, lists.values()))
        expected = sum(degree**2 for degree in degrees) / sum(degrees)
        mean = sum(len(lists[source]) for source, _ in edges) / 300
        assert mean == pytest.approx(expected, rel=0.2)
        return edges

    holds(clause)


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_the_budget_stops_it(name, kind, tmp_path):
    async def overspend(source, truth):
        async with open_network(source, budget=9) as network:
            draws = [(Account(key), Draw("test", at)) for at, key in enumerate(truth.accounts)]
            with pytest.raises(OutOfBudget):
                await network.random_neighbors(draws, Direction.OUT)
            return network.meter.used()["requests"]

    with SOURCES[name][0](kind, tmp_path) as (source, truth):
        assert asyncio.run(overspend(source, truth)) == 9
