import asyncio
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from netcensus.adapters.contract import Account, Direction, Interval, Neighbor, Paging, Side, Status
from netcensus.adapters.mock import MockAdapter
from netcensus.estimators.census.hidden.figures import RANDOM_NUMBERS, deconvolve
from netcensus.estimators.census.hidden.likelihood import Likelihood, Sightings
from netcensus.estimators.census.hidden.probes import REPEATS, Goal, Probe, Prober
from netcensus.estimators.stats.measures import mean_error
from support.crawls import findings, mock_run, open_network
from support.graphs import heavy_tailed_edges, true_degrees, write_edges


@pytest.fixture
def made(tmp_path):
    def make(kind="directed", degree="in", accounts=3000, edges=15_000):
        pairs = heavy_tailed_edges(accounts, edges, kind)
        return write_edges(tmp_path / "edges.txt", pairs), true_degrees(pairs, kind, degree)

    return make


@pytest.fixture
def offering(monkeypatch):
    """Changes what the mock offers."""
    usual = MockAdapter._capabilities

    def offer(**changes):
        monkeypatch.setattr(MockAdapter, "_capabilities", lambda a: replace(usual(a), **changes))

    return offer


def covered(curves, degrees):
    degrees = np.array(list(degrees))
    return np.mean([p.low <= (degrees >= p.degree).sum() <= p.high for c in curves for p in c])


def error(results, truth):
    return np.mean([mean_error(result.ccdh, list(truth.values())) for result in results])


def runs(graph, kind, method="census", requests=1000, seeds=1, **source):
    source = {"hide_degrees": True, **source}
    return [mock_run(graph, kind, method, requests, seed, **source) for seed in range(seeds)]


def says(result, words):
    return any(words in warning for warning in result.warnings)


def probed(degree, random):
    probe = Probe(Account("a"), 0)
    while degree and probe.repeats < REPEATS:
        probe.add(Neighbor(Status.OK, str(random.integers(degree))))
    return probe


def sightings_of(rows):
    """Of uniform accounts, from each one's draws and distinct neighbours."""
    draws, distinct = np.array(rows).T
    ones = np.ones_like(draws)
    empty = (draws == 0).astype(int)
    return Sightings(np.arange(len(rows)), ones, 0 * ones, draws, distinct, distinct, empty, ones)


def test_the_likelihood_is_that_of_every_sequence_counted_out():
    likelihood = Likelihood.of(sightings_of([(5, 3)]))
    ways = [
        Counter(len(set(drawn)) for drawn in itertools.product(range(degree), repeat=5))[3]
        for degree in range(1, 7)
    ]
    chances = np.array(ways) / np.arange(1, 7) ** 5
    table = likelihood.table(0)[0, 1:7]
    assert table / table.sum() == pytest.approx(chances / chances.sum())


@pytest.mark.parametrize("degree", [1, 2, 30])
def test_an_owners_degree_is_estimated_without_bias(degree):
    random = np.random.default_rng(0)
    estimates = [probed(degree, random).unbiased_degree() for _ in range(2000)]
    assert np.mean(estimates) == pytest.approx(degree, rel=0.04)


@pytest.mark.parametrize(
    "shape",
    [
        lambda random: random.zipf(2, 50_000).clip(max=3000),
        lambda random: np.full(50_000, 40),
        lambda random: random.choice([0, 6, 150], 50_000),
    ],
    ids=["power law", "regular", "three degrees"],
)
def test_intervals_hold_for_smooth_and_for_lumpy_distributions(shape):
    random, curves = np.random.default_rng(0), []
    degrees = shape(random)
    for _ in range(8):
        probes = [probed(degree, random) for degree in random.choice(degrees, 300)]
        sightings = sightings_of([(probe.draws, len(probe.neighbors)) for probe in probes])
        size = Interval(*[len(degrees)] * 3)
        curves.append(deconvolve(sightings, size, random.random(RANDOM_NUMBERS)).points())
    assert covered(curves, degrees) > 0.92
    assert all(curve[1].high - curve[1].low < 0.25 * len(degrees) for curve in curves)


def test_probes_spend_what_they_are_allowed_and_go_on_from_there(made):
    source = {"adapter": "mock", "graph": made()[0], "kind": "directed", "hide_degrees": True}

    async def spend():
        async with open_network(source) as network:
            prober = Prober(network, Direction.IN, hidden=True)
            drawn = await network.random_vertices(Side.ACCOUNT, "test", 20)
            goals = [Goal(prober.probe(key), 5) for key in dict.fromkeys(a.id for a in drawn)]
            spent = [await prober.pursue(goals, requests) for requests in (37, 10_000)]
            return goals, spent, network.meter.used()["requests"]

    goals, spent, paid = asyncio.run(spend())
    assert spent[0] == 37 and sum(spent) == paid
    assert all(goal.probe.repeats == 5 or goal.probe.degree == 0 for goal in goals)


