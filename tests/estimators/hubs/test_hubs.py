import asyncio
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import netcensus
from netcensus.adapters.contract import Direction, Side
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.forecast import forecast
from netcensus.estimators.stats.measures import recall
from support.crawls import crawl_virtually, findings, mock_run
from support.graphs import heavy_tailed_edges, real_degrees, real_graph, true_degrees, write_edges
from support.server import service
from support.services import SERVICES

TOP = {"name": "hubs", "top": 20}
# Batches are small enough that no budget here could count the whole graph.
INLINE = {"batch_size": 10, "page_size": 1000, "pages_carry_degrees": True}
HIDING = {"batch_size": 5, "private_fraction": 0.3}
CASES = [
    ("directed", "in"),
    ("directed", "out"),
    ("undirected", "in"),
    ("bipartite", "in"),
    ("bipartite", "out"),
]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    @cache
    def make(kind="directed", degree="in"):
        edges = heavy_tailed_edges(5000, 40_000, kind)
        path = write_edges(tmp_path_factory.mktemp("hubs") / "edges.txt", edges)
        return path, true_degrees(edges, kind, degree)

    return make


def found(result, truth, top=20):
    assert all(hub.degree == truth[hub.id] for hub in result.top)
    return recall([hub.degree for hub in result.top], list(truth.values()), top) / top


def expected(result):
    return result.summary["expected_recall"].estimate


def job_of(graph, kind, method=TOP, **source):
    source = {"adapter": "mock", "graph": graph, "kind": kind, **source}
    job = {"source": source, "method": method, "budget": {"requests": 600}, "seed": 1}
    return Job.load(job)


def limited(job, change):
    adapter = MockAdapter(job.source)
    adapter.capabilities = replace(adapter.capabilities, **change(adapter.capabilities))
    return asyncio.run(Crawl(job, None, adapter=adapter).run())


@pytest.mark.parametrize(
    ("kind", "degree", "shape"),
    [
        ("directed", "in", {}),
        ("directed", "in", INLINE),
        ("directed", "out", HIDING),
        ("undirected", "in", {}),
        ("undirected", "in", INLINE),
        ("bipartite", "in", HIDING),
        ("bipartite", "out", {}),
    ],
    ids=str,
)
@pytest.mark.thorough(one_in=3)
def test_the_top_list_is_found_and_the_recall_foreseen(network, kind, degree, shape):
    graph, truth = network(kind, degree)
    results = [mock_run(graph, kind, TOP | {"degree": degree}, 400, s, **shape) for s in range(3)]
    share = np.mean([found(result, truth) for result in results])
    assert share >= 0.9
    assert np.mean([expected(result) for result in results]) == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize(("kind", "degree"), CASES)
def test_a_frame_that_fits_is_counted_and_the_crawl_stops(network, kind, degree):
    graph, truth = network(kind, degree)
    result = mock_run(graph, kind, {"name": "hubs", "degree": degree}, 1000, batch_size=100)
    assert [hub.degree for hub in result.top] == sorted(truth.values(), reverse=True)[:100]
    assert (result.stopped_by, expected(result), list(result.warnings)) == ("exhausted", 1, [])
    assert result.spent.requests <= 50


def test_a_larger_budget_goes_on_from_lists_to_a_count(network, tmp_path):
    graph, truth = network()
    first, again, further = (
        mock_run(graph, "directed", "hubs", budget, db=tmp_path / "crawl.db", batch_size=25)
        for budget in (60, 60, 300)
    )
    assert (findings(again), again.spent) == (findings(first), first.spent)
    assert expected(first) < 1 == expected(further) == found(further, truth, 100)


def test_a_range_of_ids_is_not_taken_for_the_network(network):
    graph, truth = network()
    result = mock_run(graph, "directed", TOP, 400, batch_size=100, sample={"id_range": [0, 999]})
    assert found(result, truth) >= 0.9


