"""The four baselines for hubs."""

from collections import Counter, defaultdict

import numpy as np
import pytest

import netcensus
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, true_degrees, write_edges

ACCOUNTS, TOP = 1500, 20


@pytest.fixture(scope="module")
def edges():
    return heavy_tailed_edges(ACCOUNTS, 6 * ACCOUNTS)


@pytest.fixture(scope="module")
def graph(edges, tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("graph") / "follows.txt", edges)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "directed") for name in ("walk-top", "crawl-ai", "crawl-gai", "highest-degree")),
        ("walk-top", "bipartite"),
        ("highest-degree", "bipartite"),
    ],
)
def test_each_beats_uniform_guessing_despite_hidden_lists_and_dead_ids(graph, edges, name, kind):
    truth, requests = true_degrees(edges, kind), 150
    hubs = {key for key, _ in Counter(truth).most_common(TOP)}
    source = {"private_fraction": 0.2, "sample": {"id_range": [0, ACCOUNTS + 300]}}
    method = {"name": name, "top": TOP}
    results = [mock_run(graph, kind, method, requests, seed, **source) for seed in range(6)]
    found = np.mean([len(hubs & {hub.id for hub in result.top}) for result in results])
    # Half of a bipartite walk's visits are to users, who cannot be hubs.
    margin = 1 if (name, kind) == ("walk-top", "bipartite") else 2
    assert found > margin * TOP * requests / len(truth)
    for result in results:
        assert "biased" in result.warnings[0]
        for hub in result.top:
            assert hub.degree == truth[hub.id] if hub.exact else hub.degree <= truth[hub.id]


def test_crawl_gai_equals_algorithm_3(tmp_path):
    # Sorted, so that the file and the mock give a list in the same order.
    edges = sorted(heavy_tailed_edges(300, 2500))
    lists, named, crawled = defaultdict(list), Counter(), set()
    for source, target in edges:
        lists[str(source)].append(str(target))
    seed = current = str(edges[0][0])
    for _ in range(60):
        crawled.add(current)
        named.update(lists[current])
        current = max((key for key in named if key not in crawled), key=named.get)
    method = {"name": "crawl-gai", "samples": 60}
    graph = write_edges(tmp_path / "g.txt", edges)
    result = mock_run(graph, "directed", method, sample={"seeds": [seed]})
    assert [(hub.id, hub.degree) for hub in result.top] == named.most_common(100)
    assert result.spent.requests == 60


def test_crawl_ai_chooses_in_proportion_to_apparent_degree(tmp_path):
    edges = [("s", "x"), ("s", "y"), ("x", "p"), ("y", "q"), ("s", "t"), ("t", "x")]
    graph, method = write_edges(tmp_path / "g.txt", edges), {"name": "crawl-ai", "samples": 3}
    outcomes = Counter()
    for seed in range(120):
        top = mock_run(graph, "directed", method, seed=seed, sample={"seeds": ["s"]}).top
        named = {hub.id: hub.degree for hub in top}
        outcomes[named["x"] == 2 and "p" in named] += 1
    # Both t and x are read: t and then x with chance 1/3 * 2/3, the reverse with 1/3 * 1/3.
    assert outcomes[True] / 120 == pytest.approx(1 / 3, abs=0.13)


@pytest.mark.parametrize("name", ["crawl-ai", "crawl-gai"])
def test_a_crawl_from_seeds_ends_with_what_they_reach(tmp_path, name):
    graph = write_edges(tmp_path / "g.txt", [("a", "b"), ("b", "c"), ("a", "c"), ("x", "y")])
    result = mock_run(graph, "directed", name, 1000, sample={"seeds": ["gone", "a"]})
    assert (result.stopped_by, result.spent.requests) == ("exhausted", 4)
    assert [(hub.id, hub.degree) for hub in result.top] == [("c", 2), ("b", 1)]
    with pytest.raises(netcensus.InputError, match=r"method\.name to .*hubs"):
        mock_run(graph, "bipartite", name, 1000)


def test_walk_top_jumps_as_often_as_its_stationary_law_says(tmp_path):
    edges, alpha, steps = heavy_tailed_edges(100, 400, "undirected"), 4, 1500
    mean = np.mean(list(true_degrees(edges, "undirected").values()))
    method = {"name": "walk-top", "alpha": alpha, "samples": steps}
    result = mock_run(write_edges(tmp_path / "g.txt", edges), "undirected", method)
    assert result.queries.vertex / steps == pytest.approx(alpha / (alpha + mean), rel=0.12)


@pytest.mark.parametrize("name", ["crawl-ai", "highest-degree", "induced", "snowball"])
def test_a_hidden_or_absent_list_is_not_reported_as_read_in_part(graph, name):
    source = {"private_fraction": 0.3, "sample": {"id_range": [0, ACCOUNTS + 300]}}
    warnings = " ".join(mock_run(graph, "directed", {"name": name}, 100, **source).warnings)
    assert "were hidden" in warnings
    assert "only in part" not in warnings


def test_a_list_that_is_longer_than_its_pages_is_reported(graph):
    result = mock_run(graph, "directed", {"name": "crawl-ai"}, 100, page_size=2)
    assert "only in part" in " ".join(result.warnings)
