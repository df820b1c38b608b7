"""`method.precision` stops when it should, and `precision_if_doubled` comes true."""

import re

import numpy as np
import pytest

from netcensus.estimators.ccdh import counts_at_least
from netcensus.estimators.census.precision_trend import doubling_factor
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, true_degrees, write_edges

EDGES = heavy_tailed_edges(12_000, 60_000)


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("precision") / "follows.txt", EDGES)


def crawl(graph, budget, seed=1, db=None, **keys):
    return mock_run(graph, "directed", {"name": "census", **keys}, budget, seed, db, batch_size=25)


def figures(result):
    return [result.summary[key].estimate for key in ("precision", "precision_if_doubled")]


def test_the_forecast_follows_the_trend_within_limits():
    def factor(power):
        return doubling_factor([(size, size**-power) for size in range(100, 1001, 50)])

    assert [factor(0.5), doubling_factor([])] == pytest.approx([2**-0.5] * 2)
    assert factor(0.2) == pytest.approx(2**-0.2, rel=0.03)
    assert (factor(-1), factor(3)) == (1, 0.5)


@pytest.mark.thorough
def test_twice_the_budget_buys_about_what_was_forecast(graph):
    told = [figures(crawl(graph, 80, seed))[1] for seed in range(7)]
    reached = [figures(crawl(graph, 160, seed))[0] for seed in range(7)]
    assert np.median(told) == pytest.approx(np.median(reached), rel=0.25)


def test_it_is_zero_only_where_twice_the_budget_counts_the_frame(graph):
    half = crawl(graph, 10_000).spent.requests // 2
    for budget, counts in ((half + 10, True), (half - 10, False)):
        now, doubled = figures(crawl(graph, budget))
        assert now > 0
        assert (doubled == 0) == (figures(crawl(graph, 2 * budget))[0] == 0) == counts


def test_a_resumed_crawl_gives_the_same_forecast(graph, tmp_path):
    first, again = (crawl(graph, 80, db=tmp_path / "crawl.db") for _ in range(2))
    assert figures(first) == figures(again)


def test_a_precision_is_met_without_buying_much_more_than_it_takes(graph):
    truth, errors = list(true_degrees(EDGES).values()), []
    results = [crawl(graph, None, seed, precision=0.3) for seed in range(6)]
    for result in results:
        rows = [point for point in result.ccdh if point.count >= 100]
        true = counts_at_least(np.array(truth), [point.degree for point in rows])
        errors += [abs(n / point.count - 1) for point, n in zip(rows, true, strict=True)]
    assert np.mean(np.array(errors) <= 0.3) >= 0.95
    less = int(0.6 * np.median([result.spent.requests for result in results]))
    assert np.median([figures(crawl(graph, less, seed))[0] for seed in range(3)]) > 0.3


def test_a_loose_precision_waits_for_fifty_lists_and_warns_under_a_hundred(graph):
    for seed in range(3):
        result = crawl(graph, None, seed, precision=0.9)
        (warning,) = [each for each in result.warnings if "holds only" in each]
        assert result.stopped_by == "precision"
        assert 50 <= int(re.search(r"only (\d+) lists", warning)[1]) < 100
        assert warning.endswith("or lower method.precision.")
