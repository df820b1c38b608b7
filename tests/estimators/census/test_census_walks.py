from dataclasses import replace

import numpy as np
import pytest

import netcensus
from netcensus.adapters.contract import Direction, Status
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine.budget import Stopped
from netcensus.crawler.job.model import Job
from netcensus.estimators.ccdh import counts_at_least
from netcensus.estimators.stats.measures import mean_error
from support.crawls import crawl, findings, mock_run
from support.graphs import (
    heavy_tailed_edges,
    real_degrees,
    real_graph,
    true_degrees,
    write_edges,
)

SHAPES = {
    "single": {},
    "batched": {"batch_size": 25, "page_size": 10},
    "inline": {"batch_size": 100, "page_size": 100, "pages_carry_degrees": True},
}


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    """For each kind: the source's keys, and the true degrees."""
    found = {}
    for kind in ("undirected", "directed", "bipartite"):
        edges = heavy_tailed_edges(4000, 24_000, kind)
        path = write_edges(tmp_path_factory.mktemp("walks") / "edges.txt", edges)
        seeds = [str(source) for source, _ in edges[:4]]
        source = {"adapter": "mock", "graph": str(path), "kind": kind, "sample": {"seeds": seeds}}
        found[kind] = source, list(true_degrees(edges, kind).values())
    return found


def job_of(source, budget, seed=1, **keys):
    budget = budget if isinstance(budget, dict) else {"requests": budget}
    return {"source": source | keys, "method": {"name": "census"}, "budget": budget, "seed": seed}


def through(adapter, job):
    return crawl(job, adapter=adapter(Job.load(job).source))


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def coverage(result, truth):
    counts = counts_at_least(truth, [point.degree for point in result.ccdh])
    return np.mean([p.low <= true <= p.high for p, true in zip(result.ccdh, counts, strict=True)])


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("undirected", {}),
        ("undirected", {"private_fraction": 0.3}),
        ("directed", SHAPES["batched"]),
        ("bipartite", SHAPES["inline"]),
    ],
    ids=str,
)
@pytest.mark.thorough(one_in=4)
def test_estimates_are_near_the_truth_and_intervals_cover_it(networks, kind, keys):
    source, truth = networks[kind]
    results = [netcensus.run(job_of(source, 550, seed, **keys)) for seed in range(5)]
    sizes = [result.group_population or result.population for result in results]
    assert np.median([size.estimate for size in sizes]) == pytest.approx(len(truth), rel=0.1)
    assert sum(size.low <= len(truth) <= size.high for size in sizes) >= 4
    assert np.median([mean_error(result.ccdh, truth) for result in results]) < 0.05
    assert np.mean([coverage(result, truth) for result in results]) > 0.85
    for result in results:
        assert result.top[0].degree == max(truth)
        assert set(result.summary) >= {"mean_degree", "h_index", "tail_exponent"}
        assert warned(result, "connect to the seeds")
        assert warned(result, "hide their lists") == ("private_fraction" in keys)
        assert not warned(result, "mixed")


@pytest.mark.thorough
def test_gowalla_from_one_seed():
    truth, path = real_degrees("loc-gowalla", "undirected"), real_graph("loc-gowalla")
    result = mock_run(path, "undirected", "census", 4000, sample={"seeds": ["100000"]})
    assert result.population.estimate == pytest.approx(len(truth), rel=0.2)
    assert mean_error(result.ccdh, truth) <= 0.09


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("cap", "limit"), [("requests", 120), ("records", 2500), ("money", 25.0)])
def test_a_cap_is_nearly_used_up_and_never_passed(networks, shape, cap, limit):
    job = job_of(networks["directed"][0], {cap: limit}, price_per_record=0.01, **SHAPES[shape])
    result = netcensus.run(job)
    assert 0.8 * limit <= getattr(result.spent, cap) <= limit
    assert (result.status, result.stopped_by) == ("done", cap)
    assert result.top


@pytest.mark.parametrize("requests", [1, 2, 3, 7])
def test_too_few_collisions_give_no_population(networks, requests):
    result = netcensus.run(job_of(networks["undirected"][0], requests))
    assert (result.status, result.population.estimate, result.ccdh) == ("done", None, ())
    assert warned(result, "too few")


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_a_small_network_is_counted_exactly(tmp_path, kind):
    edges = [(0, leaf) for leaf in range(1, 30)] + [(at, at + 1) for at in range(1, 29)]
    path = write_edges(tmp_path / "edges.txt", [*edges, (100, 101)])
    result = mock_run(path, kind, "census", 10**6, page_size=4, sample={"seeds": ["gone", "3"]})
    truth = list(true_degrees(edges, kind).values())
    assert result.stopped_by == "exhausted"
    assert (result.group_population or result.population).high == len(truth)
    counts = counts_at_least(truth, [point.degree for point in result.ccdh])
    assert [(p.low, p.count, p.high) for p in result.ccdh] == [(n, n, n) for n in counts]


