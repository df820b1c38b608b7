"""The eight baselines for the distribution."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom, binomtest, t

import netcensus
from netcensus.adapters.contract import Capabilities, Direction, Frame, Kind, Paging, Side
from netcensus.crawler.registry import method_class
from netcensus.estimators.published.baselines.inversion import invert
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, true_degrees, write_edges
from support.server import service

ACCOUNTS = 400
NAMES = "vertex edge jump-walk frontier snowball forest-fire induced inverse".split()  # noqa: SIM905
HIDDEN = {"private_fraction": 0.3}
DEAD_IDS = {"sample": {"id_range": [0, 2 * ACCOUNTS]}}
NO_GROUP_FRAME = {"group_sample": {"seeds": ["1"]}}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    @cache
    def of_kind(kind):
        edges = heavy_tailed_edges(ACCOUNTS, 4 * ACCOUNTS, kind)
        return write_edges(tmp_path_factory.mktemp(kind) / "edges.txt", edges), edges

    def run(kind, method, seed=1, budget=None, **source):
        return mock_run(of_kind(kind)[0], kind, method, budget, seed, batch_size=500, **source)

    def truth(kind, degree="in"):
        return np.array(list(true_degrees(of_kind(kind)[1], kind, degree).values()))

    return SimpleNamespace(run=run, truth=truth)


def count_at(result, degree):
    return next((point.count for point in result.ccdh if point.degree == degree), 0)


def ratios(network, kind, method, seeds, degrees=(3, 15), **source):
    """Estimate over truth, with a row for each seed."""
    truth = network.truth(kind, method.get("degree", "in"))
    results = [network.run(kind, method, seed, **source) for seed in range(seeds)]
    return np.array([[count_at(r, d) / np.sum(truth >= d) for d in degrees] for r in results])


def says_biased(result):
    return any("is biased" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("method", "kind", "source"),
    [
        ({"name": "vertex"}, "directed", DEAD_IDS),
        ({"name": "edge"}, "undirected", {}),
        ({"name": "edge", "degree": "out"}, "directed", {}),
        ({"name": "jump-walk"}, "directed", HIDDEN),
        ({"name": "jump-walk"}, "bipartite", HIDDEN | NO_GROUP_FRAME),
        ({"name": "frontier", "walkers": 10}, "undirected", HIDDEN),
        ({"name": "frontier", "walkers": 10}, "bipartite", NO_GROUP_FRAME),
        ({"name": "snowball"}, "directed", HIDDEN),
        ({"name": "snowball"}, "bipartite", NO_GROUP_FRAME),
    ],
    ids=str,
)
@pytest.mark.thorough(one_in=3)
def test_reweighted_forms_centre_on_the_truth(network, method, kind, source):
    found = ratios(network, kind, method | {"samples": 300}, 16, **source)
    error = found.std(axis=0, ddof=1) / np.sqrt(len(found))
    assert (error < 0.08).all()
    # Student's t, with a chance of 1% that any of these 18 comparisons fails by luck.
    assert (abs(found.mean(axis=0) - 1) < t.isf(0.005 / 18, len(found) - 1) * error).all()


@pytest.mark.parametrize("name", ["edge", "jump-walk", "frontier", "snowball", "forest-fire"])
def test_the_papers_scaling_inflates_the_tail_and_says_so(network, name):
    method = {"name": name, "samples": 80, "reweight": False}
    assert ratios(network, "undirected", method, 5, degrees=[30]).mean() > 2
    assert says_biased(network.run("undirected", method))


@pytest.mark.parametrize("name", NAMES)
def test_the_default_form_says_whether_it_is_biased(network, name):
    result = network.run("bipartite", {"name": name, "samples": 60}, **HIDDEN | DEAD_IDS)
    assert (result.stopped_by, bool(result.ccdh), bool(result.citation)) == ("sample", True, True)
    assert says_biased(result) == (name in ("forest-fire", "induced", "inverse"))


def test_an_induced_subgraph_thins_degrees_as_the_binomial_says(network):
    truth, size = network.truth("directed"), 120
    method = {"name": "induced", "samples": size, "reweight": False}
    found = ratios(network, "directed", method, 16, degrees=[3]).mean()
    expected = binom.sf(2, truth, size / len(truth)).sum() / np.sum(truth >= 3)
    assert expected < 0.4
    assert found == pytest.approx(expected, rel=0.2)


def test_inversion_undoes_most_of_each_designs_bias(network):
    for design in ("snowball", "induced"):
        method = {"name": "inverse", "design": design, "samples": 150}
        raw, inverted = (
            ratios(network, "undirected", method | {"reweight": reweight}, 5, degrees=[15]).mean()
            for reweight in (False, True)
        )
        assert abs(inverted - 1) < abs(raw - 1) / 2


def test_inverting_a_uniform_sample_stays_near_the_truth(network):
    found = ratios(network, "undirected", {"name": "inverse", "samples": 300}, 8)
    assert found.mean(axis=0) == pytest.approx([1, 1], abs=0.15)


def test_inversion_recovers_a_distribution_from_its_expected_sample():
    degrees = np.arange(12)
    truth = 1e6 * 0.6**degrees
    chances = 0.7 * binom.pmf(degrees[:, None], degrees, 0.7)
    found = invert(chances, chances @ truth, np.arange(13), truth.sum())
    assert found == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("name", ["induced", "forest-fire"])
def test_a_sample_of_everyone_is_exact(tmp_path, name):
    edges = heavy_tailed_edges(25, 80)
    truth = np.array(list(true_degrees(edges).values()))
    result = mock_run(
        write_edges(tmp_path / "g.txt", edges), "directed", {"name": name, "samples": 99}
    )
    assert result.stopped_by == "exhausted"
    assert [p.count for p in result.ccdh] == [np.sum(truth >= p.degree) for p in result.ccdh]
    assert any("of the 99 samples" in warning for warning in result.warnings)


def test_vertex_intervals_are_the_exact_binomial_ones(network):
    result, size = network.run("directed", {"name": "vertex", "samples": 90}), 90
    accounts = result.population.estimate
    for point in (result.ccdh[0], result.ccdh[5], result.ccdh[-1]):
        exact = binomtest(round(point.count / accounts * size), size).proportion_ci()
        assert (point.low, point.high) == pytest.approx([accounts * bound for bound in exact])


@pytest.mark.parametrize("name", [*NAMES, "walk-top", "highest-degree"])
def test_seeds_alone_and_hidden_degrees_are_refused_with_a_cure(network, name):
    with pytest.raises(netcensus.InputError, match=r"uniform accounts.*method\.name to .*census"):
        network.run("undirected", name, budget=50, sample={"seeds": ["1"]})
    with pytest.raises(netcensus.InputError, match=r"method\.name to .*saddles"):
        network.run("undirected", name, budget=50, hide_degrees=True)


def test_a_walk_that_can_go_only_one_way_is_not_reweighted():
    following = Capabilities(
        Kind.DIRECTED,
        frames={Side.ACCOUNT: Frame("all")},
        degrees=frozenset(Direction),
        lists={Direction.OUT: Paging(100)},
    )

    def refusal(capabilities, **keys):
        walk = method_class("jump-walk")
        settings = walk.Settings(name="jump-walk", **keys)
        return walk(settings, SimpleNamespace(capabilities=capabilities)).refusal()

    assert "lists of followers" in refusal(following)
    assert refusal(following, reweight=False) is None
    assert refusal(replace(following, lists=dict.fromkeys(Direction, Paging(100)))) is None


@pytest.mark.parametrize("name", ["jump-walk", "frontier", "snowball", "induced", "highest-degree"])
def test_a_network_whose_lists_are_all_hidden_ends(tmp_path, name):
    graph = write_edges(tmp_path / "g.txt", [(1, 2), (2, 3)])
    result = mock_run(graph, "undirected", name, 10**6, private_fraction=1)
    assert result.stopped_by == "exhausted"
    assert any("were hidden" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "method",
    [{"name": "edge"}, {"name": "edge", "reweight": False}, {"name": "snowball"}],
    ids=str,
)
def test_an_api_that_tells_neither_population_nor_edges(method):
    edges = heavy_tailed_edges(60, 300)
    truth = np.array(list(true_degrees(edges).values()))
    with service(edges, gaps=0.3, batch_size=50).mocked() as server:
        job = {"source": server.source(), "method": method | {"samples": 1500}}
        result = netcensus.run(job, seed=1)
    assert result.population.low < result.population.high
    assert count_at(result, 4) == pytest.approx(np.sum(truth >= 4), rel=0.25)
