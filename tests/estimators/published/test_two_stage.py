import re

import numpy as np
import pytest

from netcensus.estimators.stats.measures import recall
from support.crawls import findings, mock_run
from support.graphs import heavy_tailed_edges, real_degrees, real_graph, true_degrees, write_edges


@pytest.fixture(scope="module")
def edges():
    return heavy_tailed_edges(5000, 40_000)


@pytest.fixture(scope="module")
def graph(tmp_path_factory, edges):
    return write_edges(tmp_path_factory.mktemp("two_stage") / "edges.txt", edges)


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
@pytest.mark.parametrize("degree", ["in", "out"])
def test_the_largest_accounts_are_found_with_their_true_degrees(graph, edges, kind, degree):
    truth, method = true_degrees(edges, kind, degree), {"name": "two-stage", "degree": degree}
    found = []
    for seed in range(3):
        result = mock_run(graph, kind, method | {"top": 10}, 1000, seed)
        degrees = [hub.degree for hub in result.top]
        assert degrees == sorted((truth[hub.id] for hub in result.top), reverse=True)
        assert not result.ccdh
        found.append(recall(degrees, np.array(list(truth.values())), 10))
    assert np.mean(found) >= 8.5


def test_a_budget_is_split_70_to_30(graph):
    result = mock_run(graph, "directed", "two-stage", 1000)
    assert result.queries.degree == pytest.approx(300, abs=3)
    assert result.spent.requests >= 998


def test_pages_that_carry_degrees_leave_the_whole_budget_to_lists(graph):
    result = mock_run(graph, "directed", "two-stage", 300, pages_carry_degrees=True)
    assert result.queries.neighbor >= 299
    assert all(hub.exact for hub in result.top)


def test_carried_degrees_are_reported_when_records_end_the_crawl(graph):
    for seed in range(12):
        budget = {"records": 2000}
        result = mock_run(graph, "directed", "two-stage", budget, seed, pages_carry_degrees=True)
        assert all(hub.exact for hub in result.top)


def test_hidden_lists_are_redrawn_and_cut_ones_reported(graph):
    method = {"name": "two-stage", "lists": 300, "lookups": 50}
    result = mock_run(graph, "directed", method, private_fraction=0.5, page_size=5)
    assert result.queries.vertex == pytest.approx(600, rel=0.2)
    assert ["were hidden" in result.warnings[0], "only in part" in result.warnings[1]] == [True] * 2
    assert [hub.exact for hub in result.top].count(True) == 50


def test_a_network_of_hidden_lists_ends_the_crawl(graph):
    result = mock_run(graph, "directed", {"name": "two-stage", "lists": 50}, private_fraction=1)
    assert result.top == ()
    assert "100% of the lists were hidden" in result.warnings[0]


def test_the_spelling_of_ids_breaks_no_tie(graph, edges, tmp_path):
    def respelt(number):
        return f"u{9999 - number}"

    order = list(dict.fromkeys(end for edge in edges for end in edge))
    other = write_edges(tmp_path / "other.txt", [tuple(map(respelt, edge)) for edge in edges])
    runs = []
    for path, spell in ((graph, str), (other, respelt)):
        frame = tmp_path / "frame.txt"
        frame.write_text("\n".join(map(spell, order)))
        runs.append(
            findings(mock_run(path, "directed", "two-stage", 200, sample={"ids_file": frame}))
        )
    assert [respelt(int(hub["id"])) for hub in runs[0]["top"]] == [h["id"] for h in runs[1]["top"]]


@pytest.mark.parametrize(
    ("name", "kind", "least"),
    [
        ("cnr-2000", "directed", 94),
        ("soc-Epinions1", "directed", 80),
        ("youtube-groupmemberships", "bipartite", 80),
    ],
)
@pytest.mark.thorough(one_in=3)
def test_real_graphs(name, kind, least):
    method, truth = {"name": "two-stage", "lists": 700, "lookups": 300}, real_degrees(name, kind)
    results = [mock_run(real_graph(name), kind, method, 1000, seed) for seed in range(7)]
    assert np.mean([recall([hub.degree for hub in r.top], truth) for r in results]) >= least


@pytest.mark.parametrize("requests", [200, 1000])
def test_the_expected_recall_is_near_the_real_one(graph, edges, requests):
    truth = np.array(list(true_degrees(edges).values()))
    results = [mock_run(graph, "directed", "two-stage", requests, seed) for seed in range(5)]
    found = np.mean([recall([h.degree for h in r.top if h.exact], truth) for r in results]) / 100
    expected = np.mean([r.summary["expected_recall"].estimate for r in results])
    assert expected == pytest.approx(found, abs=0.08)


def test_a_poor_recall_names_a_sample_that_is_enough(graph, edges):
    def advice(result):
        return re.search(r"need ([\d,]+) lists and (\d+)", " ".join(result.warnings))

    lists, lookups = advice(mock_run(graph, "directed", "two-stage", 300)).groups()
    method = {"name": "two-stage", "lists": int(lists.replace(",", "")), "lookups": int(lookups)}
    result = mock_run(graph, "directed", method)
    assert recall([hub.degree for hub in result.top], list(true_degrees(edges).values())) >= 90
    assert not advice(result)


def test_the_split_can_follow_the_theorem(graph):
    method = {"name": "two-stage", "split": "theorem"}
    few, many = (mock_run(graph, "directed", method | {"top": top}, 1000) for top in (5, 200))
    assert few.queries.degree < 280 and many.queries.degree > 400
    assert min(few.spent.requests, many.spent.requests) >= 995