def test_dead_seeds_are_named(networks):
    result = netcensus.run(job_of(networks["directed"][0], 100, sample={"seeds": ["gone"]}))
    assert (result.stopped_by, result.ccdh) == ("exhausted", ())
    assert warned(result, "source.sample.seeds")


def test_a_seed_on_an_island_does_not_spoil_the_population(tmp_path):
    edges = heavy_tailed_edges(4000, 24_000, "undirected")
    path = write_edges(tmp_path / "edges.txt", [*edges, ("a", "b")])
    result = mock_run(path, "undirected", "census", 800, sample={"seeds": ["a", str(edges[0][0])]})
    assert result.population.estimate == pytest.approx(4000, rel=0.15)


def test_walkers_in_separate_regions_are_reported(tmp_path):
    dense = heavy_tailed_edges(2000, 40_000, "undirected")
    sparse = [(f"s{a}", f"s{b}") for a, b in heavy_tailed_edges(20_000, 40_000, "undirected")]
    path = write_edges(tmp_path / "edges.txt", [*dense, *sparse, (dense[9][0], sparse[9][0])])
    seeds = [str(dense[0][0]), sparse[0][0]]
    assert warned(mock_run(path, "undirected", "census", 800, sample={"seeds": seeds}), "disagree")


def test_a_hub_behind_a_cursor_is_counted_but_not_read(networks):
    deepest = []

    class Cursors(MockAdapter):
        def _capabilities(self):
            told = super()._capabilities()
            lists = {way: replace(paging, seekable=False) for way, paging in told.lists.items()}
            return replace(told, lists=lists)

        async def page(self, request):
            if request.key.account not in self.capabilities.seeds:
                deepest.append(request.key.position)
            return await super().page(request)

    source, truth = networks["undirected"]
    result = through(Cursors, job_of(source, 1000, batch_size=25, page_size=10))
    assert max(deepest) < 10  # of the 93 pages of the longest list
    assert result.top[0].degree == max(truth)
    assert result.population.estimate == pytest.approx(len(truth), rel=0.2)
    assert warned(result, "too long")


def test_deleted_accounts_that_lists_still_name_are_not_counted(networks):
    class Deleting(MockAdapter):
        async def look_up(self, side, ids):
            found = await super().look_up(side, ids)
            return {key: account if int(key) % 4 else None for key, account in found.items()}

        def _list(self, account_id, direction):
            status, whole = super()._list(account_id, direction)
            return (status, whole) if int(account_id) % 4 else (Status.ABSENT, whole[:0])

    source, truth = networks["undirected"]
    result = through(Deleting, job_of(source, 1200))
    assert result.population.estimate == pytest.approx(0.75 * len(truth), rel=0.1)
    assert warned(result, "no longer exist")


def test_sources_that_cannot_be_walked_are_refused(networks):
    class OneWay(MockAdapter):
        def _capabilities(self):
            told = super()._capabilities()
            return replace(told, lists={Direction.OUT: told.lists[Direction.OUT]})

    source = networks["directed"][0]
    with pytest.raises(netcensus.InputError, match=r"lists of followers.*hubs still works"):
        through(OneWay, job_of(source, 100))
    with pytest.raises(netcensus.InputError, match="not hidden"):
        netcensus.run(job_of(source, 100, hide_degrees=True))


def test_a_stopped_crawl_equals_an_unbroken_one(networks, tmp_path):
    class Stopping(MockAdapter):
        sent = 0

        async def _pay(self, endpoint, records):
            await super()._pay(endpoint, records)
            self.sent += 1
            if self.sent == 61:
                self.context.meter.halt(Stopped())

    job = job_of(networks["directed"][0], 300, private_fraction=0.2, **SHAPES["batched"])
    source = Job.load(job).source
    results = [crawl(job, tmp_path / "crawl.db", adapter=Stopping(source)) for _ in range(6)]
    assert (results[0].status, results[-1].status) == ("paused", "done")
    assert findings(results[-1]) == findings(netcensus.run(job))


def test_a_larger_budget_continues_and_replays(networks, tmp_path):
    job, db = job_of(networks["bipartite"][0], 150), tmp_path / "crawl.db"
    first, further = netcensus.run(job, db=db), netcensus.run(job, db=db, budget=400)
    assert further.queries.neighbor > 2 * first.queries.neighbor
    assert 390 <= further.spent.requests <= 400
    replay = {"source": {"adapter": "replay", "recording": str(db)}, "method": job["method"]}
    assert findings(netcensus.run(replay)) == findings(further)