@pytest.mark.parametrize(
    ("kind", "degree", "offers", "source"),
    [
        ("undirected", "in", {}, {}),
        ("undirected", "in", {"random_edges": False, "edges": None}, {}),
        ("directed", "out", {"edges": None}, {}),
        ("directed", "in", {"random_edges": False}, {"private_fraction": 0.3}),
        ("bipartite", "in", {"random_edges": False}, {}),
    ],
)
@pytest.mark.thorough(one_in=3)
def test_it_beats_saddles_with_half_the_requests(made, offering, kind, degree, offers, source):
    graph, truth = made(kind, degree)
    offering(**offers)
    ours = runs(graph, kind, {"name": "census", "degree": degree}, **source)
    theirs = runs(graph, kind, {"name": "saddles", "degree": degree}, 2000, **source)
    assert error(ours, truth) < error(theirs, truth)
    assert covered([result.ccdh for result in ours], truth.values()) > 0.85
    assert all(result.spent.requests == 1000 for result in ours)
    assert all(result.top and not any(hub.exact for hub in result.top) for result in ours)


@pytest.mark.parametrize("edge_query", [True, False])
def test_a_partial_frame_is_described_and_not_the_network(made, offering, edge_query):
    graph, truth = made()
    offering(random_edges=edge_query)
    results = runs(graph, "directed", sample={"id_range": [0, 999]})
    inside = [degree for key, degree in truth.items() if int(key) < 1000]
    assert covered([result.ccdh for result in results], inside) > 0.85
    for result in results:
        assert says(result, "randomly drawn accounts alone") is not edge_query
        assert (result.summary["mean_degree"].high is not None) is edge_query


def test_a_wrong_number_of_edges_is_not_believed(made):
    graph, truth = made()
    (result,) = runs(graph, "directed", edges=500_000)
    assert says(result, "given total of 500,000 edges")
    assert error([result], truth) < 0.3


@pytest.mark.parametrize("requests", [1, 12, 40])
def test_a_tiny_budget_gives_no_interval_and_says_so(made, requests):
    (result,) = runs(made()[0], "directed", requests=requests)
    assert says(result, "no intervals") or says(result, "no estimate")
    assert all(point.high is None for point in result.ccdh)


def test_lists_that_are_all_private_give_no_estimate(made):
    (result,) = runs(made()[0], "directed", requests=300, private_fraction=1)
    assert says(result, "no estimate") and not result.ccdh


def test_a_small_network_is_settled_and_the_crawl_stops(made):
    graph, truth = made(accounts=25, edges=60)
    (result,) = runs(graph, "directed", requests=100_000)
    assert result.stopped_by == "exhausted" and result.spent.requests < 5000
    assert error([result], truth) < 0.01


def test_precision_stops_the_crawl(made):
    method = {"name": "census", "precision": 0.7}
    (result,) = runs(made()[0], "directed", method, 100_000)
    assert result.stopped_by == "precision"
    assert result.summary["precision"].estimate <= 0.7


@pytest.mark.parametrize("case", ["lists", "lists without totals", "told"])
@pytest.mark.thorough(one_in=3)
def test_degrees_that_can_be_had_exactly_are(made, offering, monkeypatch, case):
    graph, truth = made()
    method = {"name": "census", "hidden_degrees": case != "told"}
    if case == "lists without totals":
        offering(degrees=frozenset(), lists=dict.fromkeys(Direction, Paging(20)))
        page = MockAdapter.page

        async def untotalled(adapter, request):
            return (await page(adapter, request))._replace(total=None)

        monkeypatch.setattr(MockAdapter, "page", untotalled)
    if case == "told":
        offering(lists={}, random_neighbors=frozenset(Direction), random_edges=False)
    results = runs(graph, "directed", method, 800, hide_degrees=False, page_size=20)
    assert error(results, truth) < 0.12
    assert covered([result.ccdh for result in results], truth.values()) > 0.85
    exact = [hub for result in results for hub in result.top if hub.exact]
    assert exact and all(hub.degree == truth[hub.id] for hub in exact)


def test_groups_without_a_frame_are_left_to_saddles(made, monkeypatch):
    frame = MockAdapter._frame
    monkeypatch.setattr(MockAdapter, "_frame", lambda a, s: s is Side.ACCOUNT and frame(a, s))
    (result,) = runs(made("bipartite")[0], "bipartite")
    assert says(result, "No groups can be drawn at random, so this is the estimate of `saddles`")


def test_a_stored_crawl_replays_and_goes_on(made, offering, tmp_path):
    graph, db = made()[0], tmp_path / "crawl.db"
    offering(random_edges=False)
    first, again, more = (
        mock_run(graph, "directed", "census", requests, db=db, hide_degrees=True)
        for requests in (600, 600, 900)
    )
    assert findings(first) == findings(again)
    assert more.queries.neighbor == more.spent.requests == 900
