import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import netcensus
from netcensus.adapters.mock import MockAdapter
from netcensus.estimators.published.bma.curve import Samples
from netcensus.estimators.stats.measures import h_index, mean_error
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, real_degrees, real_graph, true_degrees, write_edges

METHODS = ["bma", "bma-adaptive"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @cache
    def make(kind, degree="in"):
        edges = heavy_tailed_edges(600, 4000, kind)
        truth = true_degrees(edges, kind, degree)
        return write_edges(tmp_path_factory.mktemp("bma") / "edges.txt", edges), truth

    return make


@pytest.fixture
def lacking(monkeypatch):
    """Takes capabilities from the mock, which has them all."""
    whole = MockAdapter._capabilities
    return lambda **less: monkeypatch.setattr(
        MockAdapter, "_capabilities", lambda self: replace(whole(self), **less)
    )


def runs(graph, kind, name, seeds=5, **source):
    method = {"name": name, "vertex_samples": 300 if name == "bma" else 700, "edge_samples": 900}
    method["degree"] = source.pop("degree", "in")
    return [mock_run(graph, kind, method, seed=s, batch_size=100, **source) for s in range(seeds)]


def assert_close(results, degrees, error=0.13):
    degrees = np.array(list(degrees))
    assert np.median([mean_error(result.ccdh, degrees) for result in results]) < error
    found = np.mean([result.ccdh[2].count for result in results])
    assert found == pytest.approx((degrees >= 3).sum(), rel=0.17)


def test_the_head_ends_at_the_h_index_and_the_edges_give_the_rest():
    samples = Samples([1, 1, 2, 4, 9], 2.0, [1, 1, 3], 3.0)
    assert samples.h_index() == 4
    assert [p.count for p in samples.curve().points()] == [10, 6, 4, 4, 1, 1, 1, 1, 1, 0]
    assert [p.count for p in samples.curve(h_index=2).points()][:4] == [10, 6, 3, 1]
    assert samples.curve(h_index=20).points()[4].count == 2


def test_a_head_that_saw_nobody_at_the_given_h_index_keeps_the_tail():
    curve = Samples([1, 1], 5.0, [4, 4], 2.0).curve(h_index=3)
    assert [point.count for point in curve.points()] == [10, *[2] * 7, 0]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("kind", "degree"),
    [("undirected", "in"), ("directed", "in"), ("directed", "out"), ("bipartite", "in")],
)
@pytest.mark.thorough(one_in=3)
def test_it_finds_the_distribution(made, name, kind, degree):
    graph, truth = made(kind, degree)
    results = runs(graph, kind, name, degree=degree)
    assert_close(results, truth.values())
    assert all(truth[hub.id] == hub.degree for hub in results[0].top if hub.exact)
    assert not any("no random-edge query" in warning for warning in results[0].warnings)


@pytest.mark.parametrize("name", METHODS)
def test_simulated_edges_and_an_estimated_number_of_them_are_owned_up_to(made, lacking, name):
    graph, truth = made("undirected")
    lacking(random_edges=False, edges=None)
    results = runs(graph, "undirected", name, seeds=3)
    assert_close(results, truth.values(), error=0.18)
    warnings = " ".join(results[0].warnings)
    assert "no random-edge query" in warnings
    assert "number of edges is estimated" in warnings


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("less", [{}, {"edges": None}], ids=str)
def test_it_counts_only_the_frame(made, lacking, name, less):
    graph, truth = made("undirected")
    lacking(**less)
    results = runs(graph, "undirected", name, seeds=4, sample={"id_range": [0, 299]})
    assert_close(results, [d for key, d in truth.items() if int(key) < 300], error=0.18)


def test_an_h_index_alone_gives_the_papers_sizes(made):
    graph, truth = made("undirected")
    n, m, h = len(truth), sum(truth.values()) / 2, h_index(list(truth.values()))
    result = mock_run(graph, "undirected", {"name": "bma", "h_index": h})
    assert result.stopped_by == "sample"
    assert result.queries.vertex == pytest.approx(0.5 * n / h * math.log(n), abs=2)
    assert result.queries.edge == pytest.approx(0.5 * m / h * math.log(n), abs=2)
    assert not any("too small" in warning for warning in result.warnings)


def test_a_budget_is_split_as_vertices_to_edges_and_a_small_one_warns(made):
    graph, truth = made("directed")
    result = mock_run(graph, "directed", {"name": "bma", "h_index": 1}, 200)
    share = result.queries.vertex / result.queries.edge
    assert share == pytest.approx(len(truth) / sum(truth.values()), rel=0.1)
    assert "not at the 1 given" in result.warnings[0]
    assert "edge sample is too small" in result.warnings[1]


@pytest.mark.parametrize(
    ("method", "source", "less", "need"),
    [
        ({"name": "bma"}, {"hide_degrees": True}, {}, "tells in-degrees"),
        ({"name": "bma", "hidden_degrees": True}, {}, {}, "must be off"),
        ({"name": "bma"}, {"sample": {"seeds": ["1"]}}, {}, "a random-edge query"),
        ({"name": "bma", "degree": "out"}, {}, {"random_edges": False}, "own random-edge"),
        ({"name": "bma"}, {}, {"frames": {}}, "uniform accounts.*bma-adaptive"),
        ({"name": "bma-adaptive"}, {}, {"frames": {}, "edges": None}, "source.edges"),
    ],
)
def test_a_source_that_does_not_suit_is_refused(
    made, lacking, tmp_path, method, source, less, need
):
    lacking(**less)
    with pytest.raises(netcensus.InputError, match=need):
        mock_run(made("directed")[0], "directed", method, 100, db=tmp_path / "crawl.db", **source)
    assert not (tmp_path / "crawl.db").exists()


def test_the_adaptive_form_needs_no_uniform_accounts(made, lacking):
    graph, truth = made("directed")
    lacking(frames={})
    assert_close(runs(graph, "directed", "bma-adaptive", seeds=3), truth.values())


@pytest.mark.thorough
def test_gowalla_at_the_papers_sizes():
    graph, truth = real_graph("loc-gowalla"), real_degrees("loc-gowalla", "undirected")
    method = {"name": "bma", "vertex_samples": 4356, "edge_samples": 21060}
    results = [mock_run(graph, "undirected", method, seed=s, batch_size=500) for s in range(3)]
    assert np.median([mean_error(result.ccdh, truth) for result in results]) <= 0.045