def test_cheap_profiles_lead_to_the_few_lists_worth_reading(tmp_path):
    hubs = [f"hub{number}" for number in range(20)]
    edges = [(f"idle{n}", f"idle{n + 1}") for n in range(20_000)]
    edges += [(f"fan{n}", hubs[(n + at) % 20]) for n in range(200) for at in range(15)]
    graph = write_edges(tmp_path / "edges.txt", edges)
    for seed in range(3):
        result = mock_run(graph, "directed", TOP, 100, seed, batch_size=100)
        assert {hub.id for hub in result.top} == set(hubs)


def test_rounds_that_draw_nobody_new_end_the_crawl(tmp_path):
    graph = write_edges(tmp_path / "edges.txt", [(n, n + 1) for n in range(30)])
    result = mock_run(graph, "directed", TOP, 600, sample={"id_range": [0, 19]}, batch_size=5)
    assert result.stopped_by == "exhausted"
    assert result.queries.vertex < 400


def test_x_is_read_a_few_entries_at_a_time(monkeypatch):
    monkeypatch.setenv("API_TOKEN", "token")
    # The first to be met follow so many that one page of theirs would take the whole budget.
    edges = [(n, 1000 + other) for n in range(1, 6) for other in range(900)]
    edges += [(n, 1 + (n + at) % 5) for n in range(6, 400) for at in range(2)]
    with service(edges, **SERVICES["twitter"][0] | {"kind": "directed", "faults": 0}).mocked() as x:
        source = x.source(credentials=[{"env": "API_TOKEN"}])
        job = {"method": TOP | {"top": 5}, "budget": {"money": 4}, "seed": 1}
        drawn = crawl_virtually(job | {"source": source})
        seeds = {"sample": {"seeds": [drawn.top[0].id]}}
        seeded = crawl_virtually(job | {"source": source | seeds})
    largest = sorted(true_degrees(edges, "directed").values(), reverse=True)[:5]
    assert [hub.degree for hub in drawn.top] == largest
    assert seeded.top[2].degree >= largest[-1]


def test_a_budget_too_small_for_the_list_expects_little(network):
    graph, truth = network()
    results = [mock_run(graph, "directed", "hubs", 150, seed) for seed in range(5)]
    share = np.mean([found(result, truth, 100) for result in results])
    assert share < 0.7
    assert np.mean([expected(result) for result in results]) == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize(("kind", "degree"), CASES)
def test_seeds_alone_are_enough_and_promise_nothing(network, kind, degree):
    graph, truth = network(kind, degree)
    seeds = {"seeds": ["nobody", "7", "8", "9"]}
    result = mock_run(graph, kind, TOP | {"degree": degree}, 600, sample=seeds)
    assert found(result, truth) >= 0.9
    assert expected(result) is None
    assert "only what the seeds lead to" in result.warnings[0]


@pytest.mark.parametrize("shape", [{}, INLINE], ids=str)
def test_a_dead_end_is_left_by_its_followers(tmp_path, shape):
    edges = [("a", "end"), ("a", "hub"), ("b", "hub"), ("c", "hub"), ("x", "y")]
    graph = write_edges(tmp_path / "edges.txt", edges)
    result = mock_run(graph, "directed", "hubs", 100, sample={"seeds": ["end"]}, **shape)
    assert [(hub.id, hub.degree) for hub in result.top] == [("hub", 3), ("end", 1)]
    assert result.stopped_by == "exhausted"


def test_absent_seeds_and_hidden_lists_end_the_crawl(network):
    graph, _ = network()
    absent = mock_run(graph, "directed", "hubs", 1000, sample={"seeds": ["nobody"]})
    hidden = mock_run(graph, "directed", "hubs", 1000, private_fraction=1)
    assert {(result.top, result.stopped_by) for result in (absent, hidden)} == {((), "exhausted")}
    assert "led nowhere" in absent.warnings[1]
    assert "100% of the lists were hidden" in hidden.warnings[0]


def test_hidden_lists_do_not_hide_an_undirected_hub(network):
    graph, truth = network("undirected")
    assert found(mock_run(graph, "undirected", TOP, 600, private_fraction=0.5), truth) >= 0.95


