import asyncio
from functools import cache

import numpy as np
import pytest

import netcensus
from netcensus.adapters.contract import Direction
from netcensus.adapters.mock import MockAdapter
from netcensus.estimators.published.collisions import CollisionDegrees
from netcensus.estimators.stats.measures import mean_error
from netcensus.state.journal import StoredJournal
from support.crawls import mock_run, open_network
from support.graphs import heavy_tailed_edges, real_degrees, real_graph, true_degrees, write_edges


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @cache
    def make(kind, degree="in"):
        edges = heavy_tailed_edges(3000, 20_000, kind)
        truth = np.array(list(true_degrees(edges, kind, degree).values()))
        return write_edges(tmp_path_factory.mktemp("saddles") / "edges.txt", edges), truth

    return make


def bias(results, truth, degrees):
    """How many standard errors the mean estimate is from the truth, at each degree."""
    counts = np.array(
        [[{p.degree: p.count for p in r.ccdh}.get(d, 0) for d in degrees] for r in results]
    )
    true = [(truth >= degree).sum() for degree in degrees]
    return np.abs(counts.mean(axis=0) - true) / (counts.std(axis=0) / np.sqrt(len(results)))


GIVEN, DERIVED = {"vertex_samples": 300, "edge_samples": 300}, {}


@pytest.mark.parametrize(
    ("kind", "degree", "source", "sizes"),
    [
        ("undirected", "in", {}, GIVEN),
        ("directed", "in", {}, DERIVED),
        ("directed", "out", {}, GIVEN),
        ("directed", "in", {"private_fraction": 0.3, "page_size": 7}, DERIVED),
        ("bipartite", "in", {}, DERIVED),
        ("bipartite", "out", {}, GIVEN),
    ],
)
@pytest.mark.thorough(one_in=6)
def test_head_and_tail_are_unbiased(made, kind, degree, source, sizes):
    graph, truth = made(kind, degree)
    method = {"name": "saddles", "degree": degree, **sizes}
    budget = None if sizes else 250
    results = [
        mock_run(graph, kind, method, budget, seed, batch_size=50, **source) for seed in range(40)
    ]
    assert bias(results, truth, [2, 17, 30, 49]).max() < 4
    assert np.median([mean_error(result.ccdh, truth) for result in results]) < 0.13


def test_the_median_of_repeats_is_closer(made):
    graph, truth = made("undirected")

    def error(repeats):
        method = {"name": "saddles", "vertex_samples": 100, "edge_samples": 100, "repeats": repeats}
        runs = [mock_run(graph, "undirected", method, seed=s, batch_size=50) for s in range(15)]
        assert runs[0].queries.vertex == runs[0].queries.neighbor == 100 * repeats
        return np.median([mean_error(run.ccdh, truth) for run in runs])

    assert error(7) < 0.75 * error(1)


def test_derived_sizes_are_equal(made):
    result = mock_run(made("directed")[0], "directed", "saddles", 1000)
    assert result.queries.vertex == pytest.approx(result.queries.neighbor, rel=0.1)


@pytest.mark.parametrize("kind", ["directed", "undirected", "bipartite"])
@pytest.mark.thorough(one_in=3)
def test_hidden_degrees_are_the_default_where_none_are_told(made, kind):
    graph, truth = made(kind)
    method = {"name": "saddles", "vertex_samples": 120, "edge_samples": 120, "threshold": 40}
    results = [mock_run(graph, kind, method, seed=seed, hide_degrees=True) for seed in range(3)]
    assert np.median([mean_error(result.ccdh, truth) for result in results]) < 0.17
    assert results[0].queries.degree == 0
    assert results[0].queries.neighbor == results[0].spent.requests
    assert not any(hub.exact for hub in results[0].top)


def test_collisions_estimate_each_degree_once(tmp_path):
    sizes = {f"hub{size}-{copy}": size for size in (1, 2, 200) for copy in range(30)}
    edges = [(hub, f"leaf{leaf}") for hub, size in sizes.items() for leaf in range(size)]
    source = {"adapter": "mock", "kind": "directed", "hide_degrees": True}

    async def go():
        graph = write_edges(tmp_path / "stars.txt", edges)
        async with open_network({**source, "graph": graph}) as network:
            oracle, ids = CollisionDegrees(network, 25), [*sizes, "leaf0", "nobody"]
            first, asked = await oracle.degrees(ids, Direction.OUT), network.queries["neighbor"]
            assert await oracle.degrees(ids, Direction.OUT) == first
            assert network.queries["neighbor"] == asked
            return first

    *hubs, leaf, nobody = asyncio.run(go())
    assert (leaf.out_degree, nobody) == (0, None)
    ones, twos, large = np.array([hub.out_degree for hub in hubs]).reshape(3, 30)
    assert set(ones) == {1}
    assert np.median(twos) == 2
    assert large.mean() == pytest.approx(200, rel=0.15)


def test_what_could_mislead_is_named(made):
    graph, _ = made("directed")
    source = {"private_fraction": 0.3, "sample": {"id_range": [0, 1499]}}
    warnings = " ".join(mock_run(graph, "directed", "saddles", 500, **source).warnings)
    for words in ("hidden list", "out of the frame", "does not search for hubs"):
        assert words in warnings


def test_seeds_alone_are_refused(made):
    with pytest.raises(netcensus.InputError, match="needs uniform accounts"):
        mock_run(made("directed")[0], "directed", "saddles", 50, sample={"seeds": ["1"]})


PAPER = {"name": "saddles", "vertex_samples": 983, "edge_samples": 983}


def gowalla(seeds, **source):
    path, truth = real_graph("loc-gowalla"), real_degrees("loc-gowalla", "undirected")
    results = [mock_run(path, "undirected", PAPER, seed=seed, **source) for seed in range(seeds)]
    return results, np.median([mean_error(result.ccdh, truth) for result in results])


async def free(*_):
    pass


@pytest.mark.thorough
def test_gowalla():
    # The median error is 0.068, and that of 11 runs passes 0.1 about once in 100 tries.
    assert gowalla(11)[1] <= 0.1


@pytest.mark.thorough
def test_gowalla_with_hidden_degrees(monkeypatch):
    # 200,000 requests go unrecorded: it halves the time, and changes no estimate.
    monkeypatch.setattr(MockAdapter, "_pay", free)
    monkeypatch.setattr(StoredJournal, "put_draws", lambda *_: None)
    results, error = gowalla(3, hide_degrees=True)
    assert error <= 0.11
    assert 0.06 <= np.median([result.queries.neighbor for result in results]) / 950_327 <= 0.08
