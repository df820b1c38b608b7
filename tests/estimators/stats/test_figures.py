from dataclasses import replace

import numpy as np
import pytest

from netcensus.estimators.stats.figures import Figures
from netcensus.estimators.stats.weighted_sample import (
    GROUPS,
    Histogram,
    Terms,
    WeightedSample,
    class_count,
    uncalibrated,
)

NAMES = ("mean_degree", "median", "p90", "zero_share", "top1_share", "gini")


def pareto(exponent, size=100_000, seed=0):
    return np.floor(5 * np.random.default_rng(seed).pareto(exponent, size)).astype(np.int64)


def drawn(degrees, chance, seed):
    """Each account by itself, with one chance."""
    random = np.random.default_rng(seed)
    found = degrees[random.random(len(degrees)) < chance]
    places, weights = np.arange(len(found)), np.full(len(found), 1 / chance)
    deviations = weights * np.sqrt(1 - chance) * random.choice([-1, 1], len(found))
    size = class_count(found)
    channel = uncalibrated(Terms(places, weights, places % GROUPS, deviations), size)
    return WeightedSample(found, (channel,), np.full(size, 1 / chance))


def summary(histogram):
    return Figures(histogram).estimate().summary


def holds(interval, truth):
    return interval.low <= truth <= (np.inf if interval.high is None else interval.high)


def test_a_count_gives_the_textbook_figures_with_no_doubt():
    degrees = pareto(1.5, 700)
    found = Figures(Histogram.counted(degrees)).estimate()
    expected = {
        "mean_degree": degrees.mean(),
        "median": np.quantile(degrees, 0.5, method="inverted_cdf"),
        "p90": np.quantile(degrees, 0.9, method="inverted_cdf"),
        "p99": np.quantile(degrees, 0.99, method="inverted_cdf"),
        "zero_share": np.mean(degrees == 0),
        "top1_share": np.sort(degrees)[-7:].sum() / degrees.sum(),
        "gini": np.abs(degrees[:, None] - degrees).mean() / 2 / degrees.mean(),
    }
    for name, value in expected.items():
        assert list(vars(found.summary[name]).values()) == pytest.approx([value] * 3), name
    assert [row.degree for row in found.at_least[:6]] == [1, 2, 5, 10, 20, 50]
    for row in found.at_least:
        assert row.low == row.count == row.high == np.sum(degrees >= row.degree)
        assert row.share_low == row.share_high == pytest.approx(row.count / 700)
    for row in found.tail:
        tail = degrees[degrees >= row.from_degree]
        assert row.estimate == pytest.approx(1 / np.log(tail / (row.from_degree - 0.5)).mean())


def test_the_top_hundredth_of_fifty_accounts_is_half_of_the_largest():
    assert summary(Histogram.counted(np.r_[[1] * 49, 51]))["top1_share"].estimate == 0.255


def test_a_tail_that_is_no_power_law_shows():
    lognormal = np.random.default_rng(0).lognormal(3, 1.5, 200_000).astype(np.int64)
    exponents = {r.from_degree: r.estimate for r in Figures(Histogram.counted(lognormal)).tail()}
    assert exponents[1000] > 2 * exponents[10]


@pytest.mark.parametrize("exponent", [1.1, 1.5, 3])
def test_uniform_draws_allow_for_accounts_too_large_to_be_drawn(exponent):
    networks = [pareto(exponent, 40_000, seed) for seed in range(60)]
    truths = [summary(Histogram.counted(degrees)) for degrees in networks]
    found = [summary(drawn(each, 0.01, 100 + n).histogram()) for n, each in enumerate(networks)]
    for name in NAMES:
        held = map(holds, (each[name] for each in found), (each[name].estimate for each in truths))
        assert np.mean(list(held)) >= 0.88, name
    assert np.median([each["gini"].high - each["gini"].low for each in found]) < 0.5


def test_a_subgroup_of_a_few_accounts_has_an_interval_on_its_size_alone():
    sample = drawn(pareto(2), 0.01, 0)
    figures = Figures(sample.among(np.arange(len(sample.degrees)) < 5).histogram())
    assert figures.population().low < 100 < 1000 < figures.population().high
    assert all(figures.estimate().summary[name].low is None for name in NAMES)


def test_an_empty_subgroup_has_an_upper_bound():
    sample = drawn(pareto(2), 0.01, 0)
    figures = Figures(sample.among(np.zeros(len(sample.degrees), bool)).histogram())
    assert figures.population().estimate == 0 < 200 < figures.population().high
    assert "median" not in figures.estimate().summary


def test_two_finds_that_cancel_still_leave_doubt():
    terms = Terms(np.arange(2), np.full(2, 1e3), np.zeros(2, np.intp), np.array([1e3, -1e3]))
    sample = drawn(np.zeros(20_000, np.int64), 0.001, 0)
    degrees, (everyone,) = np.r_[50, 50, sample.degrees], sample.channels
    size = class_count(degrees)
    others = everyone.terms._replace(account=everyone.terms.account + 2)
    channels = (uncalibrated(terms, size), uncalibrated(others, size))
    sample = replace(sample, degrees=degrees, channels=channels, next_find=np.full(size, 1e3))
    assert Figures(sample.histogram()).at_least(np.array([50]))[0].low < 100
