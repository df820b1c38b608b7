"""Replicate variances against the textbook's formulas."""

from itertools import product

import numpy as np
import pytest

from netcensus.estimators.stats.weighted_sample import (
    GROUPS,
    Terms,
    WeightedSample,
    class_count,
    counted,
    group_signs,
    uncalibrated,
    variance,
    with_error,
)


def sample_of(degrees, weights, groups, deviations):
    degrees = np.array(degrees)
    terms = Terms(np.arange(len(degrees)), *map(np.array, (weights, groups, deviations)))
    size = class_count(degrees)
    return WeightedSample(degrees, (uncalibrated(terms, size),), np.zeros(size))


def degree_sum(sample):
    histogram = sample.histogram()
    return histogram.values @ histogram.totals


def test_the_replicates_are_balanced():
    signs = group_signs()
    assert not signs[:, 0].any()
    assert signs.sum(axis=1) == pytest.approx(np.zeros(GROUPS))
    assert signs @ signs.T / GROUPS == pytest.approx(np.eye(GROUPS))


def test_two_units_in_each_stratum_give_the_paired_difference_variance():
    degrees, weights = np.array([3, 8, 20, 1, 0, 7]), np.repeat([10.0, 4, 25], 2)
    sample = sample_of(degrees, weights, [0, 0, 5, 5, 126, 126], weights * [1, -1, 1, -1, -1, 1])
    total = degree_sum(sample)
    assert total[0] == pytest.approx(10 * 11 + 4 * 21 + 25 * 7)
    assert variance(total) == pytest.approx((10 * 5) ** 2 + (4 * 19) ** 2 + (25 * 7) ** 2)


def test_over_every_poisson_sample_the_total_and_its_variance_are_unbiased():
    degrees, chance = np.array([1, 4, 4, 30, 200]), np.array([0.1, 0.3, 0.5, 0.8, 1])
    mean = estimated = true = 0
    for drawn in product([False, True], repeat=4):
        drawn = np.array([*drawn, True])
        weights = 1 / chance[drawn]
        deviations = weights * np.sqrt(1 - chance[drawn])
        total = degree_sum(sample_of(degrees[drawn], weights, np.flatnonzero(drawn), deviations))
        likelihood = np.where(drawn, chance, 1 - chance).prod()
        mean += likelihood * total[0]
        estimated += likelihood * variance(total)
        true += likelihood * (total[0] - degrees.sum()) ** 2
    assert mean == pytest.approx(degrees.sum())
    assert estimated == pytest.approx(true)


def test_accounts_of_one_cluster_vary_together():
    histogram = sample_of([2, 2, 2], [5.0] * 3, [9] * 3, [4.0] * 3).histogram()
    assert histogram.seen.tolist() == [3]
    assert histogram.independent == pytest.approx([3 * 4**2])
    assert variance(histogram.totals) == pytest.approx([(3 * 4) ** 2])


def test_a_counted_population_has_no_variance():
    histogram = counted(np.array([7, 0, 7, 3])).histogram()
    assert histogram.values.tolist() == [0, 3, 7]
    assert histogram.totals[:, 0].tolist() == [1, 1, 2]
    assert not variance(histogram.totals).any()


def test_another_variable_is_weighted_by_the_factors_of_each_accounts_degree():
    sample = sample_of([1, 2, 2], [10.0, 20, 30], [0, 1, 2], [1.0, 2, 3])
    histogram = sample.scaled(np.array([[1], [2], [0.5], [1]])).histogram(np.array([8, 8, 5]))
    assert histogram.values.tolist() == [5, 8]
    assert histogram.totals[:, 0] == pytest.approx([15, 20 + 10])
    assert variance(histogram.totals) == pytest.approx([1.5**2, 2**2 + 1**2])


def test_only_rows_below_what_was_seen_are_raised():
    sample = sample_of([1, 2, 3, 3], [50.0, 4, 0.25, 0.25], range(4), [0.0] * 4)
    counts = sample.above_what_was_seen().histogram().totals[:, 0]
    assert counts[::-1].cumsum() == pytest.approx([2, 4.5, 54.5])


def test_an_outside_estimate_keeps_its_relative_error():
    replicated = with_error(300, 0.2)
    assert replicated[0] == 300
    assert variance(np.log(replicated)) == pytest.approx(0.2**2)