@pytest.mark.parametrize("source", [{}, {"sample": {"seeds": ["7", "8"]}}], ids=str)
def test_a_source_without_lists_of_followers(network, source):
    graph, truth = network()
    job = job_of(graph, "directed", **source)
    result = limited(job, lambda can: {"lists": {Direction.OUT: can.lists[Direction.OUT]}})
    assert found(result, truth) >= 0.9


def test_users_with_most_groups_are_found_without_uniform_groups(network):
    graph, truth = network("bipartite", "out")
    job = job_of(graph, "bipartite", TOP | {"degree": "out"})
    result = limited(job, lambda can: {"frames": {Side.ACCOUNT: can.frames[Side.ACCOUNT]}})
    assert found(result, truth) >= 0.9


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_records_are_spent_well_when_they_bind(network, kind):
    graph, truth = network(kind)
    ours, theirs = (
        mock_run(graph, kind, name, {"records": 4000}) for name in ("hubs", "two-stage")
    )
    assert found(ours, truth, 100) >= found(theirs, truth, 100) - 0.03
    assert 3800 <= ours.spent.records <= 4000


@pytest.mark.parametrize("records", [8000, 20_000])
def test_hubs_lists_too_long_for_the_records_do_not_stall_the_crawl(network, records):
    graph, truth = network()
    result = mock_run(graph, "directed", TOP, {"requests": 500, "records": records})
    assert found(result, truth) >= 0.9


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, (_, kinds) in SERVICES.items() for kind in kinds]
)
@pytest.mark.thorough(one_in=3)
def test_every_service(monkeypatch, name, kind):
    monkeypatch.setenv("API_TOKEN", "token")
    edges = heavy_tailed_edges(150, 1500, kind)
    with service(edges, **SERVICES[name][0] | {"kind": kind, "faults": 0}).mocked() as server:
        source = server.source(credentials=[{"env": "API_TOKEN"}])
        job = {"source": source, "method": TOP | {"top": 3}, "budget": {"requests": 120}, "seed": 1}
        results = [crawl_virtually(job)]
        if kind != "bipartite":
            job["source"] = source | {"sample": {"seeds": [results[0].top[-1].id]}}
            results.append(crawl_virtually(job))
    largest = sorted(true_degrees(edges, kind).values(), reverse=True)[:3]
    for result in results:
        assert [hub.degree for hub in result.top] == largest


def test_a_source_without_degrees_is_refused(network):
    with pytest.raises(netcensus.InputError, match="needs lists of whom accounts follow"):
        mock_run(network()[0], "directed", "hubs", 100, hide_degrees=True)
    with pytest.raises(netcensus.InputError, match="exact degrees"):
        mock_run(network()[0], "directed", TOP | {"hidden_degrees": True}, 100)


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_a_crawl_from_seeds_is_rebuilt_and_continued(network, tmp_path, kind):
    graph, _ = network(kind)
    first, again, further = (
        mock_run(graph, kind, TOP, budget, db=tmp_path / "crawl.db", sample={"seeds": ["7"]})
        for budget in (200, 200, 400)
    )
    assert (findings(again), again.spent) == (findings(first), first.spent)
    assert further.spent.requests >= 395


@pytest.mark.parametrize("method", ["hubs", "two-stage"])
def test_check_states_what_its_forecast_assumes(network, method):
    outlook = forecast(job_of(network()[0], "directed", method))
    assert outlook.requests == pytest.approx(600, rel=0.01)
    assert "assuming a power law" in outlook.notes[1]


@pytest.mark.parametrize(
    ("name", "kind", "least"),
    [
        ("loc-gowalla", "undirected", 90),
        ("soc-Epinions1", "directed", 94),
        ("cnr-2000", "directed", 94),
    ],
)
@pytest.mark.thorough
def test_real_graphs(name, kind, least):
    results = [mock_run(real_graph(name), kind, "hubs", 1000, seed) for seed in range(3)]
    truth = real_degrees(name, kind)
    share = np.mean([recall([hub.degree for hub in result.top], truth) for result in results])
    assert share >= least
    assert 100 * np.mean([expected(result) for result in results]) == pytest.approx(share, abs=7)
