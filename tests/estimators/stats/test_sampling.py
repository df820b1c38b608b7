"""Each design is enumerated: the starts below meet every sample as often as chance would."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from netcensus.estimators.stats.sampling import (
    chances,
    either,
    scale_to,
    systematic,
    systematic_copies,
    uniform_chance,
)

STARTS = (np.arange(40) + 0.5) / 40


def test_a_value_too_large_for_its_share_is_certain_and_the_others_share_the_rest():
    values = np.array([100.0, 10, 4, 2, 2, 0])
    assert chances(values, scale_to(values, 3)) == pytest.approx([1, 1, 0.5, 0.25, 0.25, 0])


@pytest.mark.parametrize("total", [0.5, 3, 9, 12.9])
def test_the_expected_cost_is_the_total(total):
    values, costs = np.array([50.0, 7, 3, 1, 0]), np.array([4.0, 1, 6, 2, 9])
    assert chances(values, scale_to(values, total, costs)) @ costs == pytest.approx(total)


def test_a_total_that_buys_everything_or_nothing():
    values = np.array([5.0, 0, 1])
    assert scale_to(values, 2) == math.inf
    assert chances(values, math.inf).tolist() == [1, 0, 1]
    assert scale_to(values, 0) == scale_to(0 * values, 2) == 0


def test_a_systematic_sample_has_the_stated_chances_and_a_fixed_size():
    chance, order = np.array([0.1, 1, 0.45, 0, 0.7, 0.5, 0.25]), np.array([4, 0, 6, 1, 3, 5, 2])
    samples = [systematic(chance, order, start) for start in STARTS]
    assert {len(set(sample)) for sample in samples} == {3}
    assert np.bincount(np.concatenate(samples)) / len(STARTS) == pytest.approx(chance)


def test_a_systematic_sample_is_spread_along_the_order():
    order = np.array([5, 3, 1, 0, 2, 4])
    samples = {tuple(systematic(np.full(6, 1 / 3), order, start)) for start in STARTS}
    assert samples == {(5, 0), (3, 2), (1, 4)}


def test_each_copy_of_a_row_has_the_rows_chance():
    chance, copies = np.array([0.3, 1, 0, 0.85, 0.5, 0.05]), np.array([4.0, 2, 3, 3, 0, 1])
    taken = Counter()
    for start in STARTS:
        rows, ranks = systematic_copies(chance, copies, np.array([3, 2, 5, 1, 4, 0]), start)
        taken.update(set(zip(rows.tolist(), ranks.tolist(), strict=True)))
    assert taken == {
        (row, rank): round(chance[row] * len(STARTS))
        for row in np.flatnonzero(chance)
        for rank in range(int(copies[row]))
    }


def test_the_chance_of_being_drawn_at_least_once():
    assert uniform_chance(3, 5) == pytest.approx(
        np.mean([0 in draws for draws in product(range(5), repeat=3)])
    )
    assert either(uniform_chance(1, 5), uniform_chance(2, 5)) == pytest.approx(uniform_chance(3, 5))
    assert uniform_chance(3, None) == 0
