from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from netcensus.estimators.ccdh import counts_at_least, degree_grid
from netcensus.estimators.stats.figures import Figures
from netcensus.estimators.stats.measures import h_index, mean_error, recall
from netcensus.estimators.stats.weighted_sample import counted
from support.crawls import crawl_virtually, mock_run
from support.graphs import heavy_tailed_edges, real_degrees, real_graph, true_degrees, write_edges
from support.server import Response, service
from support.services import SERVICES

SHAPES = {
    "single": (600, {}),
    "batched": (120, {"batch_size": 25, "page_size": 100}),
    "inline": (50, {"batch_size": 100, "page_size": 1000, "pages_carry_degrees": True}),
}
KINDS = ["directed", "undirected", "bipartite"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    edges = {kind: heavy_tailed_edges(20_000, 120_000, kind) for kind in KINDS}
    folder = tmp_path_factory.mktemp("graphs")
    paths = {kind: write_edges(folder / f"{kind}.txt", edges[kind]) for kind in KINDS}
    return cache(lambda kind, degree="in": (paths[kind], true_degrees(edges[kind], kind, degree)))


def values(truth):
    return np.array(list(truth.values()))


def covered(results, truth):
    """The share of all points whose interval holds the truth."""
    points = [point for result in results for point in result.ccdh]
    true = {d: counts_at_least(truth, [d])[0] for d in {point.degree for point in points}}
    return np.mean([point.low <= true[point.degree] <= point.high for point in points])


def error(results, truth):
    return np.median([mean_error(result.ccdh, truth) for result in results])


def runs(graph, kind, shape, seeds, method="census", **source):
    requests, keys = SHAPES[shape]
    return [
        mock_run(graph, kind, method, requests, seed, **keys, **source) for seed in range(seeds)
    ]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.thorough(one_in=9, first=4)
def test_it_beats_saddles_and_its_intervals_cover(made, kind, shape):
    graph, truth = made(kind)
    results, degrees = runs(graph, kind, shape, 7), values(truth)
    assert error(results, degrees) < 0.6 * error(runs(graph, kind, shape, 7, "saddles"), degrees)
    assert covered(results, degrees) >= 0.88
    assert np.mean([recall([h.degree for h in r.top], degrees, 20) for r in results]) >= 16
    bounds = [result.summary["h_index"] for result in results]
    assert sum(each.low <= h_index(degrees) <= each.high for each in bounds) >= 5
    for result in results:
        assert all(truth[hub.id] == hub.degree for hub in result.top)
        for bound in ("low", "count", "high"):
            assert all(a >= b for a, b in pairwise(getattr(p, bound) for p in result.ccdh))
        for point in result.ccdh:
            seen = sum(hub.degree >= point.degree for hub in result.top)
            assert seen <= point.low <= point.count <= point.high
        assert result.ccdh[-1].count == 0
        assert all("holds only" in warning for warning in result.warnings)


@pytest.mark.thorough
def test_the_tail_exponent_and_an_untold_mean_degree_are_covered(made):
    graph, truth = made("directed")
    frame = {"sample": {"id_range": [0, 9999]}}
    degrees = np.array([degree for key, degree in truth.items() if int(key) < 10_000])
    hits = 0
    for result in runs(graph, "directed", "batched", 10, **frame):
        start = max(p.degree for p in result.ccdh if p.degree <= result.summary["h_index"].estimate)
        hill = 1 / np.log(degrees[degrees >= start] / (start - 0.5)).mean()
        for key, true in (("tail_exponent", hill), ("mean_degree", degrees.mean())):
            hits += result.summary[key].low <= true <= result.summary[key].high
    assert hits >= 16


@pytest.mark.parametrize("shape", ["single", "batched"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flaw", ["Hidden lists", "only part of the network"])
@pytest.mark.thorough(one_in=12, first=1)
def test_hidden_lists_and_half_a_frame_are_corrected_and_named(made, kind, shape, flaw):
    graph, truth = made(kind)
    source = {"private_fraction": 0.3}
    if flaw == "only part of the network":
        source = {"sample": {"id_range": [0, 9999]}}
        truth = {k: d for k, d in truth.items() if int(k) < 10_000 or kind == "bipartite"}
    results = runs(graph, kind, shape, 7, **source)
    assert covered(results, values(truth)) >= 0.88
    assert error(results, values(truth)) < 0.06
    assert sum(any(flaw in warning for warning in r.warnings) for r in results) >= 5


def test_a_tiny_sample_says_so_and_a_fair_one_does_not(made):
    tiny, fair = (mock_run(made("directed")[0], "directed", "census", n) for n in (60, 600))
    assert "may miss the truth" in tiny.warnings[0]
    assert fair.warnings == ()


def test_the_tail_exponent_allows_for_where_the_tail_starts():
    seen = np.arange(1, 94)
    grid = degree_grid(seen.max())
    figures = Figures(replace(counted(seen), next_find=np.full(len(grid) + 1, 4.0)).histogram())
    summary = figures.summary(figures.curve())
    start = grid[grid <= summary["h_index"].high].max()
    assert start > summary["h_index"].estimate
    hill = 1 / np.log(seen[seen >= start] / (start - 0.5)).mean()
    assert summary["tail_exponent"].low < hill < summary["tail_exponent"].high + 1e-6


def test_out_degree(made):
    graph, truth = made("directed", "out")
    results = runs(graph, "directed", "batched", 5, {"name": "census", "degree": "out"})
    assert error(results, values(truth)) < 0.05


def test_precision_stops_it_and_a_doubled_budget_buys_what_was_promised(made, tmp_path):
    graph, db = made("directed")[0], tmp_path / "crawl.db"

    def crawl(budget, **keys):
        return mock_run(graph, "directed", {"name": "census", **keys}, budget, db=db, batch_size=25)

    first = crawl(None, precision=0.2)
    assert first.stopped_by == "precision"
    assert all(p.high - p.low <= 0.4 * p.count for p in first.ccdh if p.count >= 100)
    second = crawl(2 * first.spent.requests)
    promised = first.summary["precision_if_doubled"].estimate
    assert second.summary["precision"].estimate <= 1.2 * promised
    third = crawl(None, precision=0.8 * second.summary["precision"].estimate)
    assert third.spent.requests > second.spent.requests


def test_a_network_that_is_wholly_seen_is_counted_exactly(tmp_path):
    edges = heavy_tailed_edges(50, 300)
    result = mock_run(write_edges(tmp_path / "small.txt", edges), "directed", "census", 5000)
    true = counts_at_least(values(true_degrees(edges)), [point.degree for point in result.ccdh])
    assert [(p.low, p.count, p.high) for p in result.ccdh] == [(n, n, n) for n in true]


def test_a_wrong_number_of_edges_is_not_believed(made):
    graph, truth = made("directed")
    results = runs(graph, "directed", "batched", 3, edges=500_000)
    assert error(results, values(truth)) < 0.06
    assert all("given total of 500,000 edges" in " ".join(result.warnings) for result in results)


EDGES = heavy_tailed_edges(4000, 24_000)


def over_http(server, seeds, source=None, **budget):
    job = {"source": source or server.source(), "budget": budget or {"requests": 120}}
    return [crawl_virtually(job | {"seed": seed}) for seed in range(seeds)]


@pytest.mark.thorough
def test_dead_ids_give_a_population_with_an_interval():
    with service(EDGES, gaps=0.4, batch_size=20).mocked() as server:
        results = over_http(server, 6)
    size = len(server.graph.accounts)
    assert sum(r.population.low <= size <= r.population.high for r in results) >= 4
    assert covered(results, values(server.graph.degrees())) >= 0.88


def test_draws_of_accounts_already_heard_of_tell_an_unknown_population():
    with service(EDGES, random_endpoints=True, batch_size=20).mocked() as server:
        source = server.source(population=None)
        del source["population"]
        results = over_http(server, 3, source, requests=450)
    sizes = [result.population for result in results]
    assert sum(size.low <= len(server.graph.accounts) <= size.high for size in sizes) >= 2
    assert all(size.high < 4 * size.low for size in sizes)


@pytest.mark.thorough
def test_counts_that_exceed_the_lists_are_corrected_and_named():
    def shortened(request):
        if request.endpoint == "neighbors":
            listed = server.graph.lists["out"][request.segments[1]]
            kept = [key for key in listed if (int(key) * 7 + int(request.segments[1])) % 3]
            return Response(200, {"data": kept, "meta": {"next": None}})
        return None

    with service(EDGES, batch_size=20, page_size=5000, intercept=shortened).mocked() as server:
        results = over_http(server, 6)
    assert covered(results, values(server.graph.degrees())) >= 0.88
    assert all("shorter than the counts" in " ".join(result.warnings) for result in results)


def test_lists_too_long_for_the_budget_are_cut_weighted_and_named():
    edges = [*EDGES, *((hub, fan) for hub in range(40) for fan in range(100, 900))]
    with service(edges, batch_size=20, page_size=10).mocked() as server:
        results = over_http(server, 3, requests=150)
    assert covered(results, values(server.graph.degrees())) >= 0.85
    assert all("too long for this budget" in " ".join(result.warnings) for result in results)


def test_without_lists_it_says_so_and_uses_uniform_accounts():
    with service(EDGES).mocked() as server:
        source = server.source()
        source["endpoints"] = {"accounts": source["endpoints"]["accounts"]}
        results = over_http(server, 5, source, requests=15)
    assert "offers no lists" in results[0].warnings[0]
    assert covered(results, values(server.graph.degrees())) >= 0.88
    assert results[0].ccdh[-1].high > 0


@pytest.mark.parametrize(("name", "kind"), [(n, k) for n in SERVICES for k in SERVICES[n][1]])
def test_every_service(name, kind):
    options = SERVICES[name][0] | {"kind": kind, "faults": 0, "private": 0.1}
    with service(heavy_tailed_edges(500, 2500, kind), **options).mocked() as server:
        (result,) = over_http(server, 1, requests=200)
    truth = values(server.graph.degrees())
    assert result.spent.requests == server.count()
    assert mean_error(result.ccdh, truth) < 0.2
    assert covered([result], truth) >= 0.6


@pytest.mark.parametrize(
    ("name", "kind", "requests", "source", "most"),
    [
        ("soc-Epinions1", "directed", 2000, {}, 0.021),
        ("com-dblp", "undirected", 400, SHAPES["batched"][1], 0.038),
    ],
)
@pytest.mark.thorough
def test_real_graphs(name, kind, requests, source, most):
    results = [mock_run(real_graph(name), kind, "census", requests, s, **source) for s in range(9)]
    assert error(results, real_degrees(name, kind)) <= most
    assert covered(results, real_degrees(name, kind)) >= 0.88


def test_closed_profiles_that_were_all_met_add_no_accounts():
    options = SERVICES["vk/execute"][0] | {"kind": "undirected", "faults": 0, "private": 0.1}
    with service(heavy_tailed_edges(500, 2500, "undirected"), **options).mocked() as server:
        results = over_http(server, 3, requests=200)
    truth = values(server.graph.degrees())
    assert covered(results, truth) >= 0.9
    assert all(r.ccdh[0].count == pytest.approx(len(truth), rel=0.01) for r in results)
    assert all(r.ccdh[-2].count < 2 for r in results)


def test_a_few_draws_that_all_have_followers_do_not_count_the_frame(made):
    graph, truth = made("directed")
    firsts = [mock_run(graph, "directed", "census", 30, seed).ccdh[0] for seed in range(20)]
    assert any(row.count == pytest.approx(len(truth)) for row in firsts)
    assert all(row.low < 0.9 * len(truth) for row in firsts)
