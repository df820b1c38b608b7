"""Calibration to known totals, on a sample small enough to work by hand."""

import numpy as np
import pytest

from netcensus.estimators.census.calibration import Total, agrees, calibrated, with_blanks
from netcensus.estimators.stats.weighted_sample import (
    Terms,
    WeightedSample,
    certain,
    counted,
    uncalibrated,
    variance,
    with_error,
)

# Up to 10, each degree is a class of its own. The account of degree 5 was counted.
DEGREES = np.r_[np.repeat([0, 1, 2, 3], [30, 20, 10, 10]), 5]
WEIGHTS = np.repeat([10.0, 10, 5, 2], [30, 20, 10, 10])
COUNTS = np.array([300, 200, 50, 20, 0, 1, 0])
VARIANCES = np.bincount(DEGREES[:-1], WEIGHTS * (WEIGHTS - 1), 7)  # of Poisson sampling
ONES, EDGES = np.ones(7), np.arange(7.0)


@pytest.fixture
def sample():
    return with_deviations(np.sqrt(WEIGHTS * (WEIGHTS - 1)))


def with_deviations(deviations):
    drawn = Terms(np.arange(70), WEIGHTS, np.arange(70), deviations)
    channels = (uncalibrated(certain(np.array([70]), np.ones(1)), 7), uncalibrated(drawn, 7))
    return WeightedSample(DEGREES, channels, np.zeros(7))


def test_every_replicate_meets_the_totals_and_what_was_counted_stays(sample):
    counts = calibrated(sample, [Total(ONES, 600), Total(EDGES, 350)]).class_totals()
    assert ONES @ counts == pytest.approx(600)
    assert EDGES @ counts == pytest.approx(350)
    assert (counts[5] == 1).all()


def test_it_is_the_regression_estimator_with_that_estimators_variance(sample):
    counts = calibrated(sample, [Total(ONES, 600)]).class_totals()
    slopes = VARIANCES / VARIANCES.sum()
    assert counts[:, 0] == pytest.approx(COUNTS + slopes * (600 - COUNTS.sum()))
    # The textbook's variance is a linearisation, which is exact only for small errors.
    precise = with_deviations(1e-3 * np.sqrt(WEIGHTS * (WEIGHTS - 1)))
    counts = calibrated(precise, [Total(ONES, COUNTS.sum())]).class_totals()
    assert 1e6 * variance(counts) == pytest.approx(VARIANCES * (1 - slopes), rel=0.001)


def test_a_total_whose_slack_equals_the_samples_error_is_met_half_way(sample):
    total = Total(ONES, COUNTS.sum() + 40, slack=np.sqrt(VARIANCES.sum()))
    assert calibrated(sample, [total]).class_totals()[:, 0].sum() == pytest.approx(
        COUNTS.sum() + 20
    )


def test_a_total_that_is_an_estimate_passes_its_error_on(sample):
    counts = calibrated(sample, [Total(ONES, with_error(600, 0.1))]).class_totals()
    assert variance(np.log(ONES @ counts)) == pytest.approx(0.1**2)


def test_no_weight_becomes_negative(sample):
    assert calibrated(sample, [Total(ONES, 600), Total(EDGES, 30)]).class_totals().min() >= 0


@pytest.mark.parametrize(("errors", "credible"), [(-5, False), (-3, True), (3, True), (5, False)])
def test_a_total_is_doubted_when_it_is_many_standard_errors_away(sample, errors, credible):
    value = COUNTS.sum() * np.exp(errors * np.sqrt(VARIANCES.sum()) / COUNTS.sum())
    assert agrees(sample, Total(ONES, value)) is credible
    assert agrees(sample, Total(ONES, value, slack=value))


def test_accounts_of_unknown_degree_are_shared_out_and_make_a_count_uncertain():
    counts = with_blanks(counted(np.repeat([1, 2], [60, 20])), 0.2).class_totals()[1:3]
    assert counts[:, 0] == pytest.approx([75, 25])
    # The 20 blanks vary, and so do the shares that the 80 others show.
    shares = np.array([0.75, 0.25])
    assert variance(counts) == pytest.approx(20 * shares + 20**2 * shares / 80)


def test_the_order_of_the_accounts_changes_nothing():
    """A fixture lists each cluster's accounts in a new order, and must give the same figures."""
    degrees = np.random.default_rng(0).integers(0, 5, 500)
    one, other = (with_blanks(counted(each), 0.2) for each in (degrees, degrees[::-1]))
    assert one.class_totals() == pytest.approx(other.class_totals())
