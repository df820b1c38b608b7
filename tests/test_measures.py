import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netcensus.estimators.ccdh import degree_grid
from netcensus.estimators.estimate import Point
from netcensus.estimators.measures import (
    degree_errors,
    h_index,
    mean_error,
    recall,
    worst_error,
    z_index,
)

DEGREES = st.lists(st.integers(0, 30), max_size=40)


def at_least(degrees, threshold):
    return sum(degree >= threshold for degree in degrees)


def truth(degrees):
    return [Point(d, at_least(degrees, d)) for d in degree_grid(max(degrees)).tolist()]


@given(DEGREES)
def test_indexes_agree_with_their_definitions(degrees):
    assert h_index(degrees) == max(d for d in range(41) if at_least(degrees, d) >= d)
    products = [d * at_least(degrees, d) for d in range(1, max(degrees, default=0) + 1)]
    assert z_index(degrees) == pytest.approx(math.sqrt(min(products, default=0)))


@settings(max_examples=25)
@given(DEGREES.filter(any), st.integers(0, 99))
def test_errors_agree_with_a_scan(degrees, seed):
    random = np.random.default_rng(seed)
    ccdh = [Point(point.degree, point.count * random.uniform(0, 2)) for point in truth(degrees)]

    def scanned(d, count):
        for e in (step / 200 for step in range(200)):
            fewest, most = at_least(degrees, (1 + e) * d), at_least(degrees, (1 - e) * d)
            if (1 - e) * fewest <= count <= (1 + e) * most:
                return e
        return 1

    expected = [scanned(point.degree, point.count) for point in ccdh]
    assert degree_errors(ccdh, degrees) == pytest.approx(expected, abs=0.0051)


def test_the_truth_has_no_error():
    degrees = [0, 1, 1, 2, 9, 40]
    assert worst_error(truth(degrees), degrees) == 0


def test_a_missing_row_counts_as_zero():
    assert degree_errors([Point(1, 2)], [3, 3])[:3] == pytest.approx([0, 0.5, 0], abs=1e-9)
    assert mean_error([Point(1, 2)], [3, 3]) == pytest.approx(0.5 / 3)


def test_an_invented_tail_counts_in_the_worst_error_only():
    ccdh = [*truth([2, 2]), Point(10, 1)]
    assert mean_error(ccdh, [2, 2]) == 0
    assert worst_error(ccdh, [2, 2]) == pytest.approx(0.8)


def test_recall_accepts_ties_and_only_k_hubs():
    degrees = [9, 5, 5, 5, 1]
    assert recall([5, 5, 9], degrees, k=2) == 2
    assert recall([9, 1], degrees, k=2) == 1
    assert recall([], degrees) == 0
